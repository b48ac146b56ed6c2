"""The rate from draws at the halves of logicals, plus that of other failures from grown sets."""

from failfast.importance._forest import LARGEST
from failfast.importance._settings import PILOT_SETS
from failfast.importance._two_parts import TwoParts

_LEAST_EFFECTIVE = 10
_MOST_HEAVY = 0.03
"""The share of the rate that the largest sets may carry. Still larger ones then add less."""
_FAIR_TRY, _FEW = 10 * PILOT_SETS, 10


class GrownRate(TwoParts):
    @property
    def problem(self) -> str:
        if self.drawn.missed.effective < _LEAST_EFFECTIVE:
            return "the sets that were grown have given too few other failures"
        if self._is_heavy:
            return f"many others have {LARGEST} faults or more, and splitting finds those"
        return ""

    @property
    def is_hopeless(self) -> bool:
        missed = self.drawn.missed
        if missed.effective >= _LEAST_EFFECTIVE:
            return self._is_heavy
        return missed.trials >= _FAIR_TRY and missed.hits < _FEW

    def needed(self, width: float) -> float:
        return max(super().needed(width), _LEAST_EFFECTIVE / max(self.drawn.missed.effective, 1))

    @property
    def _is_heavy(self) -> bool:
        missed = self.drawn.missed
        return bool(missed.totals[LARGEST:].sum() > _MOST_HEAVY * self.total * missed.trials)
