"""A leap from the failures at p0 to a far lower level, against enumeration and a closed form."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import binom

import failfast
from exact import make_system, repetition
from failfast.decoders import DOUBT, Decoded
from failfast.events import Event
from failfast.sampling import Kernel, blank_memory
from failfast.splitting import estimate_splitting, run_starts
from failfast.splitting._course import Course
from failfast.splitting._crossing import Step
from failfast.splitting._leap import Leap
from failfast.splitting._planning import plan_splitting
from failfast.splitting._population import Population
from failfast.system import FaultSets, owners, taken
from failfast.tasks import SerialRunner

EVERY = FaultSets.from_lists(np.flatnonzero(k >> np.arange(8) & 1) for k in range(256))


class Erratic:
    """More faults often mend its failures, so a set's core depends on the order of stripping."""

    key = "erratic"

    def __init__(self, doubts):
        self.flips, unsettled = np.random.default_rng(0).random((2, 256)) < 0.3
        self.flips[0] = unsettled[0] = False
        self.settled = ~unsettled if doubts else None

    def decode(self, syndromes):
        index = syndromes[:, 0]
        return Decoded(
            observables=self.flips[index, None].astype(np.uint8),
            valid=np.ones(len(index), dtype=bool),
            settled=None if self.settled is None else self.settled[index],
        )


@pytest.mark.parametrize("doubts", [False, True], ids=["a decoder", "a screen"])
def test_a_leap_gives_each_failure_its_probability(doubts):
    checks = np.eye(6, 8, dtype=int) + np.eye(6, 8, 2, dtype=int)
    system = make_system(checks, np.ones((1, 8)), [1, 2, 1, 3, 1, 1, 2, 1])
    course, rng, count = Course(0.2), np.random.default_rng(1), 40_000
    kernel = Kernel(Event(system, Erratic(doubts)))
    classes = kernel.classes(EVERY)
    before, after = (
        np.exp(course.chances(system, p).log_probabilities(EVERY))
        * np.select([classes > 0, classes < 0], [1, DOUBT])
        for p in (0.2, 0.05)
    )
    chosen = rng.choice(256, count, p=before / before.sum())
    failures = Population(
        sets=taken(EVERY, chosen),
        classes=classes[chosen],
        log_weights=np.full(count, np.log(before.sum() / count)),
        ancestors=np.arange(count),
    )
    leap = Leap(Step(p_from=0.2, p_to=0.05, leaps=True, core=2), course, kernel)
    arrivals = leap.swept(failures, 1, 10**9, blank_memory(), rng).arrivals
    index = np.bincount(owners(arrivals.sets), 2**arrivals.sets.columns).astype(int)
    assert np.array_equal(arrivals.classes, classes[index])
    weights = np.exp(arrivals.log_weights)
    found, variance = (np.bincount(index, weights**power, 256) for power in (1, 2))
    often = np.bincount(index, minlength=256) > 50
    assert often.sum() > 10
    assert np.mean((found - after)[often] ** 2 / variance[often]) < 1.8
    assert found.sum() == pytest.approx(after.sum(), rel=0.03)


def many_codes(length):
    """Repetition codes side by side, so that a failure has many bystanders."""
    code = repetition(length).checks.to_sparse().toarray()
    system = make_system(block_diag(*[code] * 40), np.tile(np.eye(1, length), 40))
    return SerialRunner(system, failfast.Matching(system))


def test_the_pilot_leaps_where_cores_are_alike_and_the_rate_is_kept():
    runner, p = many_codes(5), 1e-4
    plan = plan_splitting(runner, failfast.SplittingSettings(targets_only=True), (p,), 0)
    assert [step.leaps for step in plan.steps] == [False, True]
    result = estimate_splitting(plan, run_starts(runner, plan, 0, range(12), [0]))
    rate, truth = result.rate(p), 40 * binom.sf(2, 5, p)
    assert rate.low < truth < rate.high < 1.3 * rate.low
    assert result.converged
    assert not result.covers(2 * p)


def test_a_run_that_serves_every_p_does_not_leap():
    plan = plan_splitting(many_codes(5), failfast.SplittingSettings(), (1e-4,), 0)
    assert not any(step.leaps for step in plan.steps)


def test_a_listed_kind_that_is_too_rare_at_the_start_rules_a_leap_out():
    """The list may hold only a part of that kind, and it takes moves to find the rest."""
    blocks = [repetition(length).checks.to_sparse().toarray() for length in [3] + [5] * 40]
    actions = np.append(np.eye(1, 3), np.tile(np.eye(1, 5), 40))[None]
    system = make_system(block_diag(*blocks), actions, [1] * 3 + [1000] * 200)
    runner = SerialRunner(system, failfast.Matching(system))
    settings = failfast.SplittingSettings(targets_only=True)
    for listed, leaps in (([3, 4, 5], True), ([0, 1], False)):
        plan = plan_splitting(runner, settings, (1e-14,), 0, FaultSets.from_lists([listed]))
        assert any(step.leaps for step in plan.steps) == leaps
