# One adaptive pool of Dask workers serves all jobs, which suits a slow queue. Under `execution` in
# the config, set `interface`, and `scheduler` if that is pbs, lsf or sge.
executor: failfast
config:
  - "execution={backend: jobqueue}"
jobs: unlimited
local-cores: 2
retries: 3
keep-going: true
latency-wait: 60
