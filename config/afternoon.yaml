# The figures and tables of Beverland, Carroll, Cross and Yoder (arXiv:2511.15177), at an effort
# that suits a laptop. docs/paper.md lists the targets. Figures find their systems by name.
#
# A system has up to two cases. One takes a fixed number of samples, for the paper's ansatz. The
# other, NAME-measured, works to a precision with whichever technique suits it.
output: results-afternoon
seed: 0

figures:
  [overview, transform, systems, bitflip, circuit, ansatzes, minweight, search,
   asymmetric-toric, multi-seeded, splitting-bb, decoders, codes, correlated, correlated-fits,
   binomial, composite, y1-counts, y1-fits, y1-spectrum, formulas, allocation, strategies,
   minweight-surface, extrapolation, splitting-parameters, transitions, chain-lengths, measured,
   conclusions]
figure_repeats: {strategies: 40}

systems:
  # Bit flips. Matching is a min-weight decoder, so its onset weight is half the distance.
  - &bitflip
    source: bb6-bitflip
    rates: [1.0e-2, 1.0e-3, 1.0e-4]
    sampling: {shards: 1, effort: 30}
    fit: {ansatz: 5}
    minweight: &searched {batches: 1, effort: 20, trials: 4000, always_search: true, decodes: 0}
    splitting: false
    importance: false
  - {<<: *bitflip, source: bb12-bitflip, sampling: {shards: 2, effort: 60}}
  - {<<: *bitflip, source: bb18-bitflip, sampling: {shards: 4, effort: 60}}
  - &toric {<<: *bitflip, source: ut6-bitflip, fit: {ansatz: 5, onset_weight: 3}, minweight: false}
  - <<: *toric
    source: ut12-bitflip
    fit: {ansatz: 5, onset_weight: 6}
    minweight: &counted {batches: 1, effort: 60, decodes: 0}
  - {<<: *toric, source: ut18-bitflip, fit: {ansatz: 5, onset_weight: 9}}
  - {<<: *toric, source: rt6-bitflip}
  - <<: *toric
    source: rt12-bitflip
    sampling:
      shards: 2
      effort: 60
      weights: [6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27,
                28, 29, 30, 35, 40, 50, 60, 72]
    fit: {ansatz: 5, onset_weight: 6}
    minweight: *counted
  - {<<: *toric, source: rt18-bitflip, fit: {ansatz: 5, onset_weight: 9}}

  - &measured-toric
    {source: ut6-bitflip, name: ut6-bitflip-measured, rates: [1.0e-2, 1.0e-3, 1.0e-4],
     precision: 0.15, max_work: 120}
  - {<<: *measured-toric, source: ut12-bitflip, name: ut12-bitflip-measured}
  - {<<: *measured-toric, source: ut18-bitflip, name: ut18-bitflip-measured}
  - {<<: *measured-toric, source: rt6-bitflip, name: rt6-bitflip-measured}
  - {<<: *measured-toric, source: rt12-bitflip, name: rt12-bitflip-measured}
  - {<<: *measured-toric, source: rt18-bitflip, name: rt18-bitflip-measured}
  - {<<: *measured-toric, source: ut3x5-bitflip, name: ut3x5-bitflip-measured}
  - {<<: *measured-toric, source: ut5x9-bitflip, name: ut5x9-bitflip-measured}
  - &measured-bitflip
    {<<: *measured-toric, source: bb6-bitflip, name: bb6-bitflip-measured, precision: 0.5,
     max_work: 400}
  - {<<: *measured-bitflip, source: bb12-bitflip, name: bb12-bitflip-measured}

  # The asymmetric toric codes, with the paper's chains.
  - &asymmetric
    <<: *toric
    source: ut3x5-bitflip
    rates: [3.0e-2, 1.0e-3]
    sampling: {shards: 1, effort: 30, rates: [3.0e-2, 2.0e-2, 1.0e-2, 5.0e-3, 2.0e-3, 1.0e-3]}
    fit: {ansatz: 5}
    splitting:
      {moves: flip, chain_length: 1.0e+5, seeds: 26, repeats: 1, start: 0.03, max_decodes: 3.0e+5}
  - {<<: *asymmetric, source: ut5x9-bitflip}

  # Bivariate bicycle circuits. Only the smallest has the paper's chains, as in paper.yaml.
  - &circuit
    source: bb6-circuit
    rates: [4.0e-3, 1.0e-3, 1.0e-4]
    sampling: {shards: 2, effort: 60}
    fit: {ansatz: 5}
    minweight: *searched
    splitting:
      {moves: flip, chain_length: 2.1e+6, seeds: 12, repeats: 1, distance: 6, max_decodes: 4.0e+5}
    importance: false
  - &sampled
    {<<: *circuit, source: bb12-circuit, sampling: {shards: 2, effort: 100}, minweight: *counted,
     splitting: false}
  - <<: *sampled
    source: bb18-circuit
    sampling: {shards: 2, effort: 100}
    minweight: {batches: 8, effort: 200, decodes: 0}
  - &bplsd {<<: *sampled, name: bb12-circuit-bplsd, decoder: bplsd, minweight: false,
            fit: {ansatz: 5, explicit_terms: 1}}
  - {<<: *bplsd, source: bb6-circuit, name: bb6-circuit-bplsd, sampling: {shards: 2, effort: 60},
     fit: {ansatz: 5}}
  - {<<: *bplsd, source: bb18-circuit, name: bb18-circuit-bplsd, sampling: {shards: 1, effort: 100},
     fit: {ansatz: 5}}

  - &measured
    {source: bb6-circuit, name: bb6-circuit-measured, rates: [1.0e-3, 1.0e-4], precision: 0.3,
     max_work: 600}
  - {<<: *measured, name: bb6-circuit-bplsd-measured, decoder: bplsd}
  - &measured-gross {<<: *measured, source: bb12-circuit, name: bb12-circuit-measured, precision: 0.8}
  - {<<: *measured-gross, name: bb12-circuit-bplsd-measured, decoder: bplsd, rates: [1.0e-4],
     max_work: 1500}

  # Fixed weights alone, chosen from a guess of the pseudothreshold.
  - <<: *bplsd
    name: bb12-circuit-bplsd-seeded
    rates: [4.0e-3, 3.0e-3, 2.0e-3]
    sampling: {shards: 1, shots: 50000, rates: [], pseudothreshold: 2.1e-3, onset_weight: 5}
    fit: {ansatz: 5}

  # Rotated surface circuits under matching. Only rs6-circuit has the paper's chains.
  - &surface {<<: *sampled, source: rs4-circuit, sampling: false}
  - <<: *surface
    source: rs6-circuit
    rates: [8.0e-3, 1.0e-3, 1.0e-4]
    sampling: {shards: 1, effort: 60}
    fit: {ansatz: 5, onset_weight: 3}
    splitting:
      {moves: flip, chain_length: 3.0e+6, seeds: 12, repeats: 1, distance: 6, max_decodes: 2.0e+6}
  - {<<: *surface, source: rs8-circuit}
  - {<<: *surface, source: rs10-circuit}
  - {<<: *surface, source: rs12-circuit, sampling: {shards: 1, effort: 60},
     fit: {ansatz: 5, onset_weight: 6}}
  - {<<: *surface, source: rs18-circuit, sampling: {shards: 2, effort: 60},
     fit: {ansatz: 5, onset_weight: 9}}

  - &measured-surface
    {source: rs6-circuit, name: rs6-circuit-measured, rates: [2.0e-3, 1.0e-3, 3.0e-4, 1.0e-4],
     precision: 0.15, max_work: 300}
  - {<<: *measured-surface, source: rs4-circuit, name: rs4-circuit-measured}
  - {<<: *measured-surface, source: rs8-circuit, name: rs8-circuit-measured}
  - {<<: *measured-surface, source: rs10-circuit, name: rs10-circuit-measured}
  - {<<: *measured-surface, source: rs12-circuit, name: rs12-circuit-measured}
  - {<<: *measured-surface, source: rs18-circuit, name: rs18-circuit-measured}

  # Correlated X and Z noise, decoded apart, with the appendix's prior.
  - &apart
    {<<: *sampled, name: bb12-xz-relay, decoding: xz, decoder: relay,
     decoder_options: &prior {prior: 1.0e-4}, sampling: {shards: 1, effort: 100}}
  - {<<: *apart, name: bb12-xz-bplsd, decoder: bplsd, minweight: false}
  - &apart-small
    {<<: *apart, source: bb6-circuit, name: bb6-xz-relay, sampling: {shards: 1, effort: 60}}
  - {<<: *apart-small, name: bb6-xz-bplsd, decoder: bplsd, minweight: false}
  - &apart-large
    {<<: *apart, source: bb18-circuit, name: bb18-xz-relay, minweight: false}
  - {<<: *apart-large, name: bb18-xz-bplsd, decoder: bplsd}

  - &measured-apart
    {<<: *measured, name: bb6-xz-relay-measured, decoding: xz, decoder: relay,
     decoder_options: *prior, precision: 0.5, max_work: 300}
  - {<<: *measured-apart, name: bb6-xz-bplsd-measured, decoder: bplsd}

  # The logical Y measurement: a reconstruction, whose groups are memory and outcome.
  # A shot takes Relay many seconds, far more than is modelled. So the shots are given, in shards
  # too small for a pilot.
  - <<: *sampled
    source: bb12-circuit-y1
    rates: [4.7e-3]
    sampling:
      {shards: 12, shots: 3, rates: [], weights: [110, 120, 130], pseudothreshold: 2.0e-3,
       onset_weight: 5}
    minweight: false
