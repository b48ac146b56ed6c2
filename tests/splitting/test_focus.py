"""A course that makes mostly the faults that matter louder, and ends at the same rate."""

import numpy as np
import pytest
import stim
from scipy.linalg import block_diag
from scipy.stats import binom

import failfast
from exact import make_system, repetition
from failfast.core import InputError
from failfast.events import Event
from failfast.splitting import run_starts
from failfast.splitting._classes import classes_of
from failfast.splitting._course import Course
from failfast.splitting._estimator import estimate_splitting
from failfast.splitting._focus import Strip
from failfast.splitting._planning import plan_splitting
from failfast.system import FaultSets
from failfast.tasks import SerialRunner


def test_classes_count_the_detectors_of_the_observables_sector():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=4, after_clifford_depolarization=1e-3
    )
    system = failfast.System.from_stim(circuit, decoding="xyz")
    places = circuit.get_detector_coordinates()
    # Only the checks of the memory's own basis have a detector in the first round.
    first = {tuple(place[:2]) for place in places.values() if place[2] == 0}
    is_own = np.array([tuple(places[k][:2]) in first for k in range(system.detectors)])
    checks = system.checks.to_sparse().T.astype(int)
    assert np.array_equal(classes_of(system), 2 * (checks @ is_own) + (checks @ ~is_own > 0))


def among_bystanders():
    """A repetition code of length 7, beside a long chain that has no observable."""
    code, chain = repetition(7), repetition(300)
    checks = block_diag(*(each.checks.to_sparse().toarray() for each in (code, chain)))
    system = make_system(checks, np.eye(1, 307))
    return SerialRunner(system, failfast.Matching(system))


def test_stripping_leaves_only_faults_that_a_failure_needs():
    runner = among_bystanders()
    failures = FaultSets.from_lists([[0, 2, 3, 5, 6, *range(7 + k, 307, 9)] for k in range(9)])
    (stripped,) = runner.run([Strip(failures=failures, guide="", course=Course(0.1))], "")
    assert Event(runner.system, runner.decoder).fails(stripped.sets).all()
    assert stripped.sets.weights.tolist() == [4] * 9


def test_a_focus_spares_bystanders_and_keeps_the_rate():
    runner, p = among_bystanders(), 2e-3
    plan = plan_splitting(runner, failfast.SplittingSettings(targets_only=True), (p,), 0)
    assert plan.course.mean_weight(runner.system, plan.start) < 307 * plan.start / 8
    result = estimate_splitting(plan, run_starts(runner, plan, 0, range(12), [0]))
    assert result.rate(p).value == pytest.approx(binom.sf(3, 7, p), rel=0.15)
    assert result.rate(p).low < binom.sf(3, 7, p) < result.rate(p).high
    assert result.converged
    with pytest.raises(InputError, match="covered p from"):
        result.rate(2 * p)
