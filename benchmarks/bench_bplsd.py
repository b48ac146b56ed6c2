"""BP-LSD against ldpc's own BpLsdDecoder, on the same syndromes and settings."""

import ldpc

from _measure import show, timed
from failfast.core._arrays import unpack
from failfast.core._hashing import stream
from failfast.decoders._bplsd import BpLsd
from failfast.decoders._problem import Problem
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_weight
from failfast.system import FaultSets

CASES = {"bb6-circuit": {5: 5000, 16: 1000}, "bb12-circuit": {10: 300, 40: 200}}
"""The shots at each weight."""


def peer_decode(peer, problem, syndromes):
    corrections = map(peer.decode, unpack(syndromes, problem.checks.rows))
    return problem.decoded(syndromes, FaultSets.from_lists(f.nonzero()[0] for f in corrections))


def compare(name, shots_by_weight):
    system = load_system(name)
    problem, ours = Problem.of(system, system.p_ref), BpLsd(system)
    peer = ldpc.BpLsdDecoder(
        problem.checks.to_sparse(),
        error_channel=problem.probabilities.tolist(),
        max_iter=30,
        bp_method="minimum_sum",
        ms_scaling_factor=0.625,
    )
    for weight, shots in shots_by_weight.items():
        faults = draw_weight(system, weight, shots, stream(0, name, weight))
        syndromes, actions = system.checks.flips(faults), system.actions.flips(faults)
        runs = timed(ours.decode, syndromes), timed(peer_decode, peer, problem, syndromes)
        failed, peer_failed = ((decoded.observables != actions).any(axis=1) for decoded, _ in runs)
        detail = (
            f"{shots / runs[0][1]:.0f} shots per core-second; {failed.sum()} against "
            f"{peer_failed.sum()} of {shots} fail; {(failed != peer_failed).sum()} verdicts differ"
        )
        show(f"BP-LSD, {name}, weight {weight}", runs[1][1] / runs[0][1], "ldpc", detail)


if __name__ == "__main__":
    for name, shots in CASES.items():
        compare(name, shots)
