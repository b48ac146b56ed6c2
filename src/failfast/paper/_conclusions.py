"""Tables that the paper lacks: what we measure, and its findings held against that."""

import math
from collections.abc import Iterator
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from failfast.analysis import fitted_kind
from failfast.core import Estimate, ratio_of
from failfast.minweight import Onset, onset_spread
from failfast.paper._data import Data
from failfast.paper._measured import is_measured, lightest_met, measured_fractions, measured_rates
from failfast.paper._pair import ansatz_rates
from failfast.paper._tables import Tabular
from failfast.paper._targets import BITFLIP, BPLSD, CIRCUIT, MEASURED
from failfast.paper._y1 import KINDS, PUBLISHED, our_fractions, sampled_fraction
from failfast.records import table_of
from failfast.spectrum import Fit

Range = tuple[float, float]

_HIGH_P, _LOW_P = 1e-3, 1e-4
_SAMPLED_P = 5e-3
"""Both decoders fail often enough here to be sampled, even on the largest code."""
_ABOVE, _BELOW = (1.0, math.inf), (0.0, 1.0)
_WELL_ABOVE, _SLIGHTLY_ABOVE, _CLOSE = (10.0, math.inf), (1.0, 3.0), (1 / 3, 3.0)
"""Our readings of the paper's words."""
_BASES = ("measured", "fitted", "extrapolated", "poor fit")
"""From the firmest."""


class Finding(NamedTuple):
    number: Estimate
    basis: str


class Check(NamedTuple):
    topic: str
    system: str
    quantity: str
    found: Finding | None
    claimed: Range | None = None

    @property
    def verdict(self) -> str:
        """An extrapolation settles nothing, since the paper's claims rest on one."""
        if not self.claimed:
            return "no claim"
        if not self.found or self.found.basis in _BASES[2:]:
            return "open"
        (least, most), number = self.claimed, self.found.number
        if least <= number.low and number.high <= most:
            return "holds"
        return "fails" if number.high < least or number.low > most else "open"


def measured(data: Data) -> Tabular:
    rows = []
    for name in MEASURED:
        if result := data.measured(name):
            spent = sum(result.core_seconds.values())
            for answer in map(result.answer, result.rates):
                numbers = (answer.p, answer.value, answer.low, answer.high)
                grounds = (answer.kind, answer.technique, answer.verdict)
                rows.append((name, *numbers, *grounds, spent, result.shortfall))
    columns = {
        "system": str,
        **dict.fromkeys(("p", "rate", "low", "high"), float),
        **dict.fromkeys(("kind", "technique", "verdict"), str),
        "system_core_seconds": float,
        "shortfall": str,
    }
    return Tabular(
        table_of(columns, rows), lambda row: {k: v for k, v in row.items() if k != "shortfall"}
    )


def y1_spectrum(data: Data) -> Tabular:
    rows = []
    for kind, group in KINDS.items():
        ours = our_fractions(data, group)
        for point in PUBLISHED:
            theirs = sampled_fraction(point, group)
            found, source = ours.get(point.weight or 0, (None, ""))
            ratio = ratio_of(found, theirs) if found and found.value else None
            own, over = (astuple(each) if each else (None,) * 3 for each in (found, ratio))
            rows.append((kind, point.weight, *own, source, theirs.value, *over))
    columns = {
        "failures": str,
        "weight": int,
        **dict.fromkeys(("fraction", "low", "high"), float),
        "from": str,
        **dict.fromkeys(("paper", "over_paper", "over_paper_low", "over_paper_high"), float),
    }
    return Tabular(table_of(columns, rows))


def conclusions(data: Data) -> Tabular:
    rows = []
    for check in (*_decoders(data), *_codes(data), *_onsets(data), *_ansatzes(data)):
        number = astuple(check.found.number) if check.found else (None,) * 3
        basis, claimed = check.found.basis if check.found else "", check.claimed or (None, None)
        rows.append((*check[:3], *number, basis, *claimed, check.verdict))
    columns = {
        **dict.fromkeys(("topic", "system", "quantity"), str),
        **dict.fromkeys(("value", "low", "high"), float),
        "basis": str,
        **dict.fromkeys(("claimed_from", "claimed_to"), float),
        "verdict": str,
    }
    return Tabular(table_of(columns, rows))


def _decoders(data: Data) -> Iterator[Check]:
    for relay, bplsd in zip(CIRCUIT["bb"], BPLSD, strict=True):
        for p in (_SAMPLED_P, _HIGH_P, _LOW_P):
            found = _ratio(_rate(data, bplsd, p), _rate(data, relay, p))
            yield Check("decoders", relay, f"BP-LSD over Relay at p = {p:g}", found, _ABOVE)


def _codes(data: Data) -> Iterator[Check]:
    """The paper expects the two larger pairs to cross between these error rates."""
    for index, (bicycle, surface) in enumerate(zip(CIRCUIT["bb"], CIRCUIT["rs"], strict=True)):
        for p, claimed in ((_HIGH_P, _BELOW), (_LOW_P, _ABOVE)):
            found = _ratio(_rate(data, bicycle, p), _rate(data, surface, p))
            quantity = f"over one {surface} at p = {p:g}"
            yield Check("codes", bicycle, quantity, found, claimed if index else None)


def _onsets(data: Data) -> Iterator[Check]:
    claims = dict.fromkeys(CIRCUIT["rs"], _SLIGHTLY_ABOVE)
    claims |= dict.fromkeys(CIRCUIT["bb"][1:], _WELL_ABOVE)
    for code in (*CIRCUIT["bb"], *CIRCUIT["rs"]):
        onset = data.onset(code)
        if not onset or not onset.weight or not onset.fails:
            continue
        optimal = Finding(optimal_fraction(onset), "measured")
        for name in (code, *(each for each in BPLSD if each.startswith(code))):
            found = _ratio(_fraction(data, name, onset.weight), optimal)
            quantity = f"f({onset.weight}) over the optimal decoder's"
            yield Check("onset", name, quantity, found, claims.get(name))
            if (result := data.measured(name)) and (met := lightest_met(result, data.counts(name))):
                least = min(result.cleared_weight + 1, met)
                lightest = Finding(Estimate(met, least, met), "measured")
                yield Check("onset", name, "faults in the lightest failure", lightest)


def optimal_fraction(onset: Onset) -> Estimate:
    """Where some logicals or fails were not counted, nothing limits it from above."""
    found = onset_spread(onset).scaled(onset.fraction)
    if onset.conditional and not onset.complete:
        found = replace(found, low=0.0)
    return replace(found, high=math.inf) if onset.bound or not onset.complete else found


def _ansatzes(data: Data) -> Iterator[Check]:
    """The figures' own ansatz brings its band. The others are one curve each."""
    circuits = (*CIRCUIT["bb"], *BPLSD, *CIRCUIT["rs"])
    for name in (*(name for names in BITFLIP.values() for name in names), *circuits):
        if not (rate := _rate(data, name, _LOW_P)) or rate.basis != "measured":
            continue
        for size in (2, 3, 5, 6):
            if model := _ansatz_rate(data, name, size):
                found = _ratio(Finding(model, "measured"), rate)
                quantity = f"{size} parameters over the measured rate at p = {_LOW_P:g}"
                claimed = _CLOSE if size == 5 and name in circuits else None
                yield Check("ansatz", name, quantity, found, claimed)
        if worst := _worst_of_refit(data, name):
            quantity = "5 parameters through the measured f(w), over the measured rate farthest off"
            yield Check("ansatz", name, quantity, Finding(worst, "fitted"))


def _worst_of_refit(data: Data, name: str) -> Estimate | None:
    """It shows whether the form of the ansatz can follow the whole range at all. It is no
    prediction, and so tests no claim of the paper."""
    if not ((result := data.measured(name)) and (fit := data.refit(name))):
        return None
    rates = measured_rates(result, "")
    model = ansatz_rates(fit.curve, data.counts(name), rates.x, "").y
    worst = int(np.argmax(np.maximum(model / rates.high, rates.low / model)))
    return Estimate(
        *(float(model[worst] / each[worst]) for each in (rates.y, rates.high, rates.low))
    )


def _ansatz_rate(data: Data, name: str, size: int) -> Estimate | None:
    if size == 5:
        own = data.fit(name)
        return own.rate(_LOW_P) if own and own.ansatz and own.ansatz.size == size else None
    if not (fit := data.ansatz(name, size)):
        return None
    (value,) = ansatz_rates(fit.curve, data.counts(name), np.array([_LOW_P]), "").y
    return Estimate(*[float(value)] * 3)


def _basis(fit: Fit, *, is_beyond: bool) -> str:
    return "poor fit" if fit.poor else "extrapolated" if is_beyond else "fitted"


def _rate(data: Data, name: str, p: float) -> Finding | None:
    result = data.measured(name)
    if result and p in result.rates and is_measured(answer := result.answer(p)):
        return Finding(answer.numbers, "measured")
    if not (fit := data.fit(name)):
        return None
    is_beyond = fitted_kind(fit, p) == "extrapolation"
    return Finding(fit.rate(p), _basis(fit, is_beyond=is_beyond))


def _fraction(data: Data, name: str, weight: int) -> Finding | None:
    if (result := data.measured(name)) and (found := measured_fractions(result).get(weight)):
        return Finding(found, "measured")
    if not (fit := data.fit(name)):
        return None
    failing = (point.weight for point in fit.counts.by_weight if point.weight and point.errors)
    is_beyond = weight < min(failing, default=math.inf)
    return Finding(fit.spectrum(weight), _basis(fit, is_beyond=is_beyond))


def _ratio(above: Finding | None, below: Finding | None) -> Finding | None:
    if not (above and below and above.number.value and below.number.value):
        return None
    basis = max(above.basis, below.basis, key=_BASES.index)
    return Finding(ratio_of(above.number, below.number), basis)
