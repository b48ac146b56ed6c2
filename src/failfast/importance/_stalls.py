"""For a decoder that stalls: draws at listed kinds, and at random clusters for other failures."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from failfast.core import Bools, Floats
from failfast.decoders import Decoder, Pace, hasty, judge, pace_of
from failfast.importance._clusters import Clusters, is_usual
from failfast.importance._cores import Cores
from failfast.importance._method import STALLS, Account, Batch, Causes, Stalls, Tuning
from failfast.importance._noise import taken, with_noise
from failfast.importance._stall_search import Kinds
from failfast.system import FaultSets, System

_LEAST_AUDITED, _MOST_AUDITED = 0.125, 0.5
"""Between these, the share of wrong answers among the listed failures is audited."""
_TIMED, _EARLY_LEGS = 2000, 4
"""The pilot counts the iterations of so many clusters, for up to so many legs."""
_LATE_CLUSTER, _LATE_CORE = 0.1, 0.55
"""Of a call that never converges, what a cluster that outlasts those costs on average, and a listed
core that outlasts the search's patience. Both are from bb12-circuit."""
_SHOT_SECONDS = 1.5e-5
"""Drawing a cluster, and looking for listed cores in its shot."""

_clusters = lru_cache(maxsize=1)(Clusters)


def _pace(decoder: Decoder) -> Pace:
    pace = pace_of(decoder)
    assert pace
    return pace


def cores_of(system: System, tuning: Tuning) -> Cores:
    assert tuning.stalls
    return Cores(tuning.cores, system.columns, tuning.stalls.boosts[tuning.stalls.kind_of])


def tune_stalls(
    system: System,
    decoder: Decoder,
    p: float,
    kinds: Kinds,
    rng: np.random.Generator,
    account: Account,
) -> Tuning:
    """Failures outside the list are expected to have the shapes of those on it."""
    pace, cores, clusters = _pace(decoder), kinds.listed(system), _clusters(system, p)
    examples, wrong = (with_noise(system, p, each, rng) for each in (kinds.shapes, kinds.halves))
    examples = examples if len(examples) else wrong
    shares = clusters.shares_for(examples)
    weights, wrong_weights = (
        clusters.weights(shares, each) if len(each) else 1 / shares[:1]
        for each in (examples, wrong)
    )
    audited = min(max(1 - kinds.late_share / kinds.hard_share, _LEAST_AUDITED), _MOST_AUDITED)
    account.spend(len(shots := clusters.draw(shares, _TIMED, rng)))
    first = judge(system, hasty(decoder, _EARLY_LEGS * pace.leg), shots)
    easy = first.iterations.sum() * (1 + audited * pace.solutions) / _TIMED
    late = first.invalid.sum() * _LATE_CLUSTER * pace.longest / _TIMED
    stalls = Stalls(
        examples=kinds.examples(system),
        sizes=np.bincount(kinds.kind_of),
        boosts=kinds.boosts,
        kind_of=kinds.kind_of,
        audited=audited,
        shares=shares,
        cluster_seconds=float(easy + late) * pace.seconds + _SHOT_SECONDS,
        wrong_weights=wrong_weights,
        usual_weight=float(weights[is_usual(weights)].mean()),
    )
    hard = pace.solutions * (easy + pace.leg) + kinds.late_share * _LATE_CORE * pace.longest
    return Tuning(
        p=p,
        method=STALLS,
        complete=False,
        trial_seconds=float(hard) * pace.seconds + _SHOT_SECONDS,
        trial_decodes=1 + audited,
        difficulty=1.0,
        heaviest=math.exp(cores.log_total(system, p)) if len(cores) else 0.0,
        cores=kinds.cores,
        stalls=stalls,
    )


@dataclass(frozen=True)
class StallMethod:
    """A trial is one shot that holds a listed core."""

    system: System
    cores: Cores

    def draw(
        self,
        tuning: Tuning,
        trials: int,
        rng: np.random.Generator,
        decoder: Decoder,
        account: Account,
    ) -> Batch:
        system, stalls = self.system, tuning.stalls
        assert stalls
        chosen, log_total = self.cores.choose(system, tuning.p, trials, rng)
        cores = taken(self.cores.sets, chosen)
        faults = with_noise(system, tuning.p, cores, rng)
        counts, invalid = _failures(system, decoder, faults, stalls, rng, account)
        failures = taken(faults, hits := np.flatnonzero(counts))
        weights = math.exp(log_total) * counts[hits] / self.cores.boosted_count(failures)
        by_kind = np.zeros((len(stalls.boosts), 2))
        np.add.at(by_kind, (stalls.kind_of[chosen[hits]], invalid[hits] * 1), weights)
        crowding = self.cores.crowding(system, tuning.p, taken(cores, hits))
        causes = Causes(by_kind=by_kind, crowding=float(weights @ crowding))
        return Batch(
            trials=trials, failures=failures, weights=weights, trial_of=hits, causes=causes
        )


@dataclass(frozen=True)
class ClusterMethod:
    """A trial is one shot that holds a random cluster. It counts unless it holds a listed core."""

    system: System
    cores: Cores

    def draw(
        self,
        tuning: Tuning,
        trials: int,
        rng: np.random.Generator,
        decoder: Decoder,
        account: Account,
    ) -> Batch:
        system, stalls, clusters = self.system, tuning.stalls, _clusters(self.system, tuning.p)
        assert stalls
        faults = clusters.draw(stalls.shares, trials, rng)
        audited = rng.random(len(faults)) < stalls.audited
        account.spend(len(faults))
        # Looking for listed cores is slower than an easy shot, and far quicker than a stall.
        early = judge(system, hasty(decoder, _EARLY_LEGS * _pace(decoder).leg), faults)
        late = np.flatnonzero(early.invalid)
        late = late[self.cores.count(taken(faults, late)) == 0]
        solved = np.flatnonzero(~early.invalid & ~early.discarded & (early.failed | audited))
        counts, invalid = np.zeros(len(faults)), np.zeros(len(faults), dtype=bool)
        counts[late], invalid[late] = _failures(
            system, decoder, taken(faults, late), stalls, rng, account
        )
        account.spend(len(solved))
        wrong = solved[judge(system, decoder, taken(faults, solved)).failed]
        wrong = wrong[self.cores.count(taken(faults, wrong)) == 0]
        counts[wrong] = 1 / np.where(early.failed[wrong], 1, stalls.audited)
        failures = taken(faults, hits := np.flatnonzero(counts))
        weights = counts[hits] * clusters.weights(stalls.shares, failures)
        causes = Causes(missed_invalid=float(weights @ invalid[hits]))
        return Batch(
            trials=trials, failures=failures, weights=weights, trial_of=hits, causes=causes
        )


def _failures(
    system: System,
    decoder: Decoder,
    faults: FaultSets,
    stalls: Stalls,
    rng: np.random.Generator,
    account: Account,
) -> tuple[Floats, Bools]:
    """For each shot, the failures that it stands for, and whether the decoder did not converge.

    Most of a shot's cost is the further solutions, which seldom overturn a right first one. So
    only a random share of those shots is *audited* in full, and a failure there counts for all.
    """
    account.spend(len(faults))
    first, audited = judge(system, hasty(decoder, _pace(decoder).longest), faults), stalls.audited
    is_open = ~first.invalid & ~first.discarded
    unsure = np.flatnonzero(is_open & (first.failed | (rng.random(len(faults)) < audited)))
    account.spend(len(unsure))
    failed = first.invalid.copy()
    failed[unsure] = judge(system, decoder, taken(faults, unsure)).failed
    return failed / np.where(first.failed, 1, audited), first.invalid
