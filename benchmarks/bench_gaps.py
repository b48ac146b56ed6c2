"""The complementary gap against PyMatching, which finds it by matching twice."""

import numpy as np
import pymatching
import scipy.sparse

import failfast
from _measure import show, timed
from failfast.core import stream, unpack
from failfast.sampling import draw_rate

CASES = {"rs5-circuit": 5000, "rs11-circuit": 1000, "rs17-circuit": 200, "rs27-circuit": 20}
"""The shots at p = 1e-3. The last is too large for tables of distances."""


def peer_of(system):
    """The observable flips only edges at the boundary, so it can be one more detector."""
    checks = scipy.sparse.vstack([system.checks.to_sparse(), system.actions.to_sparse()])
    weights = np.log(1 / system.column_probabilities(system.p_ref) - 1)
    graph = pymatching.Matching(checks, weights=weights, use_virtual_boundary_node=True)

    def gaps(syndromes):
        fired = unpack(syndromes, system.detectors)
        both = (np.insert(fired, system.detectors, bit, axis=1) for bit in (0, 1))
        even, odd = (graph.decode_batch(each, return_weights=True)[1] for each in both)
        return 10 / np.log(10) * abs(even - odd)

    return gaps


def warm(decode, syndromes):
    decode(syndromes)
    return timed(decode, syndromes)


for name, shots in CASES.items():
    system = failfast.load_system(name)
    syndromes = system.checks.flips(draw_rate(system, 1e-3, shots, stream(0, name)))
    ours, seconds = warm(failfast.Matching(system, min_gap=0).decode, syndromes)
    theirs, peers = warm(peer_of(system), syndromes)
    apart = abs(ours.confidence - theirs).max()
    detail = f"{1e6 * seconds / shots:.3g} us a shot; within {apart:.1g} dB"
    show(f"Gap, {name}", peers / seconds, "PyMatching", detail)

system = failfast.load_system("rs11-circuit", decoding="xyz")
syndromes = system.checks.flips(draw_rate(system, 1e-3, 1000, stream(0)))
decoders = (failfast.CorrelatedMatching(system, min_gap=cut) for cut in (0, None))
seconds, uncut = (warm(each.decode, syndromes)[1] for each in decoders)
show(
    "Time of the correlated gap, rs11-circuit", seconds / uncut, "no gap", f"{1e3 * seconds:.3g} us"
)
