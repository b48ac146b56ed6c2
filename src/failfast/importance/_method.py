"""What every way of drawing failures has in common."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from failfast.core import Estimate, Floats, Ints
from failfast.decoders import Decoder
from failfast.system import FaultSets

WALKS, UNDETECTED, CORES, DIRECT = "walks", "undetected", "cores", "direct"
STALLS, CLUSTERS, GROWN = "stalls", "clusters", "grown"
LEAST_RATE = 1e-250
"""Leaves room above the least double for the spread of the weights."""
ALL_KEPT = Estimate(1.0, 1.0, 1.0)
_CHAIN_VARIANCE = 0.25
"""The relative variance of one chain's share, on surface codes under correlated matching."""
_CLUSTER_SHARE = 0.75
"""On bb12-circuit the listed draws and the clusters then widen the interval about equally."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Stalls:
    """The kinds that a tuning's cores fall into, and the clusters that find the other failures."""

    examples: FaultSets
    sizes: Ints
    boosts: Floats
    """These three have an entry for each kind."""
    kind_of: Ints
    """For each core."""
    audited: float
    """Of the shots whose first solution is right, the share that is decoded in full."""
    shares: Floats
    """Of the clusters of each size."""
    cluster_seconds: float
    usual_weight: float
    """The mean weight that shots like the listed ones would have as clusters, but for a tenth."""
    wrong_weights: Floats
    """The weights that shots around halves of logicals would have as clusters. Where no logical is
    known, that of a plain shot."""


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
    audited: float
    """Of the sets that the hasty copy's second stage corrects, the share that the decoder itself is
    asked about. Their first stages are the same."""
    tree_seconds: float
    tree_decodes: float
    held: float
    """The sum of the listed cores' probabilities, which is the most that a draw at them weighs."""
    share: float
    """The part of the work that goes to the trees, and not to the listed cores."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Causes:
    """Sums of the weights of failures, where the rate has two parts."""

    by_kind: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """For each listed kind: its wrong answers, and its shots that did not converge."""
    crowding: float = 0.0
    """The listed failures, each times the probability of the cores that overlap its own."""
    missed_invalid: float = 0.0
    """The shots outside the list that did not converge."""
    overruled: float = 0.0
    """The grown sets that the hasty copy fails on and the decoder itself corrects."""

    def plus(self, other: "Causes") -> "Causes":
        tables = [each.by_kind for each in (self, other) if each.by_kind.size] or [self.by_kind]
        return Causes(
            by_kind=np.sum(tables, axis=0),
            crowding=self.crowding + other.crowding,
            missed_invalid=self.missed_invalid + other.missed_invalid,
            overruled=self.overruled + other.overruled,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Tuning:
    """How failures are drawn at one physical error rate, as a pilot has settled it."""

    p: float
    method: str
    complete: bool
    """Whether no failure can lie outside what is drawn."""
    trial_seconds: float = 0.0
    """The modelled cost of a trial, with the decoding that it leads to on average."""
    trial_decodes: float = 0.0
    difficulty: float = math.inf
    """The pilot's relative variance times its modelled core-seconds."""
    kept: Estimate = ALL_KEPT
    """The share of shots that post-selection keeps."""
    upper_bound: float = math.nan
    lower_bound: float = 0.0
    heaviest: float = math.inf
    """The most that a trial can weigh, if that is known. For stalls: what a usual one weighs."""

    tilts: tuple[float, ...] = ()
    """For walks: λ on each observable's graph."""
    discount: float = 1.0
    """For walks: a factor for each fault, which the weight undoes."""
    outside: float = 1.0
    """For walks: a further factor for each fault that other detectors see too."""
    guard_tilts: tuple[float, ...] = ()
    guard_discount: float = 1.0
    """For walks: a part of them is drawn with these instead, if there are any `guard_tilts`. The
    factors above favour short failures, and alone they could hide a long one that matters."""
    free_slack: float = 0.0
    """For walks: the slack up to which all are kept."""
    step_seconds: float = 0.0
    """For walks that are not complete: the modelled cost of one step of a chain."""
    chain_length: int = 0
    """The steps of each such chain."""
    core_size: float = 1.0
    """For walks: the mean number of faults in those that count."""
    width: int = 0
    """For undetected logicals: the width of the beam, if there is one."""
    subsets: int = 0
    """For undetected logicals: the subsets of the columns that a trial searches instead."""
    cores: FaultSets = field(default_factory=lambda: FaultSets.from_lists([[]]))
    """For listed cores, of which the empty one alone gives direct samples. For undetected
    logicals: those that are known, and so are not left to the search."""
    stalls: Stalls | None = None
    branching: Branching | None = None
    """For listed cores: how sets are grown to find the other failures."""
    could_list_stalls: bool = False
    """For listed cores: whether a larger effort would list the decoder's stalls instead."""
    could_grow: bool = False
    """For listed cores: whether a larger effort would grow sets beside them."""

    @property
    def guard(self) -> "Tuning":
        plain = replace(self, tilts=self.guard_tilts, discount=self.guard_discount, outside=1.0)
        return replace(plain, guard_tilts=())

    @property
    def clusters(self) -> "Tuning":
        """For stalls and for grown sets: how the failures outside the list are drawn."""
        if trees := self.branching:
            seconds, decodes = trees.tree_seconds, trees.tree_decodes
            return replace(self, method=CLUSTERS, trial_seconds=seconds, trial_decodes=decodes)
        assert self.stalls
        return replace(self, method=CLUSTERS, trial_seconds=self.stalls.cluster_seconds)

    @property
    def cluster_share(self) -> float:
        """The part of the work that goes to those."""
        if self.branching:
            return self.branching.share
        return 0.0 if not self.stalls else _CLUSTER_SHARE if len(self.stalls.boosts) else 1.0

    @property
    def chain_seconds(self) -> float:
        """The modelled cost of a chain, or 0 if none are run."""
        return self.chain_length * self.step_seconds

    @property
    def chain_share(self) -> float:
        """The part of the work that goes to chains: by the roots of the two difficulties, but at
        least half, since the chains' checks need many of them."""
        if not self.chain_seconds:
            return 0.0
        odds = math.sqrt(self.difficulty / (_CHAIN_VARIANCE * self.chain_seconds))
        return min(max(1 / (1 + odds), 0.5), 0.9)


@dataclass(frozen=True, kw_only=True, eq=False)
class Batch:
    """The failures of some independent trials. Their weights over `trials` add up to the rate."""

    trials: int
    failures: FaultSets
    weights: Floats
    trial_of: Ints
    """For each failure, a number that it shares with just those of its own trial."""
    causes: Causes = field(default_factory=Causes)


class OutOfCalls(Exception):
    """The next call of the decoder would pass the limit."""


@dataclass
class Account:
    """The syndromes that have been decoded, and the most that may be."""

    calls: int = 0
    limit: int | None = None

    def spend(self, calls: int) -> None:
        if self.limit is not None and self.calls + calls > self.limit:
            raise OutOfCalls
        self.calls += calls


class Method(Protocol):
    def draw(
        self,
        tuning: Tuning,
        trials: int,
        rng: np.random.Generator,
        decoder: Decoder,
        account: Account,
    ) -> Batch: ...


def seed_from(rng: np.random.Generator) -> int:
    return int(rng.integers(2**64, dtype=np.uint64))


def difficulty_of(weights: Floats, trials: int, trial_seconds: float) -> float:
    """From the weights of the trials that failed."""
    if not len(weights):
        return math.inf
    relative = float(np.square(weights / weights.sum()).sum())
    return max(relative - 1 / trials, 1 / trials**2) * trials * trial_seconds
