"""What proposals may ask about a system before their pilots. Searches are made only once."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failfast.core import Estimate, Ints
from failfast.decoders import Decoder
from failfast.importance._cores import Cores
from failfast.importance._noise import products
from failfast.importance._settings import ImportanceSettings
from failfast.minweight import MinweightSettings, listed_logicals, run_logicals
from failfast.system import FaultSets, System, joined
from failfast.tasks import Runner

SHORT_SEARCH = 1.0
"""A search for logicals gets a shard's effort, but no more than this if another search follows."""
_MOST_CORES = 100_000
"""Of each weight of logical. Counting the cores in a shot then costs less than decoding it."""


@dataclass(eq=False)
class Survey:
    runner: Runner
    settings: ImportanceSettings
    seed: int
    lowest: float
    """The lowest error rate that no proposal serves yet."""
    decodes: int = 0
    """A proposal adds the decoder calls that it makes while it prepares."""
    _halves: FaultSets | None = None

    @property
    def system(self) -> System:
        return self.runner.system

    @property
    def decoder(self) -> Decoder:
        return self.runner.decoder

    @cached_property
    def logicals(self) -> FaultSets:
        """Light logical errors, from a short search."""
        tables = self._search(min(self.settings.effort, SHORT_SEARCH))
        rows = (_likeliest_first(self.system, table)[:_MOST_CORES] for table in tables)
        return Cores.of(self.system, joined(list(map(FaultSets.from_rows, rows)))).sets

    def halves(self, effort: float) -> FaultSets:
        """The smallest parts of light logicals that are at least half of them and are not
        discarded. The first to ask sets the effort of the search."""
        if self._halves is None:
            parts = [_halves(self.system, table) for table in self._search(effort)]
            self._halves = Cores.of(self.system, joined(parts)).sets
        return self._halves

    def _search(self, effort: float) -> list[Ints]:
        """A table for each weight. Those of a sector are not sets of the system's own columns."""
        if self.system.sectors:
            return []
        search = MinweightSettings(batches=1, effort=effort, trials=math.ceil(100 * effort))
        return listed_logicals(self.system, run_logicals(self.runner, search, self.seed, None))


def keeps_only_silent_shots(system: System) -> bool:
    """Whether every detector that can fire is post-selected."""
    return bool(np.isin(system.checks.indices, system.postselected).all())


def listed_floor(system: System, p: float, logicals: FaultSets, kept: Estimate) -> float:
    """The probability per kept shot that the odd columns are just one of these distinct sets."""
    probabilities = system.column_probabilities(p)
    acting = system.acting
    log_quiet = np.log1p(-np.bincount(system.site_of, probabilities * acting))
    log_odds = np.log(probabilities) - log_quiet[system.site_of]
    return float(products(log_odds, logicals).sum() * np.exp(log_quiet.sum()) / kept.high)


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
            rows = rows[~system.discards(system.checks.flips(FaultSets.from_rows(rows)))]
        if len(rows):
            break
    return FaultSets.from_rows(rows)
