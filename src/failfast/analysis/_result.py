"""All that is known of one system under one decoder."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from failfast.analysis._gathered import Gathered
from failfast.core import Estimate, InputError, notebook_view, per_round

if TYPE_CHECKING:
    from failfast.analysis._answer import Answer


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Gathered):
    """What an analysis found for one system and decoder.

    `answer` gives the rate to quote. The attributes hold each technique's own result, or None if
    it has not run. In a notebook, a result shows its table and its figure.

    Examples:
        >>> result = failfast.analyze("rs3-circuit", p=1e-4, progress=False)
        >>> result.logicals.distance_low
        3
        >>> result.onset.rate(1e-4) < result.answer(1e-4).high
        True
    """

    @classmethod
    def of(cls, gathered: Gathered) -> "Result":
        """Private: the result of what has been gathered."""
        return cls(**{each.name: getattr(gathered, each.name) for each in fields(Gathered)})

    def answer(self, p: float | None = None) -> "Answer":
        """The logical error rate to quote, with its interval and its verdict.

        Args:
            p: A physical error rate. It may be left out if only one was asked for. One that was
                not asked for is answered by the techniques that reach it.

        Returns:
            The rate per shot, or with post-selection per kept shot.
        """
        from failfast.analysis._answer import answer

        if p is None and len(self.rates) > 1:
            asked = ", ".join(f"{rate:g}" for rate in self.rates)
            raise InputError(f"say at which p to answer: {self.name} was analysed at {asked}")
        p = self.rates[0] if p is None else p
        self.system.fault_probability(p)
        return answer(self, p)

    def per_round(self, rate: Estimate) -> Estimate:
        """A rate per shot as the rate at which independent rounds would have to fail to give it.

        Args:
            rate: Such as an `answer`.

        Returns:
            The rate per round, which is NaN unless the system's `rounds` are known.
        """
        if not self.system.rounds:
            return Estimate(math.nan, math.nan, math.nan)
        return per_round(rate, self.system.rounds, self.guess_rate)

    def __repr__(self) -> str:
        answers = "\n".join(f"p = {p:g}: {self.answer(p)}" for p in self.rates)
        found = (
            self.fit,
            self.logicals,
            self.onset,
            self.splitting,
            self.importance,
            self.weak_spots,
        )
        parts = (answers, self.shortfall, self.decoder_grounds, *self.warnings, *found)
        heading = f"{self.name}, decoded by {self.decoder}"
        return "\n\n".join([heading, *(str(p) for p in parts if p), *self.unfinished, *self.notes])

    def _repr_html_(self) -> str:
        return notebook_view(self)
