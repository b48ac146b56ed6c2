# The smallest study that runs every stage but those that tests/importance turns on.
rates: [0.01, 0.0001]
systems: [rt4-bitflip]
sampling: {shards: 2, shots: 20000}
minweight: {batches: 2}
splitting: {seeds: 2, repeats: 1, max_decodes: 2000}
importance: false
