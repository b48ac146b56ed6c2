"""The results behind one target, and the fits to them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from failfast.analysis import Case, JobResults, Result, collect, fit_case
from failfast.core import Counts, Estimate, InputError
from failfast.minweight import Logicals, Onset
from failfast.paper._measured import lightest_met, measured_fractions, thinned
from failfast.paper._targets import EXPERIMENTS, Need, case_named, job_files, measuring
from failfast.spectrum import EXACT, AnsatzFit, Fit, FitSettings, Observations, fit_ansatz
from failfast.splitting import Splitting
from failfast.store import read_job_file, read_provenance
from failfast.study import Study
from failfast.system import System

T = TypeVar("T")

FEW_FAILURES = 10
"""A point with fewer failures is marked as undersampled: its error is over 30%."""
FEW_POINTS = 5
"""So is a fit with fewer well-sampled points than the usual ansatz has parameters."""


class Data:
    """Reads only the jobs that were declared, so that no figure depends on what else has run."""

    def __init__(self, study: Study, needs: Iterable[Need]) -> None:
        self.study, self._needs = study, frozenset(needs)
        self._fits: dict[str, Fit | None] = {}
        self._measured: dict[str, Result] = {}

    def case(self, name: str) -> Case:
        return case_named(self.study, name)

    @property
    def measures_any(self) -> bool:
        return any(need.stage == "round" for need in self._needs)

    def has_chains(self, name: str) -> bool:
        return Need(name, "rates") in self._needs

    def measured(self, name: str, group: str | None = None) -> Result | None:
        """From the techniques that suit the system best, if the study has a case for that."""
        if name not in self._measured and (need := measuring(name)) in self._needs:
            self._measured[name] = collect(self.study, self.case(need.case))
        if not (whole := self._measured.get(name)) or not group:
            return whole
        found = whole.findings.groups.get(group) if whole.findings else None
        return Result.of(found, name=whole.name, decoder=whole.decoder) if found else None

    def optional(self, name: str, stage: str, kind: type[T]) -> T | None:
        """None if the target does without this stage, or the stage had no answer."""
        if Need(name, stage) not in self._needs:
            return None
        return JobResults(self.study, self.case(name)).optional(stage, kind)

    def get(self, name: str, stage: str, kind: type[T]) -> T:
        if (found := self.optional(name, stage, kind)) is None:
            raise InputError(f"{name} has no result from its stage {stage!r}")
        return found

    def system(self, name: str) -> System:
        return self.get(name, "system", System)

    def counts(self, name: str) -> Counts:
        return self.get(name, "counts", Counts)

    def logicals(self, name: str) -> Logicals:
        return self.get(name, "logicals", Logicals)

    def onset(self, name: str) -> Onset | None:
        return self.optional(name, "onset", Onset)

    def splitting(self, name: str) -> Splitting:
        return self.get(name, "rates", Splitting)

    def chain_seconds(self, name: str) -> list[float]:
        paths = job_files(self.study, [Need(name, "chain")])
        return [read_provenance(path)["core_seconds"] for path in paths]

    def experiment(self, name: str, kind: type[T]) -> T:
        return read_job_file(EXPERIMENTS[name].job_file(self.study), kind)

    def fit_settings(self, name: str) -> FitSettings:
        """As in the paper, an onset that is not given is the lightest failure that was met."""
        settings, measured = self.case(name).fit or FitSettings(ansatz=5), self.measured(name)
        if settings.onset_weight or settings.pin_onset or not measured:
            return settings
        return replace(settings, onset_weight=lightest_met(measured, self.counts(name)))

    def fit(self, name: str) -> Fit | None:
        """As the config says, or with fewer parameters if too few points have failures."""
        if name not in self._fits:
            self._fits[name] = self._fit(name)
        return self._fits[name]

    def _fit(self, name: str) -> Fit | None:
        wanted, counts = self.fit_settings(name), self.counts(name)
        onset, splitting = self.onset(name), self.optional(name, "rates", Splitting)
        sizes = (size for size in (3, 2) if size < (wanted.ansatz or 0))
        for settings in (wanted, *(replace(wanted, ansatz=n, explicit_terms=0) for n in sizes)):
            free = (settings.ansatz or 2) - 1 + settings.explicit_terms
            if _failing(counts) > free:
                return fit_case(settings, counts, onset, splitting)
        return None

    def ansatz(self, name: str, size: int, group: str | None = None) -> AnsatzFit | None:
        """One ansatz through the fixed-weight samples alone, from the onset weight of `fit`."""
        counts = self.counts(name).group(group) if group else self.counts(name)
        counts = replace(counts, points=counts.by_weight)
        if _failing(counts) < size or (fit := self.fit(name)) is None:
            return None
        objective = self.fit_settings(name).objective
        return fit_ansatz(Observations.of(counts), size, fit.onset_weight, objective=objective)

    def refit(self, name: str) -> AnsatzFit | None:
        """The 5-parameter ansatz through the measured f(w), and the samples heavier than those."""
        if not (found := self.measured(name)) or not (known := thinned(measured_fractions(found))):
            return None
        counts = self.counts(name)
        heavier = tuple(pt for pt in counts.by_weight if (pt.weight or 0) > max(known))
        if len(known) + len(heavier) < FEW_POINTS:
            return None
        worths = {w: (f.value, _worth(f)) for w, f in known.items()}
        data = Observations.of(replace(counts, points=heavier, enumerated=()), worths)
        return fit_ansatz(data, 5, min(lightest_met(found, counts) or min(known), min(known)))

    def potential(self, name: str) -> AnsatzFit | None:
        """The 5-parameter ansatz that starts at the optimal onset and meets the heavier samples."""
        onset, counts = self.onset(name), self.counts(name)
        # A curve through a mere floor would pass for a guess at the best decoder.
        if not (onset and onset.weight and onset.fails and onset.complete) or onset.bound:
            return None
        heavier = tuple(pt for pt in counts.by_weight if (pt.weight or 0) > onset.weight)
        counts = replace(counts, points=heavier, enumerated=())
        if _failing(counts) < 3:
            return None
        data = Observations.of(counts, {onset.weight: (onset.fraction, EXACT)})
        return fit_ansatz(data, 5, onset.weight)


def is_undersampled(counts: Counts) -> bool:
    return sum(point.errors >= FEW_FAILURES for point in counts.points) < FEW_POINTS


def _worth(fraction: Estimate) -> float:
    """The failures that would give so wide an interval, and at most those for 10%: the errors of
    neighbouring weights go together, so no stretch of the curve may outweigh the rest."""
    return (3.92 / max(math.log(fraction.high / fraction.low), 0.2)) ** 2


def _failing(counts: Counts) -> int:
    """The points that say something about the level of the curve, under either objective."""
    return sum(0 < point.errors < point.kept for point in counts.points + counts.enumerated)
