"""All that is known of one system under one decoder."""

import math
from dataclasses import dataclass, field
from typing import Any, Self, overload

import numpy as np

from failfast.analysis._answer import Answer
from failfast.analysis._findings import Findings
from failfast.analysis._tables.conclusions import Conclusions
from failfast.analysis._tables.stored import stored_answer, stored_discard_rate
from failfast.circuits import is_stability_experiment
from failfast.core import (
    Counts,
    Estimate,
    InputError,
    Metadata,
    Rate,
    did_you_mean,
    notebook_view,
    numbers_of,
    per_round,
    with_numbers,
)
from failfast.importance import Importance
from failfast.minweight import Logicals, Onset
from failfast.records import (
    COLUMNS,
    StoredFit,
    StoredImportance,
    StoredLogicals,
    StoredOnset,
    StoredSplitting,
    StoredWeakSpots,
    Table,
    Tables,
)
from failfast.spectrum import Fit
from failfast.splitting import Splitting
from failfast.system import System
from failfast.weakspots import WeakSpots


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What an analysis found for one system and decoder.

    `answer` gives the rate to quote. `fit`, `splitting` and the like hold each technique's own
    result, or None if it has not run. From `open_results` they hold what it concluded, and compute
    nothing. In a notebook, a result shows its table and its figure.

    Examples:
        >>> result = failfast.analyze("rs3-circuit", p=1e-4, progress=False)
        >>> result.logicals.distance_low
        3
        >>> result.onset.rate(1e-4) < result.answer(1e-4).high
        True
    """

    name: str
    """The system's name in tables and in the report."""
    system: System
    """The decoding problem."""
    decoder: str
    """The decoder's name and all its settings."""
    rates: tuple[float, ...]
    """The physical error rates that were asked for."""
    seeds: tuple[int, ...] = ()
    """The random seeds: more than one if runs were merged."""
    counts: Counts | None = None
    """The samples behind the fit."""
    direct: Counts | None = None
    """Direct samples at the requested error rates, which the fit has not seen."""
    core_seconds: dict[str, float] = field(default_factory=dict)
    """For each stage."""
    decodes: int | None = None
    """The syndromes that were decoded in all. None for a run that did not record them."""
    precision: float | None = None
    """The precision that was asked for, if any."""
    shortfall: str = ""
    """If that precision was not reached: why, and what reaching it would cost."""
    unfinished: tuple[str, ...] = ()
    """A sentence for each stage with jobs left to run."""
    notes: tuple[str, ...] = ()
    """Why a part is missing from a finished run, and what a merge left out."""
    decoder_grounds: str = ""
    """How the decoder did in the trial that chose it, or what it does not see."""
    metadata: Metadata = field(default_factory=dict)
    """What the system's name or the config says of it, such as its distance `d`."""
    target_rate: float | None = None
    """The rate per round for which its family's distance was asked, if any was."""
    grows_with_rounds: bool = True
    """False for a stability experiment, or if its family has shown that the rate does not. There
    is then no rate per round."""
    versions: dict[str, str] = field(default_factory=dict)
    """For a stored result, those of failfast and its libraries that concluded it."""
    superseded: tuple[float, ...] = ()
    """Private: the `rates` at which its store has a later result of this name and decoder."""
    tables: Tables
    """Private: what was concluded."""

    @classmethod
    def of(cls, found: Findings, **about: Any) -> Self:
        """Private: a result that concludes from these findings, as far as it is asked to."""
        own = {name: getattr(found, name) for name in ("system", "rates", "counts", "direct")}
        own["grows_with_rounds"] = not is_stability_experiment(found.system)
        return cls(tables=Conclusions(found), **(own | about))

    @property
    def findings(self) -> Findings | None:
        """Private: the techniques' own results, which a store does not keep."""
        return self.tables.found if isinstance(self.tables, Conclusions) else None

    @property
    def current_rates(self) -> tuple[float, ...]:
        """Private: the `rates` at which it belongs in a family."""
        return tuple(p for p in self.rates if p not in self.superseded)

    def answer(self, p: float | None = None) -> Answer:
        """The logical error rate to quote, with its interval and its verdict.

        Args:
            p: A physical error rate. It may be left out if only one was asked for. One that was
                not asked for is answered by the techniques that reach it. A stored result reads
                it off their curves, or raises an `InputError`.

        Returns:
            The rate per shot, or with post-selection per kept shot.
        """
        if p is None and len(self.rates) > 1:
            asked = ", ".join(f"{rate:g}" for rate in self.rates)
            raise InputError(f"say at which p to answer: {self.name} was analysed at {asked}")
        p = self.rates[0] if p is None else p
        if isinstance(self.tables, Conclusions):
            return self.tables.answer(p)
        return stored_answer(self.tables, p)

    @overload
    def per_round(self, rate: Estimate) -> Estimate: ...
    @overload
    def per_round(self, rate: Answer | Rate) -> Rate: ...
    def per_round(self, rate: Answer | Rate) -> Rate:
        """A rate per shot as the rate at which independent rounds would have to fail to give it.

        Args:
            rate: Such as an `answer`.

        Returns:
            The rate per round, which is NaN unless the system's `rounds` are known. That of a
            bound is a bound.
        """
        if not self.system.rounds or not self.grows_with_rounds:
            return Estimate(math.nan, math.nan, math.nan)
        rate = rate.rate if isinstance(rate, Answer) else rate
        guess = self.tables.summary["guess_rate"]
        return with_numbers(rate, per_round(numbers_of(rate), self.system.rounds, guess))

    @property
    def discards(self) -> bool:
        """Whether post-selection or the decoder may discard a shot."""
        if self.findings:
            return bool(self.system.postselected.size) or self.findings.discards_late
        return bool(self.system.postselected.size or self.table("answer")["discard_high"].any())

    def discard_rate(self, p: float) -> Estimate:
        """The probability that a shot is discarded at physical error rate p."""
        if isinstance(self.tables, Conclusions):
            return self.tables.discard_rate(p)
        if not self.discards:
            return Estimate(0.0, 0.0, 0.0)
        return stored_discard_rate(self.tables, p)

    def table(self, name: str) -> Table:
        """One of its tables, such as "rates", as columns by name that `pandas.DataFrame` takes."""
        if name not in COLUMNS:
            raise InputError(f"there is no table {name!r}. {did_you_mean(name, COLUMNS)}")
        table = self.tables.table(name)
        if not self.grows_with_rounds:
            empty = (title for title in table if title.startswith("per_round"))
            table = {**table, **{title: table[title] * math.nan for title in empty}}
        # The findings know neither their decoder nor whether more will come.
        if name == "system":
            return {**table, "decoder": np.full_like(table["hash"], self.decoder)}
        if name == "answer":
            return {**table, "finished": np.full(len(table["p"]), not self.unfinished)}
        return table

    @property
    def cleared_weight(self) -> int:
        """The largest w for which every set of up to w faults was decoded or is proven correctable.

        No failure of so few faults is missing from the answer, however rare it is.
        """
        return int(self.tables.summary["cleared_weight"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before quoting a rate: of how the system was read, and of its decoder."""
        if isinstance(self.tables, Conclusions):
            return self.tables.warnings
        return self.tables.remarks("result")

    @property
    def fit(self) -> Fit | StoredFit | None:
        """The fitted failure spectrum."""
        return self.findings.fit if self.findings else StoredFit.of(self.tables, self.counts)

    @property
    def logicals(self) -> Logicals | StoredLogicals | None:
        """The distance and the lightest logicals."""
        return self.findings.logicals if self.findings else StoredLogicals.of(self.tables)

    @property
    def onset(self) -> Onset | StoredOnset | None:
        """The lightest failures of the best decoder."""
        return self.findings.onset if self.findings else StoredOnset.of(self.tables)

    @property
    def splitting(self) -> Splitting | StoredSplitting | None:
        """The chains of failures, held to the floors that the other techniques have found."""
        if self.findings:
            return self.findings.splitting
        return StoredSplitting.of(self.tables, self.rates)

    @property
    def importance(self) -> Importance | StoredImportance | None:
        """The independent, weighted draws of failures."""
        return self.findings.importance if self.findings else StoredImportance.of(self.tables)

    @property
    def weak_spots(self) -> WeakSpots | StoredWeakSpots | None:
        """The light failing sets that were found (`failing`), and the weights that were cleared."""
        return self.findings.weak_spots if self.findings else StoredWeakSpots.of(self.tables)

    def __repr__(self) -> str:
        answers = "\n".join(f"p = {p:g}: {self.answer(p)}" for p in self.rates)
        names = ("fit", "logicals", "onset", "splitting", "importance", "weak_spots")
        found = (getattr(self, name) for name in names)
        parts = (answers, self.shortfall, self.decoder_grounds, *self.warnings, *found)
        heading = f"{self.name}, decoded by {self.decoder}"
        return "\n\n".join([heading, *(str(p) for p in parts if p), *self.unfinished, *self.notes])

    def _repr_html_(self) -> str:
        return notebook_view(self)
