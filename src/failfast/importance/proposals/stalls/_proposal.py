"""For a decoder that stalls: draws at listed kinds, and at random clusters for other failures."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from failfast.core import Bools, Floats, Ints, no_ints
from failfast.decoders import Decoder, Pace, hasty, pace_of
from failfast.events import Event
from failfast.importance._draws import Drawn
from failfast.importance._noise import with_noise
from failfast.importance._proposal import Pilot
from failfast.importance._survey import SHORT_SEARCH, Survey
from failfast.importance._tally import Batch
from failfast.importance.proposals._two_parts import Causes, ListedAndRest
from failfast.importance.proposals.listed import checked_cores
from failfast.importance.proposals.stalls._clusters import Clusters, is_usual
from failfast.importance.proposals.stalls._rate import Listing, StallRate
from failfast.importance.proposals.stalls._search import ListStalls, stall_seconds
from failfast.system import FaultSets, taken
from failfast.tasks import Declined

_LEAST_AUDITED, _MOST_AUDITED = 0.125, 0.5
"""Between these, the share of wrong answers among the listed failures is audited."""
_TIMED, _EARLY_LEGS = 2000, 4
"""The pilot counts the iterations of so many clusters, for up to so many legs."""
_LATE_CLUSTER, _LATE_CORE = 0.1, 0.55
"""Of a call that never converges, what a cluster that outlasts those costs on average, and a listed
core that outlasts the search's patience. Both are from bb12-circuit."""
_SHOT_SECONDS = 1.5e-5
"""Drawing a cluster, and looking for listed cores in its shot."""
_CLUSTER_SHARE = 0.75
"""On bb12-circuit the listed draws and the clusters then widen the interval about equally."""
_FIRST_STALLS = 20
"""The work of the first shard after a list, in calls that never converge."""

_clusters = lru_cache(maxsize=1)(Clusters)


def _pace(decoder: Decoder) -> Pace:
    pace = pace_of(decoder)
    assert pace
    return pace


@dataclass(frozen=True, kw_only=True, eq=False)
class Stalls(ListedAndRest):
    method = "stalls"

    kind_of: Ints
    """For each core."""
    stalls: Listing

    @classmethod
    def suits(cls, survey: Survey, p: float) -> bool:
        return survey.settings.lists_stalls(stall_seconds(survey.system, survey.decoder))

    @classmethod
    def first_effort(cls, survey: Survey) -> float:
        return _FIRST_STALLS * stall_seconds(survey.system, survey.decoder)

    @classmethod
    def prepare(cls, survey: Survey) -> object:
        task = ListStalls(p=survey.lowest, halves=survey.halves(SHORT_SEARCH), seed=survey.seed)
        (kinds,) = survey.runner.run([task], "listing stalls")
        survey.decodes += kinds.decodes
        if not (survey.settings.stalls or kinds.are_stalls):
            raise Declined("few of its failures are stalls")
        return kinds

    @classmethod
    def tune(cls, pilot: Pilot) -> Self:
        """Failures outside the list are expected to have the shapes of those on it."""
        event, p, rng, kinds = pilot.event, pilot.p, pilot.rng, pilot.prepared
        system, decoder = event.system, event.decoder
        checked_cores(pilot, kinds.cores)
        pace, cores, clusters = _pace(decoder), kinds.listed(system), _clusters(system, p)
        examples, wrong = (
            with_noise(system, p, each, rng) for each in (kinds.shapes, kinds.halves)
        )
        examples = examples if len(examples) else wrong
        shares = clusters.shares_for(examples)
        weights, wrong_weights = (
            clusters.weights(shares, each) if len(each) else 1 / shares[:1]
            for each in (examples, wrong)
        )
        audited = min(max(1 - kinds.late_share / kinds.hard_share, _LEAST_AUDITED), _MOST_AUDITED)
        shots = clusters.draw(shares, _TIMED, rng)
        first = event.judge(shots, hasty(decoder, _EARLY_LEGS * pace.leg))
        easy = first.iterations.sum() * (1 + audited * pace.solutions) / _TIMED
        late = first.invalid.sum() * _LATE_CLUSTER * pace.longest / _TIMED
        stalls = Listing(
            examples=kinds.examples(system),
            sizes=np.bincount(kinds.kind_of),
            audited=audited,
            shares=shares,
            wrong_weights=wrong_weights,
            usual_weight=float(weights[is_usual(weights)].mean()),
        )
        hard = pace.solutions * (easy + pace.leg) + kinds.late_share * _LATE_CORE * pace.longest
        return cls(
            p=p,
            complete=False,
            trial_seconds=float(hard) * pace.seconds + _SHOT_SECONDS,
            trial_decodes=1 + audited,
            difficulty=1.0,
            heaviest=math.exp(cores.log_total(system, p)) if len(cores) else 0.0,
            rest_share=_CLUSTER_SHARE if len(kinds.boosts) else 1.0,
            rest_seconds=float(easy + late) * pace.seconds + _SHOT_SECONDS,
            rest_decodes=1 + audited,
            cores=cores,
            kind_of=kinds.kind_of,
            stalls=stalls,
        )

    def reading(self, drawn: Drawn) -> StallRate:
        return StallRate(drawn, self.stalls, self.heaviest)

    def summary(self) -> Self:
        return replace(super().summary(), kind_of=no_ints())

    def draw(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        """A trial is one shot that holds a listed core."""
        system, stalls = event.system, self.stalls
        chosen, log_total = self.cores.choose(system, self.p, trials, rng)
        cores = taken(self.cores.sets, chosen)
        faults = with_noise(system, self.p, cores, rng)
        counts, invalid = _failures(event, faults, stalls.audited, rng)
        failures = taken(faults, hits := np.flatnonzero(counts))
        weights = math.exp(log_total) * counts[hits] / self.cores.boosted_count(failures)
        by_kind = np.zeros((len(stalls.sizes), 2))
        np.add.at(by_kind, (self.kind_of[chosen[hits]], invalid[hits] * 1), weights)
        crowding = self.cores.crowding(system, self.p, taken(cores, hits))
        causes = Causes(by_kind=by_kind, crowding=float(weights @ crowding))
        return Batch(trials=trials, failures=failures, weights=weights, trial_of=hits, rest=causes)

    def draw_rest(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        """A trial is one shot that holds a random cluster. It counts unless it holds a core."""
        decoder, stalls, clusters = event.decoder, self.stalls, _clusters(event.system, self.p)
        faults = clusters.draw(stalls.shares, trials, rng)
        audited = rng.random(len(faults)) < stalls.audited
        # Looking for listed cores is slower than an easy shot, and far quicker than a stall.
        early = event.judge(faults, hasty(decoder, _EARLY_LEGS * _pace(decoder).leg))
        late = np.flatnonzero(early.invalid)
        late = late[self.cores.count(taken(faults, late)) == 0]
        solved = np.flatnonzero(~early.invalid & ~early.discarded & (early.failed | audited))
        counts, invalid = np.zeros(len(faults)), np.zeros(len(faults), dtype=bool)
        counts[late], invalid[late] = _failures(event, taken(faults, late), stalls.audited, rng)
        wrong = solved[event.judge(taken(faults, solved)).failed]
        wrong = wrong[self.cores.count(taken(faults, wrong)) == 0]
        counts[wrong] = 1 / np.where(early.failed[wrong], 1, stalls.audited)
        failures = taken(faults, hits := np.flatnonzero(counts))
        weights = counts[hits] * clusters.weights(stalls.shares, failures)
        causes = Causes(missed_invalid=float(weights @ invalid[hits]))
        return Batch(trials=trials, failures=failures, weights=weights, trial_of=hits, rest=causes)


def _failures(
    event: Event, faults: FaultSets, audited: float, rng: np.random.Generator
) -> tuple[Floats, Bools]:
    """For each shot, the failures that it stands for, and whether the decoder did not converge.

    Most of a shot's cost is the further solutions, which seldom overturn a right first one. So
    only a random share of those shots is *audited* in full, and a failure there counts for all.
    """
    first = event.judge(faults, hasty(event.decoder, _pace(event.decoder).longest))
    is_open = ~first.invalid & ~first.discarded
    unsure = np.flatnonzero(is_open & (first.failed | (rng.random(len(faults)) < audited)))
    failed = first.invalid.copy()
    failed[unsure] = event.judge(taken(faults, unsure)).failed
    return failed / np.where(first.failed, 1, audited), first.invalid
