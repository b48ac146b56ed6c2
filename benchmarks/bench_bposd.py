"""BP-OSD against ldpc's BpOsdDecoder, on the same syndromes and settings."""

import ldpc

import failfast
from _measure import show, timed
from failfast.core import stream, unpack
from failfast.decoders._problem import Problem
from failfast.sampling import draw_weight

CASES = {
    "bb12-bitflip": {10: 4000},
    "bb6-circuit": {5: 1000, 20: 200},
    "bb12-circuit": {16: 200, 70: 32},
}
"""The shots at each weight."""

for name, shots_by_weight in CASES.items():
    system = failfast.load_system(name)
    problem = Problem.of(system, system.p_ref)
    ours = failfast.BpOsd(system, iterations=80, scaling=1, order=10)
    peer = ldpc.BpOsdDecoder(
        problem.checks.to_sparse(),
        error_channel=problem.probabilities.tolist(),
        max_iter=80,
        bp_method="minimum_sum",
        ms_scaling_factor=1.0,
        osd_method="osd_cs",
        osd_order=10,
    )
    for weight, shots in shots_by_weight.items():
        syndromes = system.checks.flips(draw_weight(system, weight, shots, stream(0, name, weight)))
        decoded, seconds = timed(ours.decode, syndromes)
        corrections, peers = timed(list, map(peer.decode, unpack(syndromes, system.detectors)))
        theirs = (problem.actions.to_sparse() @ each % 2 for each in corrections)
        flips = unpack(decoded.observables, system.observables)
        differ = sum((a != b).any() for a, b in zip(flips, theirs, strict=True))
        detail = f"{1e3 * seconds / shots:.3g} ms a shot; {differ} of {shots} answers differ"
        show(f"BP-OSD, {name}, weight {weight}", peers / seconds, "ldpc", detail)
