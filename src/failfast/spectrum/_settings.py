"""What a user can say about a fit."""

from dataclasses import dataclass

from failfast.core import InputError

ANSATZES = (2, 3, 5, 6, 7, 8, 9, 10)
OBJECTIVES = ("likelihood", "chi2")
MAX_ONSET = 500
"""Far above any onset that can be studied. It bounds the time and memory of a fit."""


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """Settings of the fit to the failure spectrum."""

    ansatz: int | None = None
    """The paper's ansatz with 2, 3, 5 or 6 parameters; 7 to 10 add a second and third crossover.
    By default the curve is a spline. Either way the interval covers the choice of model."""
    onset_weight: int | None = None
    """The fewest faults that can make the decoder fail, if known. It narrows the interval."""
    onset_fraction: float | None = None
    """The fraction of fault sets that fail at `onset_weight`, if known."""
    pin_onset: bool = False
    """Take the onset's weight and fraction from the optimal decoder's, where that is computed."""
    explicit_terms: int = 0
    """With an ansatz: this many weights, from the onset up, get values of their own."""
    objective: str = "likelihood"
    """With an ansatz: `likelihood` (binomial), or `chi2` for the paper's least squares."""
    use_splitting: bool = False
    """Fit splitting's estimates of f(w) too. The two techniques then no longer check each other."""

    def __post_init__(self) -> None:
        if self.ansatz is not None and self.ansatz not in ANSATZES:
            choices = ", ".join(map(str, ANSATZES))
            raise InputError(f"the ansatz must be one of {choices}, not {self.ansatz!r}")
        if self.objective not in OBJECTIVES:
            raise InputError(f"the objective must be likelihood or chi2, not {self.objective!r}")
        if not 0 <= self.explicit_terms <= 20:
            raise InputError(f"explicit terms must number 0 to 20, not {self.explicit_terms}")
        if self.ansatz is None and (self.explicit_terms or self.objective == "chi2"):
            raise InputError("explicit terms and the chi2 objective need an ansatz, such as 5")
        check_onset(self.onset_weight, self.onset_fraction)
        if self.pin_onset and self.onset_weight is not None:
            raise InputError("give either pin_onset or an onset weight, not both")


def check_onset(weight: int | None, fraction: float | None) -> None:
    if weight is not None and not 1 <= weight <= MAX_ONSET:
        raise InputError(f"the onset weight must be from 1 to {MAX_ONSET}, not {weight}")
    if fraction is not None and not 0 < fraction <= 1:
        raise InputError(f"the onset fraction must be above 0 and at most 1, not {fraction:g}")
    if fraction is not None and weight is None:
        raise InputError("an onset fraction needs its onset weight")
