# A few minutes on a laptop. config/README.md describes every key.
output: results
seed: 0
rates: [1.0e-3, 1.0e-4, 1.0e-5]

systems:
  - source: bb6-circuit
    decoder: relay
    sampling: {effort: 50}
  - source: rs6-circuit
    decoder: matching

sampling:
  shards: 2

minweight:
  batches: 2

splitting:
  seeds: 12
  repeats: 1
