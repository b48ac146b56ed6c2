"""The fit's stage, its evidence, and the samples that would narrow it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING

from failfast.core import Counts, InputError
from failfast.sampling import SamplingSettings, sampled_at
from failfast.spectrum import FitSettings
from failfast.tasks import (
    RARE,
    RESTART,
    Declined,
    Evidence,
    Found,
    Inputs,
    Option,
    Stage,
    Standing,
    Technique,
    power_of_restart,
)

if TYPE_CHECKING:
    from failfast.spectrum import Fit

EXTRAPOLATED = 0.1
"""A fitted rate is an extrapolation once this share of it lies beyond the weights seen to fail,
or once whole faults, which it counts, could misstate the real probabilities by as much."""
_EXACT = 1e-6
"""So narrow an interval is a sum over weights at which every set was decoded, and no curve."""
_UNSAMPLED = 0.25
"""Otherwise it is an interpolation once this share is from weights with no sampled failure."""
_HANDICAP = 4.0
"""The fit's interval rests on a model, and narrows more slowly than the root of the work."""
_MOST_EFFORT = 1e9
"""What the settings of sampling accept."""


def _fit(settings: FitSettings, inputs: Inputs) -> object:
    """Fit the failure spectrum, within what the other techniques have proved."""
    from failfast.analysis._fit.constrained import fit_case
    from failfast.minweight import Onset
    from failfast.splitting import Splitting
    from failfast.weakspots import WeakSpots

    counts = inputs.get("counts", Counts)
    onset, splitting = inputs.optional("onset", Onset), inputs.optional("rates", Splitting)
    weak_spots = inputs.optional("weak_spots", WeakSpots)
    try:
        return fit_case(settings, counts, onset, splitting, inputs.system, weak_spots)
    except InputError as error:
        raise Declined(error) from None


def fitted_kind(fit: "Fit", p: float) -> str:
    if max(fit.extrapolated_share(p), fit.view_reach(p)) > EXTRAPOLATED:
        return "extrapolation"
    return "interpolation" if fit.unsampled_share(p) > _UNSAMPLED else "estimate"


def fit_evidence(fit: "Fit", p: float) -> Evidence:
    kind = "poor fit" if fit.poor else fitted_kind(fit, p)
    found = Evidence("fit", fit.rate(p), kind, fit.discard_rate(p).value, modelled=True)
    if kind == "estimate" and found.reach < _EXACT and fit.unsampled_share(p) < _EXACT:
        return replace(found, modelled=False, complete=True, bounded=True)
    return found


@lru_cache(maxsize=1)
def _remembered(fit: "Fit") -> Callable[[float], Evidence]:
    """Every round reads the same fit at every p, and an interval takes milliseconds."""
    return cache(partial(fit_evidence, fit))


def _evidence(found: Found, p: float) -> Iterator[Evidence]:
    if (fit := found.part("fit")) and math.isfinite(fit.view_reach(p)):
        shares_shots = bool(sampled_at(fit.counts, p)) and not sampled_at(found.part("direct"), p)
        uses = ("direct",) * shares_shots + ("splitting",) * fit.uses_splitting
        yield replace(_remembered(fit)(p), uses=uses)


def _options(settings: FitSettings, now: Standing) -> Iterator[Option]:
    fit, own = now.found.part("fit"), now.of("fit")
    if "sampling" in now.waiting or RARE in now.signs:
        return
    if any(each.confirms_itself for each in now.evidence):
        return
    if fit and not fit.view_reach(now.p) < min(now.width, EXTRAPOLATED):
        return
    # Nothing says what a first fit will cost, and near threshold a decoder may be very slow.
    if not own and now.answer.kind != "estimate":
        yield from _more_samples(now, RESTART)
    elif own and math.isfinite(own.reach):
        factor = now.needed(own)
        yield from _more_samples(
            now, factor if own.kind == "estimate" else max(factor, RESTART) ** 2
        )


def _defence(now: Standing) -> Iterator[Option]:
    """The pilot's samples are far too few to trust."""
    own, quoted = now.of("fit") if now.verdict == "disagree" else None, now.quoted
    if own and quoted and (own.rate.low > quoted.rate.high or own.rate.high < quoted.rate.low):
        yield from _more_samples(now, RESTART**3)


def _more_samples(now: Standing, factor: float) -> Iterator[Option]:
    """A larger effort plans afresh, since it reaches lighter weights."""

    def grown(was: SamplingSettings, factor: float) -> SamplingSettings:
        factor = power_of_restart(min(factor, _MOST_EFFORT / was.effort), math.floor)
        return replace(was, effort=was.effort * factor, shots=was.shots and was.shots * factor)

    if (sampling := now.settings["sampling"]) and not sampling.weights:
        yield Option(
            technique="sampling",
            evidence="fit",
            settings=grown,
            factor=power_of_restart(factor, math.ceil),
            least=RESTART,
            handicap=_HANDICAP,
        )


FIT = Technique(
    name="fit",
    title="the fit",
    section="The fit of the failure spectrum",
    settings=FitSettings,
    stages=(
        Stage(
            name="fit",
            rule="fit_spectrum",
            needs=("counts", "onset", "rates", "weak_spots"),
            run=_fit,
            identity=lambda settings, request: settings,
            provides="fit",
            gives="failfast.spectrum:Fit",
        ),
    ),
    targets={"fit": ("fit",)},
    evidence=_evidence,
    place=2,
    options=_options,
    defence=_defence,
    merged=lambda pool: {"fit": pool.again("fit")},
)
