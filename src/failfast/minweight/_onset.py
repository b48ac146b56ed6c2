"""The optimal onset, as a result."""

import math
from dataclasses import dataclass

from failfast.core import Estimate, InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class Onset:
    """The lightest fault sets that the best minimum-weight decoder fails on.

    `find_onset` returns it. Counts are of sets of expanded faults. With post-selection, they are of
    sets that are kept.

    Examples:
        >>> onset = failfast.find_onset(failfast.load_system("ut6-bitflip"))
        >>> onset.weight, onset.fails, f"{onset.rate(1e-4):.1e}"
        (3, 120, '1.2e-10')
    """

    weight: int | None
    """Half the weight of the lightest known logical, rounded up. None if none is known."""
    restrictions: int = 0
    """Sets of this weight that are part of a lightest logical, and so have a rival correction."""
    restrictions_error: float = 0.0
    """The standard error of `restrictions`, if it was sampled."""
    fails: int = 0
    """Those that the best decoder fails on; see `kind` for what sort of number this is."""
    fails_error: float = 0.0
    """The standard error of `fails`, if it was sampled."""
    faults: int
    """The number of faults, N."""
    divisor: float
    """The divisor b, which makes each fault's probability p/b."""
    site_size: int = 1
    """The system's: each fault can fall in so many ways, and the counts tell those apart."""
    complete: bool
    """Whether the distance is proven, and every logical that matters is taken into account."""
    sampled: bool = False
    """Whether the counts are estimates from a sample."""
    bound: bool = False
    """Whether `fails` is only a lower bound for this weight."""
    conditional: bool = False
    """Whether `fails` binds only decoders that correct every lighter set, as at odd distance."""
    decoder_fails: Estimate | None = None
    """Restrictions that the system's own decoder fails on. It may fail on other sets too."""
    notes: tuple[str, ...] = ()
    """What limits the meaning of the counts, as sentences."""

    @property
    def kind(self) -> str:
        """One of "exact", "estimate", "lower bound" and "estimated lower bound"."""
        if self.bound:
            return "estimated lower bound" if self.sampled else "lower bound"
        return "estimate" if self.sampled else "exact"

    @property
    def fraction(self) -> float:
        """f(weight): `fails` over all sets of this weight."""
        weight = self.weight or 0
        return float(self.fails / (math.comb(self.faults, weight) * self.site_size**weight))

    @property
    def fraction_error(self) -> float:
        """The standard error of `fraction`, if it was sampled."""
        return self.fraction * self.fails_error / self.fails if self.fails else 0.0

    def rate(self, p: float) -> float:
        """The probability of these fails at error rate p.

        It is a floor under the logical error rate, up to `fails_error` if that was sampled, and
        for the decoders that it binds if `conditional`.
        """
        if not 0 <= p <= self.divisor / 2:
            raise InputError(f"p must be from 0 to {self.divisor / 2:g}, not {p:g}")
        if not self.weight or not self.fails or not p:
            return 0.0
        q = p / self.divisor
        log_one = self.weight * math.log(q / self.site_size)
        log_one += (self.faults - self.weight) * math.log1p(-q)
        return math.exp(math.log(self.fails) + log_one)

    def __repr__(self) -> str:
        if self.weight is None:
            return " ".join(self.notes)
        fails = f"{self.fails:.4g} ± {self.fails_error:.2g}" if self.sampled else self.fails
        return (
            f"onset at weight {self.weight}: {fails} optimal fails, "
            f"a fraction of {self.fraction:.4g} ({self.kind})"
        )
