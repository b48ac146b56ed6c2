# Costly jobs run on SLURM, and short ones share a SLURM job. Partition, account, workers, memory
# and time are under `execution` in the config.
executor: slurm
# The most SLURM jobs at once.
jobs: 100
local-cores: 2
# Each retry resumes from the job's checkpoints, and asks for more memory and time.
retries: 3
keep-going: true
latency-wait: 60
# For rules of your own, since failfast watches its jobs itself. squeue needs no accounting, and
# unlike sacct it notices a job that was cancelled.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 2
seconds-between-status-checks: 2
