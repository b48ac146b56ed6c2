"""The pilot: which proposal serves each error rate, and how it is set there."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from failfast.core import stream
from failfast.decoders import CostModel, Decoder, Priced, cost_of
from failfast.events import Event
from failfast.importance._proposal import Pilot, Proposal
from failfast.importance._settings import PILOT_DRAWS, ImportanceSettings
from failfast.importance._survey import Survey, keeps_only_silent_shots
from failfast.importance._table import PROPOSALS
from failfast.sampling import acceptance, kept_share
from failfast.system import NOT_LINEAR, System
from failfast.tasks import Declined, Runner

_LEAST_KEPT = 1e-5
"""Kept shots are found by trying, which below this share takes seconds for each."""
_MOST_UNEVEN = 10
"""No error rate gets more than this many times another's work, lest a hopeless one take it all."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ImportancePlan:
    tunings: tuple[Proposal, ...]
    unserved: tuple[str, ...] = ()
    """A sentence for each error rate at which nothing can be drawn."""
    decodes: int = 0

    @property
    def shares(self) -> list[float]:
        """Of the work, for each tuning, so that all come to about the same precision."""
        least = min(tuning.difficulty for tuning in self.tunings)
        if math.isinf(least):
            # A floor stays one, however much work it gets.
            needs = [_MOST_UNEVEN**2 if tuning.gives_estimates else 1.0 for tuning in self.tunings]
        else:
            needs = [min(tuning.difficulty / least, _MOST_UNEVEN) for tuning in self.tunings]
        return [need / sum(needs) for need in needs]


@dataclass(frozen=True, kw_only=True, eq=False)
class Tuned:
    tuning: Proposal | None = None
    refusal: str = ""
    """Why there is no tuning. It is empty if a later proposal may yet serve."""
    decodes: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Tune:
    """The pilots of some proposals at one error rate."""

    p: float
    draws: int
    seed: int
    cost: CostModel | None
    """None where no shot needs the decoder."""
    candidates: tuple[tuple[str, object], ...]
    """The name of each, and what it has prepared."""

    def steps(self, system: System, decoder: Decoder, resume: Tuned | None) -> Iterator[Tuned]:
        if resume:
            return
        event = Event(system, Priced(lambda: decoder, self.cost) if self.cost else decoder)
        try:
            tuned = Tuned(tuning=self._best(event))
        except Declined as reason:
            tuned = Tuned(refusal=str(reason))
        yield replace(tuned, decodes=event.calls)

    def _best(self, event: Event) -> Proposal | None:
        if not keeps_only_silent_shots(event.system):
            kept = kept_share(event, self.p, self.seed, self.cost)
        elif event.system.postselected_observables.size:
            raise Declined("it takes every undetected logical error as kept, and here some are not")
        else:
            kept = acceptance(event.system, self.p, self.seed)
        if kept.value < _LEAST_KEPT:
            raise Declined(f"post-selection keeps under {_LEAST_KEPT:g} of the shots")
        rng = stream(self.seed, event.system.key, "importance pilot", self.p)
        kinds, best = {kind.method: kind for group in PROPOSALS for kind in group}, None
        for name, own in self.candidates:
            pilot = Pilot(event=event, p=self.p, draws=self.draws, rng=rng, kept=kept, prepared=own)
            if (best := kinds[name].tune(pilot) or best) and not best.gives_way:
                break
        return best and replace(best, kept=kept)


def plan_importance(
    runner: Runner,
    targets: Sequence[float],
    settings: ImportanceSettings,
    seed: int,
    draws: int = PILOT_DRAWS,
) -> ImportancePlan:
    """Declines if no error rate is served."""
    for p in targets:
        runner.system.check_p(p)
    if runner.system.simulation:
        raise Declined(NOT_LINEAR)
    found, decodes = dict.fromkeys(targets, Tuned()), 0
    for group in PROPOSALS:
        if left := [p for p, each in found.items() if not each.tuning and not each.refusal]:
            survey = Survey(runner, settings, seed, min(left))
            found.update(zip(left, _tuned(group, survey, left, draws), strict=True))
            decodes += survey.decodes + sum(found[p].decodes for p in left)
    refusals = {p: x.refusal or "no proposal suits it" for p, x in found.items() if not x.tuning}
    if len(refusals) == len(found):
        raise Declined(refusals[targets[0]])
    return ImportancePlan(
        tunings=tuple(each.tuning for each in found.values() if each.tuning),
        unserved=tuple(f"Nothing is drawn at p = {p:g}: {why}." for p, why in refusals.items()),
        decodes=decodes,
    )


def _tuned(
    group: Sequence[type[Proposal]], survey: Survey, targets: list[float], draws: int
) -> Iterator[Tuned]:
    prepared, refusal = {}, ""
    for kind in group:
        if any(kind.suits(survey, p) for p in targets):
            try:
                prepared[kind] = kind.prepare(survey)
            except Declined as reason:
                refusal = str(reason)
    is_silent = keeps_only_silent_shots(survey.system)
    tasks = [
        Tune(
            p=p,
            draws=draws,
            seed=survey.seed,
            cost=None if is_silent else cost_of(survey.decoder, survey.system),
            candidates=tuple((x.method, own) for x, own in prepared.items() if x.suits(survey, p)),
        )
        for p in targets
    ]
    results = iter(survey.runner.run([x for x in tasks if x.candidates], "importance pilot"))
    larger = replace(survey, settings=replace(survey.settings, effort=1))
    for task in tasks:
        tuned = next(results) if task.candidates else Tuned(refusal=refusal)
        later = (x for x in group if x.suits(larger, task.p) and not x.suits(survey, task.p))
        efforts = tuple(kind.first_effort(survey) for kind in later)
        yield replace(tuned, tuning=tuned.tuning and replace(tuned.tuning, larger_efforts=efforts))
