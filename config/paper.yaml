# The figures and tables of Beverland, Carroll, Cross and Yoder (arXiv:2511.15177).
# docs/paper.md lists the targets. Figures find their systems by the names given here.
output: results-paper
seed: 0
scale: 1
importance: false

figures:
  - overview
  - transform
  - systems
  - bitflip
  - circuit
  - ansatzes
  - minweight
  - search
  - asymmetric-toric
  - multi-seeded
  - splitting-bb
  - decoders
  - codes
  - correlated
  - correlated-fits
  - binomial
  - composite
  - y1-counts
  - y1-fits
  - y1-spectrum
  - formulas
  - allocation
  - strategies
  - minweight-surface
  - extrapolation
  - splitting-parameters
  - transitions
  - chain-lengths

rates: [1.0e-3, 1.0e-4]
sampling: {shards: 10, effort: 3600}
fit: {ansatz: 5}
minweight: false
splitting: false

systems:
  # Bit flips. Matching is a min-weight decoder, so its onset weight is half the distance.
  - source: bb6-bitflip
    decoder: bposd
    rates: &bitflip-rates [1.0e-2, 1.0e-3]
    sampling: &light {shards: 1}
    minweight: &searched {batches: 1, effort: 600, trials: 20000, always_search: true, decodes: 0}
  - {source: bb12-bitflip, decoder: bposd, rates: *bitflip-rates, minweight: *searched}
  - {source: bb18-bitflip, decoder: bposd, rates: *bitflip-rates, minweight: *searched}

  - {source: ut6-bitflip, rates: *bitflip-rates, sampling: *light, fit: {onset_weight: 3}}
  - source: ut12-bitflip
    rates: *bitflip-rates
    fit: {onset_weight: 6}
    minweight: &counted {batches: 1, effort: 600, decodes: 0}
  - {source: ut18-bitflip, rates: *bitflip-rates, fit: {onset_weight: 9}}

  - {source: rt6-bitflip, rates: *bitflip-rates, sampling: *light, fit: {onset_weight: 3}}
  - source: rt12-bitflip
    rates: *bitflip-rates
    sampling:
      shards: 1
      weights: [6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27,
                28, 29, 30, 35, 40, 50, 60, 72]
    fit: {onset_weight: 6}
    minweight: *counted
  - {source: rt18-bitflip, rates: *bitflip-rates, fit: {onset_weight: 9}}

  # The asymmetric toric codes. The paper sets no limit on a chain's decoder calls; a job needs one.
  - source: ut3x5-bitflip
    rates: &toric-rates [3.0e-2, 1.0e-3]
    sampling: &toric-sampling {shards: 1, rates: [3.0e-2, 2.0e-2, 1.0e-2, 5.0e-3, 2.0e-3, 1.0e-3]}
    splitting: &toric-splitting
      {moves: flip, chain_length: 1.0e+5, seeds: 26, repeats: 3, start: 0.03, max_decodes: 1.0e+8}
  - source: ut5x9-bitflip
    rates: *toric-rates
    sampling: *toric-sampling
    splitting: *toric-splitting

  # Bivariate bicycle circuits under Relay. A step of the paper's chains picks a column, and one of
  # ours a fault. So `chain_length` is the paper's T_init times the faults per column: 21 for the
  # bicycle circuits, 30 for rs6-circuit and 28 for rs12-circuit.
  - source: bb6-circuit
    decoder: relay
    rates: &bb-rates [4.0e-3, 1.0e-3, 1.0e-4]
    minweight: *searched
    splitting:
      {moves: flip, chain_length: 2.1e+6, seeds: 12, repeats: 3, distance: 6, max_decodes: 1.0e+6}
  - source: bb12-circuit
    decoder: relay
    rates: *bb-rates
    sampling: &heavy {shards: 100}
    minweight: *counted
    splitting:
      {moves: flip, chain_length: 2.1e+7, seeds: 12, repeats: 3, distance: 10, max_decodes: 1.0e+6}
  - source: bb18-circuit
    decoder: relay
    sampling: &heaviest {shards: 150}
    minweight: {batches: 100, effort: 360000, trials: 20000, decodes: 0}

  # The same under BP-LSD, where the paper splits downward and upward with different parameters.
  - source: bb6-circuit
    name: bb6-circuit-bplsd
    decoder: bplsd
    splitting: {moves: flip, chain_length: 2.1e+8, seeds: 50, repeats: 3, distance: 6,
                start: 4.0e-3, max_decodes: 2.0e+6}
  - source: bb6-circuit
    name: bb6-circuit-bplsd-up
    decoder: bplsd
    rates: [6.0e-3]
    sampling: false
    splitting: {moves: flip, chain_length: 1.05e+7, seeds: 12, repeats: 3, distance: 6,
                start: 4.0e-3, max_decodes: 1.0e+6}
  - source: bb12-circuit
    name: bb12-circuit-bplsd
    decoder: bplsd
    sampling: *heavy
    fit: {explicit_terms: 1}
    splitting: {moves: flip, chain_length: 5.25e+7, seeds: 50, repeats: 3, distance: 10,
                start: 4.0e-3, max_decodes: 1.0e+6}
  - source: bb12-circuit
    name: bb12-circuit-bplsd-up
    decoder: bplsd
    rates: [5.0e-3]
    sampling: false
    splitting: {moves: flip, chain_length: 2.1e+7, seeds: 12, repeats: 3, distance: 10,
                start: 4.0e-3, max_decodes: 1.0e+6}
  - {source: bb18-circuit, name: bb18-circuit-bplsd, decoder: bplsd, sampling: *heavy}

  # Fixed weights alone, chosen from a guess of the pseudothreshold.
  - source: bb12-circuit
    name: bb12-circuit-bplsd-seeded
    decoder: bplsd
    rates: [4.0e-3, 3.0e-3, 2.0e-3]
    sampling: {shards: 1, shots: 300000, rates: [], pseudothreshold: 2.1e-3, onset_weight: 5}

  # Rotated surface circuits under matching.
  - {source: rs4-circuit, sampling: false, minweight: *counted}
  - source: rs6-circuit
    rates: &rs-rates [8.0e-3, 1.0e-3, 1.0e-4]
    fit: {onset_weight: 3}
    minweight: *counted
    splitting:
      {moves: flip, chain_length: 3.0e+6, seeds: 12, repeats: 3, distance: 6, max_decodes: 3.0e+7}
  - {source: rs8-circuit, sampling: false, minweight: *counted}
  - {source: rs10-circuit, sampling: false, minweight: *counted}
  - source: rs12-circuit
    rates: *rs-rates
    fit: {onset_weight: 6}
    minweight: *counted
    splitting:
      {moves: flip, chain_length: 2.8e+7, seeds: 12, repeats: 3, distance: 12, max_decodes: 3.0e+7}
  - {source: rs18-circuit, sampling: *heavy, fit: {onset_weight: 9}, minweight: *counted}

  # Correlated X and Z noise, decoded apart, with the appendix's prior.
  - {source: bb6-circuit, name: bb6-xz-relay, decoding: xz, decoder: relay,
     decoder_options: &prior {prior: 1.0e-4}, minweight: *counted}
  - {source: bb6-circuit, name: bb6-xz-bplsd, decoding: xz, decoder: bplsd, decoder_options: *prior}
  - {source: bb12-circuit, name: bb12-xz-relay, decoding: xz, decoder: relay,
     decoder_options: *prior, sampling: *heavy, minweight: *counted}
  - {source: bb12-circuit, name: bb12-xz-bplsd, decoding: xz, decoder: bplsd,
     decoder_options: *prior, sampling: *heavy}
  - {source: bb18-circuit, name: bb18-xz-relay, decoding: xz, decoder: relay,
     decoder_options: *prior, sampling: *heaviest}
  - {source: bb18-circuit, name: bb18-xz-bplsd, decoding: xz, decoder: bplsd,
     decoder_options: *prior, sampling: *heavy}

  # The logical Y measurement: a reconstruction, whose groups are memory and outcome.
  - {source: bb12-circuit-y1, decoder: relay, sampling: {shards: 300, rates: []}}
