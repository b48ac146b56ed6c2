# One adaptive pool of SLURM workers serves all jobs, which suits a slow queue. On more than
# one machine, set `interface` under `execution` in the config.
config:
  - "execution={backend: jobqueue}"
cores: 2
retries: 3
keep-going: true
