# Every costly job is a SLURM job with its own Dask workers. Partition, account, workers, memory
# and time are under `execution` in the config.
executor: slurm
jobs: 100
local-cores: 2
# Each retry resumes from the job's checkpoints, and asks for more memory and time.
retries: 3
keep-going: true
latency-wait: 60
# squeue needs no accounting, and unlike sacct it notices a job that was cancelled.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 2
seconds-between-status-checks: 2
