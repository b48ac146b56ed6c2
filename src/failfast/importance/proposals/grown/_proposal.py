"""Failures from a forest of grown sets: the pilot that shapes its trees, and the draws."""

import math
from dataclasses import dataclass

import numpy as np

from failfast.core import Bools, Floats, Ints, no_ints
from failfast.decoders import Decoder, cost_of, pace_of
from failfast.events import Event
from failfast.importance._cores import Cores
from failfast.importance._draws import Drawn
from failfast.importance._noise import added
from failfast.importance._proposal import Pilot
from failfast.importance._settings import PILOT_SETS
from failfast.importance._survey import Survey
from failfast.importance._tally import Batch
from failfast.importance.proposals._two_parts import Causes, ListedAndRest
from failfast.importance.proposals.grown._forest import (
    FAILED,
    LARGEST,
    Forest,
    Generation,
    importance_of,
    most_weights,
)
from failfast.importance.proposals.grown._rate import GrownRate
from failfast.importance.proposals.listed import checked_cores, shot_seconds
from failfast.sampling import draw_rate
from failfast.system import FaultSets, System, joined, owners, taken

_MOST_FAULTS = 2.5
"""In a shot, on average. With more, many failures are larger than `LARGEST`."""
_HALVINGS = 11
"""The thresholds of each size."""
_PAIRS = 0.4
"""Pairs are of few kinds, so they need only this share of the sets that larger sizes have."""
_COMMON, _THINNING, _FEWEST = 0.02, 2.5, 1 / 100
"""Once this share of the sets of a size fail, most larger failures hold one of them. Each further
size then has fewer sets, as the shots have: up to so many times fewer, and down to this share."""
_FOLLOWED = 0.1
"""The share of the pilot's failures that weigh too much to be negligible."""
_LEAST_SHARE, _MOST_SHARE, _CORES_FAILING = 0.5, 0.97, 0.25
_WEIGHING_SECONDS, _MOST_WEIGHED = 1e-3, 200
_FIRST_GROWN = 20_000
"""The sets that the first shard grows, when a run starts anew to grow them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Branching:
    """How many children a grown set has. Each table has an entry for each number of faults."""

    alone: Ints
    """The iterations that each column takes by itself."""
    thresholds: Ints
    """A row of rising iterations. Each that a set reaches raises its importance."""
    factors: Floats
    """A set's children, on average, if it is as important as its parent."""
    negligible: float
    """A failure that is sure to weigh less is followed up only now and then."""


def can_grow(system: System, decoder: Decoder, p: float) -> bool:
    pace = pace_of(decoder)
    # With one solution, the decoder's answer is that of its hasty copy.
    if not (cost_of(decoder, system).graded and pace and pace.solutions == 1):
        return False
    if system.has_sites or system.postselected.size or system.sectors:
        return False
    hides_a_logical = np.diff(system.actions.indptr)[~_is_seen(system)].any()
    return not hides_a_logical and 0 < _mean_faults(system, p) <= _MOST_FAULTS


def _is_seen(system: System) -> Bools:
    return np.diff(system.checks.indptr) > 0


def _mean_faults(system: System, p: float) -> float:
    return float(system.column_probabilities(p) @ _is_seen(system))


def _tuned(pilot: Pilot) -> "Grown":
    """The pilot grows one forest, and sets each size's thresholds and factor as it goes."""
    event, p, rng, cores = pilot.event, pilot.p, pilot.rng, checked_cores(pilot, pilot.prepared)
    system, forest = event.system, Forest(event, p, None)
    cost = cost_of(event.decoder, system)
    sets, share, beyond = forest.singles(PILOT_SETS, rng), 1.0, 0
    thresholds, factors = np.zeros((LARGEST, _HALVINGS), dtype=np.int64), np.ones(LARGEST)
    grown, bounds = 0, list[float]()
    while len(sets.table):
        hardness, size = forest.hardness(sets.table), sets.size
        if (failing := _outside(cores, sets, np.flatnonzero(hardness == FAILED))).size:
            tried = rng.choice(failing, min(len(failing), _MOST_WEIGHED), replace=False)
            most = most_weights(forest.visits(factors, sets.table[tried]), sets.inherited[tried])
            bounds += np.resize(most, len(failing)).tolist()
        grown += len(hardness) * (size > 1)
        if size == LARGEST:
            break
        if beyond := beyond + bool(beyond or np.mean(hardness == FAILED) >= _COMMON):
            fewer = (beyond + 1) / _mean_faults(system, p)
            share = max(share / min(max(fewer, 1), _THINNING), _FEWEST)
        thresholds[size] = _thresholds(hardness, 1 / sets.inherited)
        importance = importance_of(thresholds[size], hardness)
        wanted = PILOT_SETS * (min(share, _PAIRS) if size == 1 else share)
        factors[size] = wanted / (importance / sets.inherited).sum()
        sets = forest.children(sets, importance, factors[size], rng)
    negligible = float(np.quantile(bounds, 1 - _FOLLOWED)) if bounds else 0.0
    followed = sum(min(bound / negligible, 1) for bound in bounds)
    hasty_calls, own_calls = grown + followed * LARGEST / 2, followed
    seconds = hasty_calls * cost.graded + len(bounds) * _WEIGHING_SECONDS
    seconds += own_calls * float(cost.seconds(LARGEST / 2, cost.nearly or 1))
    rate = sum(bounds) / PILOT_SETS
    held = math.exp(cores.log_total(system, p))
    branching = Branching(
        alone=forest.alone,
        thresholds=thresholds,
        factors=factors,
        negligible=negligible,
    )
    return Grown(
        p=p,
        complete=False,
        trial_seconds=shot_seconds(pilot, cores),
        trial_decodes=1.0,
        rest_share=min(max(rate / (rate + _CORES_FAILING * held), _LEAST_SHARE), _MOST_SHARE),
        rest_seconds=max(seconds / PILOT_SETS, cost.graded),
        rest_decodes=(hasty_calls + own_calls) / PILOT_SETS,
        cores=cores,
        branching=branching,
        held=held,
    )


def _outside(cores: Cores, sets: Generation, chosen: Ints) -> Ints:
    if not chosen.size:
        return chosen
    return np.compress(cores.count(FaultSets.from_rows(sets.table[chosen])) == 0, chosen)


def _thresholds(hardness: Ints, weights: Floats) -> Ints:
    """The least hardness that no more than a half of the weight reaches, a quarter, and so on."""
    values, which = np.unique(hardness, return_inverse=True)
    reaching = np.cumsum(np.bincount(which, weights)[::-1])[::-1] / weights.sum()
    places = np.searchsorted(-reaching, -(0.5 ** np.arange(1, _HALVINGS + 1)))
    return np.append(values, values[-1] + 1)[places]


@dataclass(frozen=True, kw_only=True, eq=False)
class Grown(ListedAndRest):
    method = "grown"

    branching: Branching
    held: float
    """The sum of the listed cores' probabilities, which is the most that a draw at them weighs."""

    @classmethod
    def suits(cls, survey: Survey, p: float) -> bool:
        return survey.settings.grows_sets and can_grow(survey.system, survey.decoder, p)

    @classmethod
    def first_effort(cls, survey: Survey) -> float:
        return max(_FIRST_GROWN * cost_of(survey.decoder, survey.system).graded, 1.0)

    @classmethod
    def tune(cls, pilot: Pilot) -> "Grown":
        return _tuned(pilot)

    def reading(self, drawn: Drawn) -> GrownRate:
        return GrownRate(drawn, self.held)

    def draw_rest(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        """A trial is the tree of one fault. A failure counts unless it holds a core."""
        system, branching = event.system, self.branching
        forest = Forest(event, self.p, branching.alone)
        found, weights, trees = list[FaultSets](), [np.zeros(0)], [no_ints()]
        sets = forest.singles(trials, rng)
        while len(sets.table):
            hardness = forest.hardness(sets.table)
            chances = self._chances(branching, forest, sets, hardness)
            asked = _outside(self.cores, sets, np.flatnonzero(rng.random(len(chances)) < chances))
            failed = event.judge(FaultSets.from_rows(sets.table[asked])).failed
            if (hits := asked[failed]).size:
                found.append(FaultSets.from_rows(sets.table[hits]))
                weights.append(_weights(branching, forest, sets.table[hits]) / chances[hits])
                trees.append(sets.tree[hits])
            if sets.size == LARGEST:
                break
            importance = importance_of(branching.thresholds[sets.size], hardness)
            sets = forest.children(sets, importance, branching.factors[sets.size], rng)
        return Batch(
            trials=trials,
            failures=_as_shots(system, self.p, joined([FaultSets.from_lists([]), *found]), rng),
            weights=np.concatenate(weights),
            trial_of=np.concatenate(trees),
            rest=Causes(),
        )

    def _chances(
        self, branching: Branching, forest: Forest, sets: Generation, hardness: Ints
    ) -> Floats:
        """That the decoder itself is asked about each set. It corrects what its copy does."""
        chances = np.zeros(len(hardness))
        chances[suspects := _outside(self.cores, sets, np.flatnonzero(hardness == FAILED))] = 1
        if suspects.size and branching.negligible:
            visits = forest.visits(branching.factors, sets.table[suspects])
            most = most_weights(visits, sets.inherited[suspects])
            chances[suspects] = np.minimum(most / branching.negligible, 1)
        return chances


def _weights(branching: Branching, forest: Forest, table: Ints) -> Floats:
    visits, size = forest.visits(branching.factors, table), table.shape[1]
    if size > 1:
        parents = np.stack([np.delete(table, k, 1) for k in range(size)], axis=1)
        theirs = forest.hardness(parents.reshape(-1, size - 1))
        visits *= importance_of(branching.thresholds[size - 1], theirs).reshape(-1, size)
    return np.asarray(1 / visits.sum(axis=1))


def _as_shots(system: System, p: float, sets: FaultSets, rng: np.random.Generator) -> FaultSets:
    """With the faults that no detector sees."""
    is_seen, quiet = _is_seen(system), FaultSets.from_lists([])
    while len(quiet) < len(sets):
        noise = draw_rate(system, p, 8 * len(sets), rng)
        seen = np.bincount(owners(noise), is_seen[noise.columns], len(noise))
        quiet = joined([quiet, taken(noise, np.flatnonzero(seen == 0))])
    return added(system, sets, taken(quiet, np.arange(len(sets))))
