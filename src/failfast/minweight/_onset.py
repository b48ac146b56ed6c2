"""The optimal onset, as a result."""

import math
from dataclasses import dataclass, field

from failfast.core import Estimate, Seen, ViewError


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
    view_error: ViewError = field(default_factory=ViewError)
    """How far N faults of probability p/b are from the system's real noise."""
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

    @property
    def seen(self) -> Seen:
        """Private: what it shows of the sets that fail."""
        if not self.weight:
            return Seen()
        own, counts = self.decoder_fails, list[float]()
        counts += [self.fails] * (not self.sampled and not self.conditional)
        counts += [own.value] if own and own.low == own.high else []
        counted = tuple((self.weight, math.log(count)) for count in counts if count)
        return Seen(counted=counted, weights=(self.weight,) * bool(own and own.value))

    def rate(self, p: float) -> float:
        """The least that the probability of these fails can be at error rate p.

        It is a floor under the logical error rate, up to `fails_error` if that was sampled, and
        for the decoders that it binds if `conditional`.
        """
        return self.probability_of(self.fails, p)

    def probability_of(self, sets: float, p: float) -> float:
        """Private: a floor under the real probability of any so many sets of the onset's weight."""
        if not p:
            return 0.0
        match = self.view_error.at(p, self.divisor)
        if not self.weight or not sets:
            return 0.0
        log_one = self.weight * math.log(match.q / self.site_size)
        log_one += (self.faults - self.weight) * math.log1p(-match.q)
        return match.at_least(math.exp(math.log(sets) + log_one))

    def __repr__(self) -> str:
        if self.weight is None:
            return " ".join(self.notes)
        fails = f"{self.fails:.4g} ± {self.fails_error:.2g}" if self.sampled else self.fails
        return (
            f"onset at weight {self.weight}: {fails} optimal fails, "
            f"a fraction of {self.fraction:.4g} ({self.kind})"
        )
