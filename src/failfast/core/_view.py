"""How far the view of whole faults is from the real probabilities, and what that does to a rate.

If R is the ratio of a shot's real probability to its probability in the view, then by Hölder's
inequality any event has P_real <= P_view^(1 - 1/a) E[R^a]^(1/a) for every order a > 1. Columns are
independent, so Bennett's inequality bounds E[R^a] by the variance and the largest value of their
own ratios. The same holds with the two exchanged. Nothing is assumed of the event or the decoder.
"""

import itertools
import json
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from failfast.core._arrays import Floats, Ints
from failfast.core._errors import InputError
from failfast.core._estimate import Estimate

_ORDERS = np.geomspace(2, 1e9, 150)
_OCTAVES = (*range(-24, -4, 2), *range(-4, 21))
"""The values of p at which the nearest view is sought, as powers of 2 times `p_ref`."""
_MARGINS = (1.5, 2, 1.5, 2, 1)
"""Halfway between those, the errors are measured and raised by these factors, so that straight
lines between the rows lie above an error that bends like a parabola."""
_RARE, _OFF = 1e-6, 1.01
"""Columns that are too likely in the view by this factor are set apart, if together they have under
this share of its faults. Any choice gives a true bound."""
_SETTLED = 1e-5
"""A view whose error changes by less between the two lowest rows has that error at any lower p."""
_SAME = 1e-12


@dataclass(frozen=True)
class Match:
    """The view that is nearest to the real probabilities at one p, and how near that is."""

    q: float
    """The probability of each of its faults."""
    variance_up: float = 0.0
    """The sum over columns of the variance of real / view, under the view."""
    most_up: float = 0.0
    """The largest real / view of any outcome, less 1."""
    variance_down: float = 0.0
    most_down: float = 0.0
    """The same two for view / real, without the columns that are set apart."""
    apart: float = 0.0
    """The probability by which those columns exceed their real ones, rounded up."""

    def at_most(self, probability: float) -> float:
        """For the real probability of any event that has this one in the view."""
        if math.isinf(self.variance_up):
            return 1.0
        if not (probability and self.variance_up):
            return probability
        moments = _log_moments(self.variance_up, self.most_up)
        logs = (1 - 1 / _ORDERS) * math.log(probability) + moments / _ORDERS
        return math.exp(min(float(logs.min()), 0))

    def at_least(self, probability: float) -> float:
        """For the real probability of any event that has this one in the view."""
        probability = max(probability - self.apart, 0.0)
        if not (probability and self.variance_down):
            return probability
        moments = _log_moments(self.variance_down, self.most_down)
        return math.exp(float(((_ORDERS * math.log(probability) - moments) / (_ORDERS - 1)).max()))

    def widened(self, rate: Estimate, kept: float = 1.0) -> Estimate:
        """An interval for the real rate, from the view's rate among the share that is `kept`."""
        if self == Match(self.q):
            return rate
        least, most = (self.at_least(kept), self.at_most(kept)) if kept < 1 else (1.0, 1.0)
        # No sample has met the columns that are set apart, so any of them may fail.
        high = min((self.at_most(rate.high * kept) + self.apart) / least, 1.0) if least else 1.0
        return Estimate(rate.value, self.at_least(rate.low * kept) / most if most else 0.0, high)

    def reach(self, rate: float, kept: float = 1.0) -> float:
        """How far the real rate may be from this one of the view, in natural logarithms."""
        ends = self.widened(Estimate(rate, rate, rate), kept)
        return math.log(max(ends.high / rate, rate / ends.low)) if ends.low else math.inf


def _log_moments(variance: float, most: float) -> Floats:
    excess = max(most, 1e-9)
    with np.errstate(over="ignore"):
        growth = np.expm1(_ORDERS * math.log1p(excess)) - _ORDERS * excess
        return np.asarray(variance * (growth / excess / excess))


@dataclass(frozen=True, repr=False)
class ViewError:
    """A system's `Match` at every p. It is plain data, so counts carry it without their system."""

    rows: tuple[tuple[float, ...], ...] = ()
    """By rising p: that p, ln(q / (p / divisor)), and the other fields of its `Match`. There are
    none if the view is the truth."""

    @classmethod
    def of(cls, system: Any) -> "ViewError":
        """That of a `System`."""
        if not system.law:
            return cls()
        if (key := (system.key, system.p_ref)) not in _TABULATED:
            _TABULATED[key] = cls(_tabulate(*system.one_of_each_kind()))
        return _TABULATED[key]

    @classmethod
    def parse(cls, text: str) -> Self:
        """From its `text`."""
        with suppress(ValueError, TypeError, RecursionError):
            table = np.array(json.loads(text), dtype=np.float64)
            is_table = table.ndim == 2 and table.shape[1] == 7 and np.isfinite(table).all()
            if is_table and np.all(np.diff(table[:, 0]) > 0) and np.delete(table, 1, 1).min() >= 0:
                return cls(tuple(map(tuple, table.tolist())))
        raise InputError("the view_error is damaged: it must stay as failfast wrote it")

    @property
    def text(self) -> str:
        return json.dumps(self.rows, separators=(",", ":")) if self.rows else ""

    def at(self, p: float, divisor: float) -> Match:
        """Outside the table nothing is known, and a rate may be anything."""
        top = max(divisor / 2, self.rows[-1][0] if self.rows else 0)
        if not 0 < p <= top:
            raise InputError(f"p must be above 0 and at most {top:g}, not {p:g}")
        if not self.rows:
            return Match(p / divisor)
        if not self.rows[0][0] <= p <= self.rows[-1][0]:
            return Match(min(p / divisor, 0.5), math.inf, 1.0, math.inf, 1.0)
        table = np.array(self.rows)
        shift, *errors = (float(np.interp(p, table[:, 0], column)) for column in table.T[1:])
        return Match(min(p / divisor * math.exp(shift), 0.5), *errors)

    def __repr__(self) -> str:
        return f"<ViewError at {len(self.rows)} values of p>"


_TABULATED: dict[tuple[str, float], ViewError] = {}


def _tabulate(system: Any, copies: Ints) -> tuple[tuple[float, ...], ...]:
    """Each column stands for so many `copies`."""
    grid = [system.p_ref * 2.0**octave for octave in _OCTAVES]
    below = [p for p in grid if p < 0.99 * system.max_p or p == system.p_ref]
    rows = []
    # Some channels cannot be scaled all the way up.
    with suppress(InputError):
        for p in sorted({*below, min(system.max_p, grid[-1])}):
            rows.append(_row(system, copies, p, _best_shift(system, copies, p)))
    if all(max(abs(row[1]), row[3], row[5], row[6] / row[0]) < _SAME for row in rows):
        return ()
    is_settled = np.allclose(rows[0][1::2], rows[1][1::2], rtol=1e-3, atol=_SETTLED)
    lowest = [(0.0, rows[0][1], 0.0, rows[0][3], 0.0, rows[0][5], 0.0)] * is_settled
    halfway = [
        _row(system, copies, (low[0] + high[0]) / 2, (low[1] + high[1]) / 2, _MARGINS)
        for low, high in itertools.pairwise(rows)
    ]
    return tuple(sorted([*lowest, *rows, *halfway]))


def _best_shift(system: Any, copies: Ints, p: float) -> float:
    """Least squares in the χ² distance. One step is exact while all probabilities are small."""
    real, top = system.column_probabilities(p), system.divisor / 2
    if p <= top and np.allclose(real, system.view_probabilities(p), rtol=_SAME, atol=0):
        return 0.0
    nearest = min(p, top / 2)
    for _ in range(2):
        view = system.view_probabilities(nearest)
        slope = system.acting * 1e4 * (system.view_probabilities(nearest * 1.0001) - view)
        pull = copies * slope / view
        step = pull @ (real - view) / max(pull @ slope, 1e-300)
        nearest = min(nearest * max(1 + step, 0.1), 0.999 * top)
    return math.log(nearest / p)


def _row(
    system: Any, copies: Ints, p: float, shift: float, margins: tuple[float, ...] = (1,) * 5
) -> tuple[float, ...]:
    shift = float(f"{shift:.6g}")
    real = system.column_probabilities(p) * system.acting
    view = system.view_probabilities(min(p * math.exp(shift), system.divisor / 2)) * system.acting
    rare = (view > _OFF * real) & (view < _RARE * (copies @ view))
    up = _ratios(real, view, system.site_of, copies)
    down = _ratios(np.where(rare, real, view), real, system.site_of, copies)
    errors = np.multiply([*up, *down, _OFF * (copies * (view - real))[rare].sum()], margins)
    return (p, shift, *(float(f"{error:.4g}") for error in errors))


def _ratios(above: Floats, below: Floats, site_of: Ints, copies: Ints) -> tuple[float, float]:
    """The summed variance and the largest excess of above / below, over each site's outcomes."""
    gaps = np.append(above - below, np.bincount(site_of, below - above))
    bases = np.maximum(np.append(below, 1 - np.bincount(site_of, below)), 1e-150)
    counts = np.append(copies, copies[np.flatnonzero(np.diff(site_of, prepend=-1))])
    return float(counts @ (gaps**2 / bases)), max(float((gaps / bases).max()), 0.0)
