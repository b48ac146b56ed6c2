"""The floors that the onset sets, and the share of a run that its search gets."""

import math
from collections.abc import Iterator
from dataclasses import astuple, replace
from typing import TYPE_CHECKING

from failfast.core import Estimate, Floor
from failfast.minweight._settings import MinweightSettings
from failfast.tasks import (
    Evidence,
    Found,
    power_of_restart,
)

if TYPE_CHECKING:
    from failfast.minweight._onset import Onset

CONDITIONAL = "conditional bound"
"""At odd distance, the onset binds only decoders that correct every lighter fault set."""
_SUPPORT_SHARE = 0.05
"""The part of the work that goes to a search for logicals which is still incomplete."""
_MOST_EFFORT, _MOST_TRIALS = 1e9, 1e8
"""What the settings accept."""


def floor_kind(onset: "Onset") -> str:
    return "estimated lower bound" if onset.sampled else "lower bound"


def onset_floor(onset: "Onset", p: float) -> Estimate:
    """`Onset.rate`, with the interval of a sampled count."""
    return onset_spread(onset).scaled(onset.rate(p))


def onset_spread(onset: "Onset") -> Estimate:
    """The interval of the count of fails, relative to that count."""
    relative = 1.96 * onset.fails_error / onset.fails if onset.fails else 0.0
    return Estimate(1.0, max(1 - relative, 0.0), 1 + relative)


def onset_evidence(onset: "Onset | None", p: float) -> Iterator[Evidence]:
    """These count per shot taken, so they are floors under the rate per kept shot as well."""
    if not onset or not onset.weight:
        return
    if onset.fails:
        kind = CONDITIONAL if onset.conditional else floor_kind(onset)
        yield Evidence("onset", Floor(onset_floor(onset, p)), kind)
    if (fails := onset.decoder_fails) and fails.value:
        kind = "estimated lower bound" if fails.low < fails.high else "lower bound"
        part = Estimate(*(onset.probability_of(count, p) for count in astuple(fails)))
        yield Evidence("decoder onset", Floor(part), kind)


def evidence(found: Found, p: float) -> Iterator[Evidence]:
    onset = found.part("onset")
    for each in onset_evidence(onset, p):
        if each.numbers.value and not (each.kind == CONDITIONAL and has_refuted_onset(found)):
            is_proven = each.kind == CONDITIONAL and found.cleared_weight >= onset.weight - 1
            yield replace(each, kind=floor_kind(onset)) if is_proven else each


def has_refuted_onset(found: Found) -> bool:
    """Whether the optimal onset is conditional, and the decoder breaks its condition: a lighter
    set has failed, or it has done better than the bound allows."""
    onset: Onset | None = found.part("onset")
    if not onset or not onset.conditional:
        return False
    lighter = (found.lightest_failure or math.inf) < (onset.weight or 0)
    # Where all lighter sets were tried, a sample of the decoder's fails is lower only by chance.
    cleared = found.cleared_weight >= (onset.weight or 0) - 1
    better = onset.decoder_fails and onset.decoder_fails.value < onset.fails
    return lighter or bool(better and not cleared)


def support(search: MinweightSettings, found: Found, work: float) -> MinweightSettings:
    """More of the search, if it is incomplete and has fallen behind the rest."""
    if not (logicals := found.part("logicals")) or logicals.complete:
        return search
    effort = min(_SUPPORT_SHARE * work, _MOST_EFFORT)
    most = min(effort / search.effort, _MOST_TRIALS / max(search.trials, 1))
    factor = power_of_restart(most, math.floor)
    return replace(search, effort=search.effort * factor, trials=search.trials * factor)
