"""What a command that runs one technique works towards, in place of the quoted rates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from failfast.tasks._stages import Earlier


@dataclass(frozen=True, kw_only=True)
class Aim(ABC):
    """It says how far off it is. The controller sizes the rounds, and decides when to stop.

    Both methods take the technique's settings in the round that has ended, and its results.
    """

    most_growth: ClassVar[float] = 8.0
    """No round multiplies the work by more."""
    is_first_planned: ClassVar[bool] = False
    """Whether the first round may end the run as soon as it meets the aim."""

    @abstractmethod
    def needed(self, settings: Any, earlier: Earlier) -> float:
        """The factor on the work so far that would just meet it, or 0 if more would not help."""

    @abstractmethod
    def grown(self, settings: Any, earlier: Earlier, factor: float) -> Any:
        """Those for about this many times the work in all, or the same ones at a limit."""
