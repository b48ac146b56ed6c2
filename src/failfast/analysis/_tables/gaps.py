"""The error rate against the discard rate, as the cut on the decoder's confidence rises."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import astuple
from typing import NamedTuple

from failfast.analysis._answer import Answer
from failfast.analysis._findings import Findings
from failfast.analysis._tables.curves import Rows
from failfast.confidence import Curve
from failfast.core import Estimate, Point, ratio_of
from failfast.events import CUTS
from failfast.sampling import sampled_at

_UNKNOWN = Estimate(math.nan, math.nan, math.nan)
_LEAST_KEPT = 10
"""A cut that keeps fewer of the direct samples has no row from them."""


class _Row(NamedTuple):
    cut: float
    technique: str
    rate: Estimate
    discard_rate: Estimate

    @property
    def width(self) -> tuple[float, float]:
        return self.rate.high / self.rate.low if self.rate.low else math.inf, self.rate.high


def gap_rows(found: Findings, answers: list[Answer]) -> Rows:
    """At each cut the narrowest estimate, and at the decoder's own cut the answer."""
    if not found.kept or (own := found.kept.min_gap) is None:
        return
    for answer in answers:
        p, offers = answer.p, defaultdict[float, list[_Row]](list)
        curve = _ladder(found, answer, own)
        for row in (*_sampled(found, p), *(_descended(curve, own) if curve else ())):
            offers[row.cut].append(row)
        offers[own] = [_Row(own, answer.technique, answer.numbers, found.discard_rate(p))]
        for cut, rows in sorted(offers.items()):
            best, share = min(rows, key=lambda row: row.width), _UNKNOWN
            if curve and curve.is_sound(cut) and found.system.postselected.size:
                share = curve.undetected_share(cut)
            discards = astuple(min((x.discard_rate for x in rows), key=lambda x: x.high - x.low))
            yield (
                p,
                cut,
                best.technique,
                *astuple(_holding(best.rate, [row.rate for row in rows])),
                *discards,
                *astuple(share),
                cut == own,
            )


def _ladder(found: Findings, answer: Answer, cut: float) -> Curve | None:
    """One that has missed a kind of failure at this cut may have missed it at any."""
    curve = found.confidence and found.confidence.at(answer.p)
    if not curve or answer.verdict == "disagree":
        return None
    return None if curve.reaches(cut) and curve.rate(cut).high < answer.low else curve


def _holding(best: Estimate, others: list[Estimate]) -> Estimate:
    """The interval is widened to hold any estimate that contradicts it. Among so many cuts some
    would do so by chance, so each is allowed twice its reach."""
    apart = (x for x in others if x.high**2 < best.low * x.value or best.high * x.value < x.low**2)
    every = [best, *apart]
    return Estimate(best.value, min(x.low for x in every), max(x.high for x in every))


def _descended(curve: Curve, own: float) -> Iterator[_Row]:
    """A higher cut has had less effort than the decoder's own. Its populations scatter less only
    if one kind of failure has become too rare to show, so it is given no narrower an interval."""
    least = curve.rate(own) if curve.is_sound(own) else None
    for cut in filter(curve.is_sound, curve.cuts.tolist()):
        rate = curve.rate(cut)
        if least and cut > own:
            wide = least.scaled(rate.value / least.value)
            rate = Estimate(rate.value, min(rate.low, wide.low), min(max(rate.high, wide.high), 1))
        yield _Row(cut, "confidence", rate, curve.kept_share(cut).complement())


def _sampled(found: Findings, p: float) -> Iterator[_Row]:
    """Direct samples, and draws of failures over the share of those samples that is kept."""
    share = found.kept.at(p) if found.kept else None
    draws = found.importance.at(p) if found.importance else None
    points = (
        share.point if share else None,
        sampled_at(found.direct, p),
        sampled_at(found.counts, p),
    )
    point = sum(filter(None, points), Point(p=p))
    drawn = draws.by_cut() if draws else {}
    kept, errors = map(sum, zip((0, 0), *point.confidences.values(), strict=True))
    for cut in CUTS.tolist():
        if kept < _LEAST_KEPT:
            return
        own = Estimate.from_counts(kept, point.shots)
        if errors:
            yield _Row(cut, "direct", Estimate.from_counts(errors, kept), own.complement())
        if cut in drawn:
            yield _Row(cut, "importance", ratio_of(drawn[cut], own), own.complement())
        shots, wrong = point.confidences.get(cut, (0, 0))
        kept, errors = kept - shots, errors - wrong
