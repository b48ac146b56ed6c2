# Snakemake applies this profile to every run, over any other: keep executors and resources out.

# Jobs lock themselves and write their shards atomically, so a run that was killed needs no
# `--unlock`, and a shard that exists is whole.
nolock: true
ignore-incomplete: true
# The default scheduler solves an integer program whose size grows with the number of shards.
scheduler: greedy
