"""What kind of number each technique gives: an estimate, an extrapolation or a bound."""

from failfast.core import Estimate, Point
from failfast.importance import RateDraws
from failfast.minweight import Onset
from failfast.spectrum import Fit
from failfast.splitting import Splitting

EXTRAPOLATED = 0.1
"""A fitted rate is an extrapolation once this share of it lies beyond the weights seen to fail,
or once whole faults, which it counts, could misstate the real probabilities by as much."""
_UNSAMPLED = 0.25
"""Otherwise it is an interpolation once this share is from weights with no sampled failure."""


def sampled_kind(point: Point) -> str:
    return "estimate" if point.errors else "upper bound"


def fitted_kind(fit: Fit, p: float) -> str:
    if max(fit.extrapolated_share(p), fit.view_reach(p)) > EXTRAPOLATED:
        return "extrapolation"
    return "interpolation" if fit.unsampled_share(p) > _UNSAMPLED else "estimate"


def split_kind(splitting: Splitting) -> str:
    return "estimate" if splitting.converged else "unconverged"


def drawn_kind(draws: RateDraws) -> str:
    if not draws.rate.value:
        return "upper bound" if draws.tuning.complete else "unconverged"
    if draws.is_floor:
        return "estimated lower bound"
    return "unconverged" if draws.doubt else "estimate"


def floor_kind(onset: Onset) -> str:
    return "estimated lower bound" if onset.sampled else "lower bound"


def onset_floor(onset: Onset, p: float) -> Estimate:
    """`Onset.rate`, with the interval of a sampled count."""
    return onset_spread(onset).scaled(onset.rate(p))


def onset_spread(onset: Onset) -> Estimate:
    """The interval of the count of fails, relative to that count."""
    relative = 1.96 * onset.fails_error / onset.fails if onset.fails else 0.0
    return Estimate(1.0, max(1 - relative, 0.0), 1 + relative)
