"""Settings of the minimum-weight analysis."""

from dataclasses import dataclass

from failfast.core import MOST_JOBS, InputError, check_range


@dataclass(frozen=True, kw_only=True)
class MinweightSettings:
    """How much work goes into the distance, the logicals and the onset."""

    batches: int = 2
    """How many jobs share the exact enumeration. Each also makes `trials` trials of its own."""
    effort: float = 20.0
    """The most work for the exact enumeration, in units of about one core-second. It is counted in
    steps of the decision tree, so results do not depend on the machine."""
    trials: int = 1000
    """Trials of the decoder-driven search in each batch, where the exact enumeration is out of
    reach. A trial on a large matrix counts as several."""
    always_search: bool = False
    """Run the decoder-driven search even if the logicals are known, to see how it converges."""
    precision: float = 0.01
    """The relative standard error to aim at, where the onset is too large to count exactly."""
    decodes: int = 1000
    """How many restrictions (halves of lightest logicals) the decoder is tried on; 0 for none."""

    def __post_init__(self) -> None:
        check_range("batches", self.batches, 1, MOST_JOBS)
        check_range("trials", self.trials, 0, 10**8)
        check_range("decodes", self.decodes, 0, 10**8)
        if not 0 < self.effort <= 1e9:
            raise InputError(f"effort must be above 0 and at most 1e9, not {self.effort}")
        if not 0 < self.precision < 1:
            raise InputError(f"precision must be between 0 and 1, not {self.precision}")
