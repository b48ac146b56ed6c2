# One adaptive pool of SLURM workers serves all jobs, which suits many small shards. On more than
# one machine, set `interface` under `execution` in the config.
config:
  - "execution={backend: jobqueue}"
cores: 2
retries: 3
keep-going: true
