"""Failures around the halves of listed logicals, for hypergraphs. They give a floor."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from failfast.core import Ints
from failfast.decoders import Decoder, cost_of, discards, judge
from failfast.importance._cores import Cores
from failfast.importance._method import Account, Batch, Tuning
from failfast.importance._noise import joined, taken
from failfast.sampling import mean_faults
from failfast.system import FaultSets, System

_MOST_CORES = 100_000
"""Of each weight of logical. Counting the cores in a shot then costs less than decoding it."""
_FAULT_SECONDS = 3e-7


@dataclass(frozen=True)
class ListedMethod:
    """A trial is one shot that holds a core."""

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
        faults, log_total = self.cores.propose(self.system, tuning.p, trials, rng)
        account.spend(int(np.sum(~discards(self.system, self.system.checks.flips(faults)))))
        hits = np.flatnonzero(judge(self.system, decoder, faults).failed)
        failures = taken(faults, hits)
        weights = math.exp(log_total) / self.cores.count(failures)
        return Batch(trials=trials, failures=failures, weights=weights, trial_of=hits)


def shot_seconds(system: System, decoder: Decoder, p: float, cores: FaultSets) -> float:
    """About a quarter of the shots that hold half a logical fail."""
    weight = mean_faults(system, p) + float(cores.weights.mean())
    return float(cost_of(decoder, system).seconds(weight, 0.25)) + _FAULT_SECONDS * (weight + 4)


def whole_logicals(system: System, tables: list[Ints]) -> Cores:
    rows = (_likeliest_first(system, table)[:_MOST_CORES] for table in tables)
    return Cores.of(system, joined(list(map(FaultSets.from_rows, rows))))


def halves_of(system: System, tables: list[Ints]) -> Cores:
    """The smallest parts of the logicals that are at least half of them and are not discarded."""
    return Cores.of(system, joined([_halves(system, table) for table in tables]))


def _likeliest_first(system: System, logicals: Ints) -> Ints:
    logs = np.log(system.column_probabilities(system.p_ref))[logicals].sum(axis=1)
    return logicals[np.argsort(-logs, kind="stable")]


def _halves(system: System, logicals: Ints) -> FaultSets:
    """Those of the likeliest logicals, if there are too many."""
    weight, ranked = logicals.shape[1], _likeliest_first(system, logicals)
    for size in range((weight + 1) // 2, weight + 1):
        places = list(itertools.islice(itertools.combinations(range(weight), size), _MOST_CORES))
        rows = ranked[: _MOST_CORES // len(places)][:, places].reshape(-1, size)
        if system.postselected.size:
            rows = rows[~discards(system, system.checks.flips(FaultSets.from_rows(rows)))]
        if len(rows):
            break
    return FaultSets.from_rows(rows)
