"""The event against a shot-by-shot reckoning, and the native chains against the event."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from failfast.core import pack, unpack
from failfast.decoders import Decoded
from failfast.events import Event, OutOfCalls
from failfast.sampling import Kernel, blank_memory
from failfast.splitting._course import Course
from failfast.splitting._crossing import Crossing, Step
from failfast.splitting._draws import Failures, confirm, rows
from failfast.system import FaultSets, System, taken

COLUMNS, DETECTORS, OBSERVABLES = 9, 5, 10
SETS = [
    each for size in range(COLUMNS + 1) for each in itertools.combinations(range(COLUMNS), size)
]
ALL = FaultSets.from_lists(SETS)


class Table:
    """Random answers, some invalid, and as a screen some unsettled."""

    key = "table"

    def __init__(self, rng, is_screen):
        self.flips = rng.random((2**DETECTORS, OBSERVABLES)) < 0.05
        self.valid, self.settled = rng.random((2, 2**DETECTORS)) < 0.8
        self.is_screen, self.seen = is_screen, 0

    def decode(self, syndromes):
        index = unpack(syndromes, DETECTORS) @ 2 ** np.arange(DETECTORS)
        self.seen += len(index)
        settled = self.settled[index] if self.is_screen else None
        return Decoded(
            observables=pack(self.flips[index]), valid=self.valid[index], settled=settled
        )


def random_event(seed, *, is_screen=False):
    rng = np.random.default_rng(seed)
    checks = np.hstack([np.eye(DETECTORS), rng.random((DETECTORS, COLUMNS - DETECTORS)) < 0.5])
    actions = np.zeros((OBSERVABLES, COLUMNS), dtype=int)
    actions[[0, 9], [-1, -2]] = 1
    system = System.from_matrices(checks.astype(int), action=actions)
    system = replace(system, postselected=np.array([1]), groups={"low": (0, 1), "high": (8, 9)})
    return Event(system, Table(rng, is_screen))


@pytest.mark.parametrize("seed", range(3))
def test_every_set_gets_the_verdict_of_plain_arithmetic(seed):
    event = random_event(seed)
    system, table, verdicts = event.system, event.decoder, event.judge(ALL)
    checks, actions = (m.to_sparse().toarray() for m in (system.checks, system.actions))
    groups = event.groups(verdicts)
    for shot, columns in enumerate(SETS):
        fired, flipped = (m[:, list(columns)].sum(axis=1) % 2 for m in (checks, actions))
        index = int(fired @ 2 ** np.arange(DETECTORS))
        wrong = ((flipped != table.flips[index]) | ~table.valid[index]) & (fired[1] == 0)
        low, high = wrong[:2].any(), wrong[8:].any()
        assert (verdicts.discarded[shot], verdicts.failed[shot]) == (fired[1], wrong.any())
        assert [groups[name][shot] for name in ("low", "high", "both")] == [low, high, low and high]


def test_calls_are_the_kept_shots_and_never_pass_the_limit():
    event, cheaper = replace(random_event(0), limit=600), random_event(1).decoder
    event.judge(ALL)
    event.fails(ALL, by=cheaper)
    with pytest.raises(OutOfCalls):
        event.judge(ALL)
    assert (event.calls, event.decoder.seen, cheaper.seen) == (512, 256, 256)


def test_more_sets_than_a_batch_holds_get_the_same_verdicts():
    event = random_event(0)
    many = FaultSets.from_lists(SETS[:-1] * 40)
    assert np.array_equal(event.fails(many), np.tile(event.judge(ALL).failed[:-1], 40))


@pytest.mark.parametrize("is_screen", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_native_chains_stand_on_just_the_sets_that_the_event_admits(seed, is_screen):
    event = random_event(seed, is_screen=is_screen)
    verdicts, course = event.judge(ALL), Course(0.4)
    kernel = Kernel(event)
    admitted = np.flatnonzero(verdicts.failed | (verdicts.doubtful if is_screen else False))
    chosen, before = np.tile(admitted, 400), event.calls
    residual, invalid = verdicts.residual[chosen], verdicts.invalid[chosen]
    start = Failures(sets=taken(ALL, chosen), residual=residual, invalid=invalid).population(kernel)
    crossing = Crossing(Step(p_from=0.4, p_to=0.4, core=2, turns=10), course, kernel, kernel)
    swept = crossing.swept(start, 1, 10**6, blank_memory(), np.random.default_rng(seed))
    assert set(map(tuple, rows(swept.arrivals.sets))) <= {SETS[index] for index in admitted}
    assert swept.transitions > len(start) / 10
    assert event.calls - before == swept.calls <= 2 ** (DETECTORS + 2)
    confirm(kernel, swept.arrivals)
