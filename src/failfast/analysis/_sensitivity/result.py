"""Which noise is to blame for a rate."""

import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from failfast.analysis._findings import Findings
from failfast.analysis._held import Held, drawn_failures, split_failures
from failfast.analysis._sensitivity.replay import save_failures
from failfast.analysis._sensitivity.scores import Scores
from failfast.circuits import sources_of
from failfast.core import Estimate, InputError, did_you_mean
from failfast.system import FaultSets, Program, System


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivity:
    """How strongly the logical error rate follows each source of noise.

    A source's sensitivity is ∂ ln P / ∂ ln (its strength), with the decoder held fixed: 1% less of
    that noise gives about so many percent fewer failures. `sensitivity` returns it.

    Examples:
        >>> system = failfast.load_system("rs3-circuit")
        >>> found = failfast.sensitivity(system, failfast.Matching(system), p=1e-4)
        >>> next(iter(found.sources)), round(found.slope.value)
        ('two-qubit gate', 2)
    """

    system: System
    """The decoding problem."""
    p: float
    """The physical error rate."""
    by: str
    """What the sources are: "kind", "tag", "qubit" or "round"."""
    held: Held
    """Private: the failures behind it."""
    dominant: FaultSets = field(default_factory=lambda: FaultSets.from_lists([]))
    """Private: typical failures, without the faults that they do not need."""

    @cached_property
    def sources(self) -> dict[str, Estimate]:
        """The sensitivity of each source with its 95% interval, from the largest."""
        named = zip(self._scores.sources.names, self._estimates[:-1], strict=True)
        return dict(sorted(named, key=lambda pair: -pair[1].value))

    @property
    def slope(self) -> Estimate:
        """∂ ln P / ∂ ln p, which is the sum over all sources that are not held."""
        return self._estimates[-1]

    @property
    def rate(self) -> Estimate:
        """The logical error rate at p."""
        return self.held.rate

    @property
    def problems(self) -> tuple[str, ...]:
        """A sentence for each reason to doubt these numbers."""
        return self.held.problems

    @property
    def makeup(self) -> str:
        """Under loss, a sentence with the losses and the Pauli faults of a typical failure."""
        system, failures = self.system, self.held.failures
        if not isinstance(system.simulation, Program):
            return ""
        is_loss = np.isin(np.arange(system.columns), system.simulation.losses)
        is_pauli = ~is_loss & (np.arange(system.columns) < system.first_coin)
        shares = np.repeat(failures.weights / failures.weights.sum(), failures.faults.weights)
        held = np.bincount(failures.faults.columns, shares, system.columns)
        losses, paulis, *usual = (
            f"{counts[kind].sum():.3g}"
            for counts in (held, system.column_probabilities(self.p))
            for kind in (is_loss, is_pauli)
        )
        return (
            f"At p = {self.p:g} a typical failure has {losses} losses and {paulis} Pauli faults "
            f"that the decoder can see. The average shot has {usual[0]} and {usual[1]}."
        )

    def divided(self, by: str) -> "Sensitivity":
        """The same failures, with the noise divided into other sources.

        Args:
            by: "kind", "tag", "qubit" or "round".

        Returns:
            Their `Sensitivity`.
        """
        if by == self.by:
            return self
        return self._divisions.setdefault(by, replace(self, by=by))

    def scaled(self, source: str, factor: float) -> Estimate:
        """The logical error rate if one source were stronger or weaker, under the same decoder.

        A factor that the failures cannot support is refused with an `InputError`.

        Args:
            source: One of the names in `sources`.
            factor: The factor on its strength.

        Returns:
            The rate with its 95% interval.
        """
        if source not in (names := self._scores.sources.names):
            raise InputError(f"there is no source {source!r}. {did_you_mean(source, names)}")
        if not 0 <= factor < math.inf:
            raise InputError(f"the factor on a source cannot be {factor:g}")
        ratio, rate = self._scores.ratio(names.index(source), factor), self.rate
        # The two errors come from the same failures, so they are added as if fully correlated.
        return Estimate(*(min(a * b, 1.0) for a, b in zip(_ends(rate), _ends(ratio), strict=True)))

    def save_failures(self, folder: str | os.PathLike[str]) -> None:
        """Write the dominant failures as syndromes, and as circuits with those faults inserted.

        Args:
            folder: It is made if need be. The manual lists its files.
        """
        save_failures(self.system, self.dominant, folder)

    @cached_property
    def _divisions(self) -> dict[str, "Sensitivity"]:
        """Each takes an analysis of the circuit, and a table and a figure ask for the same ones."""
        return {}

    @cached_property
    def _scores(self) -> Scores:
        sources = sources_of(self.system, self.by, self.p)
        return Scores(self.system, self.p, sources, self.held.failures)

    @cached_property
    def _estimates(self) -> list[Estimate]:
        return self._scores.sensitivities()

    def __repr__(self) -> str:
        lines = [f"{name}: {value}" for name, value in list(self.sources.items())[:20]]
        heading = f"Sensitivities by {self.by} at p = {self.p:g}, where the slope is {self.slope}"
        return "\n".join([heading, *lines, *self.problems])


def _ends(rate: Estimate) -> tuple[float, float, float]:
    return rate.value, rate.low, rate.high


def sensitivity_of(found: Findings, p: float, by: str, quoted: str = "") -> Sensitivity | None:
    """From the failures held at p, if any are of all kinds: the quoted technique's first."""
    if found.discards_late:
        return None
    samples = filter(
        None, (drawn_failures(found.importance, p), split_failures(found.splitting, p))
    )
    held = min(samples, key=lambda h: (bool(h.problems), h.technique != quoted), default=None)
    return held and Sensitivity(system=found.system, p=p, by=by, held=held)
