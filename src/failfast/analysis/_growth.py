"""The ways in which each technique can narrow an answer, and how much more effort that takes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from failfast.analysis._answer import answer_from
from failfast.analysis._case import Case
from failfast.analysis._evidence import evidence_at, known_failures_matter
from failfast.analysis._findings import Findings
from failfast.analysis._jobs import JobResults
from failfast.analysis._kinds import EXTRAPOLATED
from failfast.analysis._records import Answer, Evidence
from failfast.core import MOST_JOBS, numbers_of
from failfast.importance import ImportanceSettings, RateDraws
from failfast.sampling import DirectSettings, direct_shot_seconds, direct_work
from failfast.splitting import DEFAULT_DECODES, MAX_DECODES, needs_longer_chains

_MARGIN = 1.3
"""On the variance that a round is planned for. Five rounds in six then reach their aim."""
_LEAST_GROWTH = 1.3
_RESTART = 4
"""A technique that must start afresh does so with this many times the effort, so that all its
earlier tries together cost a third of the last."""
_UNTRIED = 3.0
"""A guess of what a technique will need in all, as a multiple of its next try."""
_FIRST_CHAINS_REACH = math.log(1.2)
"""What that much splitting gives at best. A narrower interval takes more, by the square."""
_FIT_HANDICAP = 4.0
"""The fit's interval rests on a model, and narrows more slowly than the root of the work."""
_FIRST_SHARDS, _FIRST_STALLS, _STALL_ROUNDS = 4, 20, 3.0
"""The shards that follow a list of stalls; the first one's work, in calls that never converge; and
the multiple of that round that a precision of 0.5 takes, on bb12-circuit."""
_FIRST_GROWN = 20_000
"""The sets that the first of those shards grows, under a decoder that suits that."""
_RIVALLED_CHAINS = 10.0
"""Splitting needs about this many times its usual effort where the decoder stalls, and where
failures are so large that even complete draws are slow."""
_MOST_SUSPECTS = 200
_MOST_EFFORT, _MOST_TRIALS = 1e9, 1e8
"""What the settings of sampling and of the search for logicals accept."""
_SUPPORT_SHARE = 0.05
"""The part of the work that goes to a search for logicals which is still incomplete."""


@dataclass(frozen=True, kw_only=True)
class Option:
    """More effort for one technique, as a factor on what it has had."""

    technique: str
    evidence: str
    """The evidence that it narrows."""
    settings: Callable[[Case, float], Any]
    """The technique's settings at some factor."""
    factor: float = 1.0
    """What should reach the width asked for."""
    least: float = 1.0
    """The smallest step that is worth a round."""
    done: float = 0.0
    """The factor that costs nothing: 1 if the work so far is kept, and 0 if not."""
    handicap: float = 1.0
    planned: bool = False
    """Whether the factor follows from an interval, and is not just a next try."""
    guessed: bool = False
    """Whether the rate behind that factor is only a bound or an extrapolation."""
    target: int | None = None
    """The index of the one error rate that it serves, if it does not serve all."""

    def work(self, least_work: float) -> float:
        """From the work of the smallest step, to that of the whole way."""
        steps = (max(self.factor, self.least) - self.done) / (self.least - self.done)
        return least_work * steps * self.handicap

    def factor_for(self, work: float, least_work: float) -> float:
        return self.done + (self.least - self.done) * work / least_work


@dataclass(frozen=True)
class Standing:
    """What is known so far at one physical error rate."""

    answer: Answer
    evidence: Sequence[Evidence]

    @classmethod
    def at(cls, result: Findings, p: float) -> Self:
        evidence = evidence_at(result, p)
        return cls(answer_from(result, p, evidence), evidence)

    @property
    def quoted(self) -> Evidence | None:
        """The quoted technique's own numbers, before a contradiction widened them."""
        name = self.answer.technique, self.answer.kind
        return next((each for each in self.evidence if (each.technique, each.kind) == name), None)

    def of(self, technique: str) -> Evidence | None:
        return next((each for each in self.evidence if each.technique == technique), None)


def options(found: JobResults, result: Findings, now: Standing, width: float) -> Iterator[Option]:
    """Each way to an interval whose ends are within e^width of its value."""
    case, p = found.case, now.answer.p
    if case.direct:
        yield from _direct(found, result, now.answer, width)
    draws = result.importance and result.importance.at(p)
    if case.importance and draws and not known_failures_matter(result, draws):
        yield from _importance(case.importance, draws, width)
    if case.importance and draws and draws.tuning.could_list_stalls:
        yield _stalls(case.importance, found.shot_cost.stall, width)
    if case.importance and draws and draws.tuning.could_grow:
        yield _grown(case.importance, found.shot_cost.graded, width)
    could = draws and (draws.tuning.could_list_stalls or draws.tuning.could_grow)
    stalls = could or (draws and draws.two_parts and not draws.stays_a_floor)
    if case.splitting:
        step = _splitting(case, result, now.of("splitting"), width)
        is_coming = draws and draws.tuning.complete and draws.is_sized and draws.needed(width) > 1
        is_slow = (stalls or is_coming) and not step.planned
        yield replace(step, handicap=step.handicap * _RIVALLED_CHAINS) if is_slow else step
    # Stalls are far too rare at their own weight for a fit to meet them.
    is_heard = not stalls and not any(each.confirms_itself for each in now.evidence)
    can_narrow = not result.fit or result.fit.view_reach(p) < min(width, EXTRAPOLATED)
    if case.sampling and case.fit and not case.sampling.weights and is_heard and can_narrow:
        yield from _fit(now.of("fit"), width)


def against_the_fit(case: Case, now: Standing) -> list[Option]:
    """More samples, if the fit contradicts the answer. Its pilot is far too short to trust."""
    fit, quoted = now.of("fit"), now.quoted
    if not (fit and quoted and case.sampling) or case.sampling.weights:
        return []
    is_apart = fit.rate.low > quoted.rate.high or fit.rate.high < quoted.rate.low
    return [_more_samples(_RESTART**3)] if is_apart and now.answer.verdict == "disagree" else []


def with_support(case: Case, result: Findings, work: float) -> Case:
    """With more of the searches, which narrow no interval themselves."""
    return _with_suspects(_with_more_logicals(case, result, work), result)


def _with_suspects(case: Case, result: Findings) -> Case:
    """A lighter failure that some chain met by luck is then drawn on by all."""
    chains, found, search = result.splitting, result.weak_spots, case.weak_spots
    if not (chains and found and search) or chains.converged or not chains.lightest.size:
        return case
    if chains.lightest.shape[1] >= (found.lightest_weight or math.inf):
        return case
    met = map(tuple, chains.lightest[:_MOST_SUSPECTS].tolist())
    suspects = tuple(dict.fromkeys([*search.suspects, *met]))
    return replace(case, weak_spots=replace(search, suspects=suspects))


def _with_more_logicals(case: Case, result: Findings, work: float) -> Case:
    """If their search is incomplete and has fallen behind the rest."""
    search = case.minweight
    if not search or not result.logicals or result.logicals.complete:
        return case
    effort = min(_SUPPORT_SHARE * work, _MOST_EFFORT)
    most = min(effort / search.effort, _MOST_TRIALS / max(search.trials, 1))
    if (factor := _power_of_restart(most, math.floor)) <= 1:
        return case
    larger = replace(search, effort=search.effort * factor, trials=search.trials * factor)
    return replace(case, minweight=larger)


def _needed(evidence: Evidence, width: float) -> float:
    return _MARGIN * (evidence.reach / width) ** 2


def _power_of_restart(factor: float, rounded: Callable[[float], int]) -> int:
    """Efforts come from one coarse grid, so that a later run with another goal finds its jobs."""
    return int(_RESTART ** max(rounded(math.log(max(factor, 1), _RESTART)), 0))


def _direct(found: JobResults, result: Findings, answer: Answer, width: float) -> Iterator[Option]:
    assert found.case.direct
    guess = numbers_of(answer.rate).value or answer.high
    if not guess > 0:
        return
    target = result.rates.index(answer.p)
    shards = found.case.direct.shards or (0,) * len(result.rates)
    so_far = sum(map(direct_work, range(shards[target])))
    # Clopper and Pearson's interval is about one failure wider than the normal one on each side.
    failures = _MARGIN * ((1.96 / width) ** 2 + 2 / width)
    kept = 1 - result.discard_rate(answer.p).value
    wanted = failures / max(guess * kept, 1e-250) * direct_shot_seconds(found, answer.p)
    unit = direct_work(shards[target])

    def settings(case: Case, factor: float) -> DirectSettings:
        assert case.direct
        counts, work = list(case.direct.shards or shards), 0.0
        while work < factor * unit * (1 - 1e-9) and sum(counts) < MOST_JOBS:
            work += direct_work(counts[target])
            counts[target] += 1
        return DirectSettings(shards=tuple(counts))

    yield Option(
        technique="direct",
        evidence="direct",
        settings=settings,
        factor=max((wanted - so_far) / unit, 1),
        planned=True,
        # A bound or an extrapolation may be far from the rate, and is tested before it is trusted.
        handicap=1 if answer.kind == "estimate" else _UNTRIED / 2,
        guessed=answer.kind != "estimate",
        target=target,
    )


def _splitting(case: Case, result: Findings, evidence: Evidence | None, width: float) -> Option:
    assert case.goal
    assert case.splitting
    now = case.splitting
    guess = _UNTRIED * max(_FIRST_CHAINS_REACH / width, 1) ** 2
    step = Option(
        technique="splitting", evidence="splitting", settings=lambda *_: now, handicap=guess
    )
    if "splitting" in case.goal.waiting:
        return step
    if not evidence or not result.splitting or needs_longer_chains(result.splitting):
        calls = _RESTART * (now.max_decodes or DEFAULT_DECODES)
        longer = replace(now, max_decodes=min(calls, MAX_DECODES))
        return replace(step, settings=lambda *_: longer)
    most = MOST_JOBS // now.repeats
    return Option(
        technique="splitting",
        evidence="splitting",
        settings=lambda _, factor: replace(now, seeds=min(math.ceil(now.seeds * factor), most)),
        factor=_needed(evidence, width) if math.isfinite(evidence.reach) else _RESTART,
        least=_LEAST_GROWTH,
        done=1,
        planned=True,
    )


def _importance(now: ImportanceSettings, draws: RateDraws, width: float) -> Iterator[Option]:
    if draws.stays_a_floor:
        return
    yield Option(
        technique="importance",
        # More draws can stand in for a second opinion, by ruling out a hidden kind of failure.
        evidence="hidden failures" if draws.could_confirm_itself else "importance",
        settings=lambda _, factor: now.grown(factor),
        factor=_MARGIN * draws.needed(width),
        least=_LEAST_GROWTH,
        done=1,
        planned=draws.is_sized,
        handicap=1 if draws.is_sized else _UNTRIED,
    )


def _stalls(now: ImportanceSettings, stall_seconds: float, width: float) -> Option:
    """Importance sampling anew, with enough effort to list the sets that the decoder stalls on."""
    return _anew(replace(now, shards=_FIRST_SHARDS, effort=_FIRST_STALLS * stall_seconds), width)


def _grown(now: ImportanceSettings, shot_seconds: float, width: float) -> Option:
    """Importance sampling anew, with enough effort to grow sets."""
    first = replace(now, shards=_FIRST_SHARDS, effort=max(_FIRST_GROWN * shot_seconds, 1.0))
    return _anew(first, width)


def _anew(first: ImportanceSettings, width: float) -> Option:
    return Option(
        technique="importance",
        evidence="importance",
        settings=lambda *_: first,
        handicap=_STALL_ROUNDS * max(math.log(1.5) / width, 1) ** 2,
    )


def _fit(evidence: Evidence | None, width: float) -> Iterator[Option]:
    if evidence and not math.isfinite(evidence.reach):
        return
    factor = _RESTART if evidence is None else _needed(evidence, width)
    if evidence and evidence.kind != "estimate":
        factor = max(factor, _RESTART) ** 2
    yield _more_samples(factor)


def _more_samples(factor: float) -> Option:
    """A larger effort plans afresh, since it reaches lighter weights."""

    def settings(case: Case, factor: float) -> Any:
        assert case.sampling
        now = case.sampling
        factor = _power_of_restart(min(factor, _MOST_EFFORT / now.effort), math.floor)
        return replace(now, effort=now.effort * factor, shots=now.shots and now.shots * factor)

    return Option(
        technique="sampling",
        evidence="fit",
        settings=settings,
        factor=_power_of_restart(factor, math.ceil),
        least=_RESTART,
        handicap=_FIT_HANDICAP,
    )
