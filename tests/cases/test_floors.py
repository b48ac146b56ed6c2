"""No answer lies under a floor that is proven."""

import math
from dataclasses import replace

import stim

import failfast
from failfast import Counts, Point
from failfast.analysis import Findings
from failfast.weakspots import WeakSpots


def test_the_onset_at_odd_distance_is_a_proven_floor_once_the_lighter_sets_are_cleared():
    """Five bits fail on any three of them. The samples read a tenth low, by chance."""
    lines = ["error(0.001) D0 L0", *(f"error(0.001) D{k} D{k + 1}" for k in range(3))]
    model = stim.DetectorErrorModel("\n".join([*lines, "error(0.001) D3"]))
    system = failfast.System.from_dem(model, p_ref=1e-3)
    shape = {"faults": system.faults, "divisor": system.divisor, "observables": 1}
    direct = Counts(points=(Point(p=1e-3, shots=10**10, errors=90),), **shape)
    onset = failfast.find_onset(system)
    untried = Findings(system=system, rates=(1e-3,), direct=direct, onset=onset)
    cleared = replace(untried, weak_spots=WeakSpots(failing=(), enumerated=(), proven_weight=2))
    assert onset.conditional
    before, after = (
        failfast.Result.of(f, name="", decoder="").answer() for f in (untried, cleared)
    )
    assert before.value == 9e-9
    assert math.isclose(after.low, 10 * 1e-9 * 0.999**2, rel_tol=1e-6)
