# Any scheduler, through Snakemake's generic cluster executor. Write your site's commands here: these
# are for PBS. The submit command is given a script, and prints the job's number.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
# Without a status command, Snakemake waits for ever for a job that the scheduler has killed. It is
# given the job's number, and prints running, success or failed.
# cluster-generic-status-cmd: ./status.sh
jobs: 100
local-cores: 2
default-resources:
  runtime: 60
# The quick last steps of a system share a job.
groups:
  merge_chains: conclude
  fit_spectrum: conclude
  conclude_system: conclude
retries: 3
keep-going: true
latency-wait: 60
