# Jobs run on SLURM, and short ones share a SLURM job. Partition, account, workers, memory and time
# are under `execution` in the config.
executor: failfast
# The most SLURM jobs at once. Snakemake's `jobs` counts what is packed into them.
failfast-jobs: 100
jobs: unlimited
local-cores: 2
# Each retry resumes from the job's checkpoints, and asks for more memory and time.
retries: 3
keep-going: true
latency-wait: 60
# For rules of your own, which go through Snakemake's SLURM plugin. squeue needs no accounting, and
# unlike sacct it notices a job that was cancelled.
failfast-status-command: squeue
failfast-init-seconds-before-status-checks: 2
seconds-between-status-checks: 2
