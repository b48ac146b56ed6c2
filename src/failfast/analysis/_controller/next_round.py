"""The controller: where the next round's work goes, and when to stop.

It reads each technique's evidence and options, and knows none by name. It never looks at a clock.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from failfast.analysis._answer import CONFIRMED, UNCONFIRMED
from failfast.analysis._controller.case import AimedGoal, Case, Decision, Goal
from failfast.analysis._controller.collect import round_findings
from failfast.analysis._controller.jobs import JobResults
from failfast.analysis._controller.start import is_worth_surveying, joined_by, surveys
from failfast.analysis._evidence import evidence_at
from failfast.analysis._findings import Findings
from failfast.analysis._result import Result
from failfast.analysis._rivals.shared import Shared
from failfast.analysis._techniques import OWNERS, TECHNIQUES
from failfast.analysis._verdict import judge
from failfast.tasks import (
    CONFIRMED_REACH,
    LEAST_GROWTH,
    MARGIN,
    Evidence,
    Option,
    Standing,
    is_enough,
)

_ROUND_GROWTH, _LEAST_ROUND = 5.0, 8.0
"""A round adds at most this many times the work so far, or this many modelled core-seconds: what
a pilot says of the cost is too rough to stake more on."""
_SHARING_PASSES = 4
_CHECK_ROUNDS, _CONFIRMING_ROUNDS = 2, 12
_CHECK_SHARE, _DISPUTE_SHARE, _LEAST_CHECK = 0.3, 3.0, 6.0
"""What a round for a second opinion may cost, as a multiple of the doubted rates' share of the
work: if no technique confirms them yet, and if two disagree. It may always cost `_LEAST_CHECK`."""
_MOST_CONFIRMING = 1e6
"""The work of one such round under a budget on the clock, which sets no limit on work."""


@dataclass(frozen=True)
class _Planner:
    found: JobResults
    goal: Goal
    _least_costs: dict[object, float] = field(default_factory=dict)

    @cached_property
    def work(self) -> float:
        return self.goal.replaced_work + self._work(self.found.case, besides=())

    def added_work(self, case: Case) -> float:
        return self._work(case, besides=(job.name for job in self.found.case.jobs()))

    def following(self, chosen: Iterable[Option], allowance: float) -> Case | None:
        """The case after these steps, each cut down to its share of the allowance."""
        case, chosen, short = self.found.case, list(chosen), set[str]()
        left = self.goal.max_work - self.work
        for option in chosen:
            if factor := self._within(option, case, allowance / len(chosen), left):
                left -= self._step_work(option, case, factor)
                # A step that is cut short ends the run only by luck, so it counts as a pilot.
                whole = option.planned and factor >= option.factor
                short |= set() if whole else {option.technique}
                case = _taken(case, option, factor, planned=option.technique not in short)
        return None if case is self.found.case else case

    def ranked(self, offers: list[list[Option]]) -> list[list[Option]]:
        """Each error rate's options from the cheapest. The rates that take one step share its cost.

        At first all that could take it are counted, and then only those that did.
        """
        takers = Counter(option.serves for each in offers for option in each)
        for _ in range(_SHARING_PASSES):
            price = partial(self._share_of_cost, takers)
            ranked = [sorted(each, key=price) for each in offers]
            takers = Counter(each[0].serves for each in ranked if each)
        return ranked

    def _share_of_cost(self, takers: Counter[object], option: Option) -> float:
        return self.cost(option) / max(takers[option.serves], 1)

    def cost(self, option: Option) -> float:
        """The work of a step at its full size."""
        return option.work(self.least_cost(option))

    def least_cost(self, option: Option) -> float:
        """Error rates that one technique serves alike share the step, so it is costed once."""
        if (step := (option.serves, option.least)) not in self._least_costs:
            self._least_costs[step] = self._step_work(option, self.found.case, option.least)
        return self._least_costs[step]

    def ended(self, case: Case, *, is_check: bool = False) -> Decision:
        assert case.goal
        kept = (job.name for job in case.jobs())
        replaced = self.goal.replaced_work + self._work(self.found.case, besides=kept)
        goal = replace(case.goal, replaced_work=replaced, checks=self.goal.checks + is_check)
        return Decision(following=replace(case, goal=goal))

    def _within(self, option: Option, case: Case, allowance: float, left: float) -> float | None:
        """The factor of the largest part of a step that the allowance and the limit pay for."""
        least = self._step_work(option, case, option.least)
        if least > left or _is_at_its_limit(case, option):
            return None
        factor = min(option.factor, option.factor_for(min(allowance, left), least))
        # Work comes in whole shards, which may round it up past the limit.
        while factor > option.least and self._step_work(option, case, factor) > left:
            factor *= 0.9
        return max(factor, option.least)

    def _step_work(self, option: Option, case: Case, factor: float) -> float:
        if option.cost:
            return option.cost(factor)
        grown = _taken(case, option, factor, planned=False)
        return max(self.added_work(grown) - self.added_work(case), 1e-3)

    def _work(self, case: Case, besides: Iterable[str]) -> float:
        """Jobs that only passed on a refusal have cost nothing."""
        known, now = set(besides), self.found.case
        idle = {
            stage
            for stage, key in now.keys.items()
            if stage in OWNERS
            and case.keys.get(stage) == key
            and stage != OWNERS[stage].stages[0].name
            and self.found.declined(OWNERS[stage].stages[0].name)
        }
        jobs = (job for job in case.jobs() if job.name not in known and job.stage not in idle)
        return sum(map(self.found.work, jobs))


def _taken(case: Case, option: Option, factor: float, *, planned: bool) -> Case:
    assert case.goal
    technique = option.technique
    others = tuple(name for name in case.goal.planned if name != technique)
    goal = replace(case.goal, planned=others + (technique,) * planned)
    settings = {technique: option.settings(getattr(case, technique), factor)}
    return joined_by(replace(case, goal=goal, **settings), [technique])


def _is_at_its_limit(case: Case, option: Option) -> bool:
    assert case.goal
    now = getattr(case, option.technique)
    return option.technique not in case.goal.waiting and option.settings(now, option.least) == now


def next_round(found: JobResults) -> Decision:
    """From a round whose other jobs have all finished."""
    goal = found.case.goal
    assert goal
    if isinstance(goal, AimedGoal):
        return _towards_aim(_Planner(found, goal), goal)
    planner, result = _Planner(found, goal), round_findings(found.store, found.case)
    standings = [_standing(found, result, goal, p) for p in result.rates]
    unsettled = [each for each in standings if not _is_settled(each, goal)]
    if not unsettled:
        more = _last_surveys(planner, standings) or _finishing(planner, standings)
        return more or _second_opinion(planner, standings)
    steps = planner.ranked([list(_options(each)) for each in unsettled])
    cheapest = [each[0] if each else None for each in steps]
    # If the limit does not pay for a try at something new, what is measured can still be narrowed.
    measured = [
        next((step for step in each if step.planned and not step.guessed), first)
        for each, first in zip(steps, cheapest, strict=True)
    ]
    allowance = max(_ROUND_GROWTH * planner.work, _LEAST_ROUND)
    for chosen in (cheapest, measured):
        if case := planner.following(_largest(filter(None, chosen)), allowance):
            supported = _with_support(case, result, found, planner.work + planner.added_work(case))
            fits = planner.work + planner.added_work(supported) <= goal.max_work
            return planner.ended(supported if fits else case)
    shortfall = Decision(shortfall=" ".join(_shortfalls(planner, unsettled, measured)))
    return _last_surveys(planner, standings) or shortfall


def _towards_aim(planner: _Planner, goal: AimedGoal) -> Decision:
    """With one technique there is one option."""
    aim, name, found = goal.aim, goal.technique, planner.found
    needed = aim.needed(getattr(found.case, name), found)
    if is_enough(needed, planned=name in goal.planned):
        return Decision()
    option = Option(
        technique=name,
        evidence=name,
        settings=lambda settings, factor: aim.grown(settings, found, factor),
        factor=min(MARGIN * needed, aim.most_growth),
        least=LEAST_GROWTH,
        done=1,
        planned=MARGIN * needed <= aim.most_growth,
    )
    case = planner.following([option], math.inf)
    return planner.ended(case) if case else Decision()


def _standing(earlier: JobResults, found: Findings, goal: Goal, p: float) -> Standing:
    answer = judge(p, evidence := evidence_at(found, p), found)
    # A ratio of two rates has the precision too, even if they share no failure.
    portion = (found.shared or Shared()).portion if earlier.case.settings("shared") else 1
    return Standing(
        p=p,
        width=math.log1p(goal.precision) * math.sqrt(portion),
        answer=Evidence(answer.technique, answer.rate, answer.kind),
        verdict=answer.verdict,
        evidence=evidence,
        found=found,
        earlier=earlier,
        settings={each.name: getattr(earlier.case, each.name) for each in TECHNIQUES},
        waiting=goal.waiting,
    )


def _options(now: Standing) -> Iterator[Option]:
    signs = (sign for each in TECHNIQUES for sign in each.signs(now.found, now.p, now.width))
    now = replace(now, signs=frozenset(signs))
    for technique in TECHNIQUES:
        if settings := now.settings[technique.name]:
            yield from technique.options(settings, now)


def _last_surveys(planner: _Planner, standings: list[Standing]) -> Decision | None:
    """Before a run ends: all of them for a report, and else those that an answer cannot do without
    if it may have missed a kind of failure."""
    case, goal = planner.found.case, planner.goal
    is_sure = all(any(each.confirms_itself for each in now.evidence) for now in standings)
    names = [each.name for each in TECHNIQUES if each.surveys and each.required and not is_sure]
    joined = joined_by(case, surveys() if goal.is_reported else names)
    return planner.ended(joined) if joined.keys.keys() != case.keys.keys() else None


def _finishing(planner: _Planner, standings: list[Standing]) -> Decision | None:
    running = ((each, now) for each in TECHNIQUES for now in standings if now.settings[each.name])
    steps = (step for each, now in running for step in each.finish(now.settings[each.name], now))
    case = planner.following(_largest(steps), _ROUND_GROWTH * planner.work)
    return planner.ended(case) if case else None


def _with_support(case: Case, found: Findings, earlier: JobResults, work: float) -> Case:
    # A timing of ordinary shots says little of those near threshold, which the fit needs.
    if not case.decoder.is_timed and is_worth_surveying(earlier.system, earlier.shot_cost, work):
        case = joined_by(case, surveys())
    running = ((each, settings) for each in TECHNIQUES if (settings := getattr(case, each.name)))
    return case.with_settings(
        **{each.name: each.support(own, found, work) for each, own in running}
    )


def _is_settled(now: Standing, goal: Goal) -> bool:
    """Judged by the techniques' own intervals, before a contradiction widens one.

    Once one measurement is enough, it is not undone by another that is narrower, and so quoted.
    """
    if not (best := now.quoted) or best.kind != "estimate" or best.reach > now.width:
        return False
    return any(
        is_enough((each.reach / now.width) ** 2, planned=each.technique in goal.planned)
        for each in now.evidence
        if each is best or (each.kind == "estimate" and not each.modelled)
    )


def _largest(chosen: Iterable[Option]) -> list[Option]:
    """Where one technique serves several error rates alike, the hardest sets its effort."""
    ranked = sorted(chosen, key=lambda option: option.factor)
    return list({option.serves: option for option in ranked}.values())


def _second_opinion(planner: _Planner, standings: list[Standing]) -> Decision:
    doubted = [each for each in standings if each.verdict != CONFIRMED]
    goal = planner.goal
    if not doubted or goal.checks >= (_CONFIRMING_ROUNDS if goal.confirms else _CHECK_ROUNDS):
        return Decision()
    disputed = any(each.verdict != UNCONFIRMED for each in doubted)
    # Of many error rates some are in doubt by chance, and must not multiply the work of all.
    work = planner.work * len(doubted) / len(standings)
    allowance = max((_DISPUTE_SHARE if disputed else _CHECK_SHARE) * work, _LEAST_CHECK)
    if goal.confirms:
        allowance = min(goal.max_work - planner.work, _MOST_CONFIRMING)
    chosen, offers = list[Option](), []
    for each in doubted:
        defences = (step for technique in TECHNIQUES for step in technique.defence(each))
        chosen += (step for step in defences if planner.least_cost(step) <= allowance)
        steps = _options(replace(each, width=CONFIRMED_REACH))
        # Where nothing is disputed, a sound second estimate has said all that it can.
        heard = {e.technique for e in each.evidence if _is_sharp(e) and each.verdict == UNCONFIRMED}
        others = (step for step in steps if step.evidence not in {each.answer.technique, *heard})
        offers.append([step for step in others if planner.cost(step) <= allowance])
    chosen += (each[0] for each in planner.ranked(offers) if each)
    case = planner.following((replace(s, planned=False) for s in _largest(chosen)), allowance)
    return planner.ended(case, is_check=True) if case else Decision()


def _is_sharp(evidence: Evidence) -> bool:
    is_own = evidence.kind == "estimate" and not evidence.uses
    return is_own and evidence.reach <= CONFIRMED_REACH


def _shortfalls(
    planner: _Planner, standings: list[Standing], best: list[Option | None]
) -> Iterator[str]:
    goal = planner.goal
    for each, option in zip(standings, best, strict=True):
        if (quoted := each.quoted) and quoted.kind == "estimate" and quoted.reach <= each.width:
            continue
        missed = f"At p = {each.p:g} the precision of {goal.precision:g} was not reached"
        if option is None:
            yield f"{missed}, and none of the techniques that are switched on can narrow it."
            continue
        needed = planner.work + planner.cost(option)
        # Direct samples are costed as if the rate lay at its bound.
        about = "up to" if option.guessed and quoted and quoted.is_floor else "about"
        about = about if option.planned and each.answer.rate.low > 0 else "at least"
        yield (
            f"{missed} within max_work, {goal.max_work:.4g} modelled core-seconds. Reaching it "
            f"would take {about} {float(f'{needed:.2g}'):.4g}."
        )


def outlook(result: Result) -> str:
    """For a run that the clock or its user stopped: what the precision would take."""
    width, answers = math.log1p(result.precision or math.inf), map(result.answer, result.rates)
    best = [Evidence(each.technique, each.rate, each.kind) for each in answers]
    if not all(each.kind == "estimate" and math.isfinite(each.reach) for each in best):
        return "There is no measured interval yet to say what the precision would cost."
    factor = max((each.reach / width) ** 2 for each in best)
    if factor <= 1:
        return ""
    seconds = max(float(f"{factor * sum(result.core_seconds.values()):.2g}"), 1)
    return f"The precision would take about {seconds:,.0f} core-seconds in all."
