"""The rate from draws at the halves of logicals, plus that of other failures from grown sets."""

from dataclasses import dataclass

from failfast.importance._settings import PILOT_SETS
from failfast.importance.proposals._two_parts import TwoParts
from failfast.importance.proposals.grown._forest import LARGEST

_LEAST_EFFECTIVE, _LEAST_TREES = 10, 200
"""Of the trees with a failure. A short run reaches the first sooner if it has missed the heaviest
trees, and then reads low. On bb6-circuit that has faded by the second."""
_MOST_HEAVY = 0.03
"""The share of the rate that the largest sets may carry. Still larger ones then add less."""
_FAIR_TRY, _FEW = 10 * PILOT_SETS, 10


@dataclass(frozen=True, eq=False)
class GrownRate(TwoParts):
    held: float

    @property
    def problem(self) -> str:
        if self._shortage > 1:
            return "the sets that were grown have given too few other failures"
        if self._is_heavy:
            return f"many others have {LARGEST} faults or more, and splitting finds those"
        return ""

    @property
    def is_hopeless(self) -> bool:
        missed = self.causes.missed
        if self._shortage <= 1:
            return self._is_heavy
        return missed.trials >= _FAIR_TRY and missed.hits < _FEW

    @property
    def scattered(self) -> float:
        """Sets past the largest add less than it does."""
        missed, listed = self.causes.missed, self.drawn.tally
        unseen = float(missed.totals[LARGEST:].sum())
        at_cores = 0.0 if listed.hits else self.held * min(3 / max(listed.trials, 1), 1)
        return unseen / max(missed.trials, 1) + at_cores

    def needed(self, width: float) -> float:
        return max(super().needed(width), self._shortage)

    @property
    def _shortage(self) -> float:
        missed = self.causes.missed
        return max(_LEAST_EFFECTIVE / max(missed.effective, 1), _LEAST_TREES / max(missed.hits, 1))

    @property
    def _is_heavy(self) -> bool:
        missed = self.causes.missed
        return bool(missed.totals[LARGEST:].sum() > _MOST_HEAVY * self.total * missed.trials)
