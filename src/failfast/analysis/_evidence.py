"""What each technique says about the logical error rate at one physical error rate."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from failfast.analysis._findings import Findings
from failfast.analysis._fit.technique import fit_evidence
from failfast.analysis._floors import held_to_floors
from failfast.analysis._techniques import TECHNIQUES
from failfast.core import InputError
from failfast.sampling import direct_evidence
from failfast.spectrum import FitSettings, fit_stage
from failfast.tasks import Evidence

_Held = TypeVar("_Held", bound=Findings)


def evidence_at(result: Findings, p: float) -> list[Evidence]:
    """Every estimate and every floor that holds."""
    in_order = sorted(TECHNIQUES, key=lambda technique: technique.place)
    return [each for technique in in_order for each in technique.evidence(result, p)]


def with_floors(result: _Held) -> _Held:
    """With splitting held to all that the other techniques have shown."""
    if not (chains := result.splitting):
        return result
    floors = [floor for p in chains.targets for floor in _sampled_floors(result, p)]
    return replace(result, splitting=held_to_floors(chains, result._known, floors))


def _sampled_floors(result: Findings, p: float) -> Iterator[tuple[float, str, float]]:
    """Each unconditional floor with its p and its source. Complete draws are a floor too."""
    for technique in (each for each in TECHNIQUES if each.floor):
        for each in technique.evidence(result, p):
            if each.complete or "lower bound" in each.kind:
                yield p, technique.floor, each.least


def group_evidence(result: Findings) -> Iterator[tuple[str, float, Evidence]]:
    """For each group of observables: its direct samples, and a fit of its own at each p."""
    if not result.counts:
        return
    for name in result.counts.groups:
        counts = result.counts.group(name)
        for point in counts.by_rate:
            if point.kept and point.p:
                yield name, point.p, direct_evidence(point)
        # A group that has hardly failed has its direct samples, and no fit.
        with suppress(InputError):
            if result.fit and not result.groups:
                fit = fit_stage(counts, FitSettings())
                yield from [(name, p, fit_evidence(fit, p)) for p in result.rates]
