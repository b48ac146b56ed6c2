"""Choosing the method for a system, and how far the exact enumeration can go."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from failfast.core import Ints, content_hash
from failfast.decoders import Decoder
from failfast.minweight._findings import Findings
from failfast.minweight._graph import Cycles, count_cycles, is_graph, list_cycles
from failfast.minweight._problem import parts_of, problem_of
from failfast.minweight._symmetry import Symmetry, find_symmetries
from failfast.minweight._time import relaxations
from failfast.minweight._tree import (
    STEPS_PER_SECOND,
    Level,
    Route,
    WalkShares,
    aided_level,
    direct_route,
    search_share,
    summed_route,
)
from failfast.system import System
from failfast.tasks import Runner

_PILOT_STEPS = 100_000_000
"""Steps of the tree for trying a route. This and the next two are judgements, of a few tenths of a
second each: long enough to estimate a cost, and short beside the search."""
_PROBE_STEPS = 40_000_000
_SHARE_STEPS = 150_000_000
_TOP_STEPS = 3e6
"""Every share walks the top of the tree, which grows with their number. With this many steps in
all for the square of that number, the tops take about a tenth of the work."""
_SHARE_MARGIN = 3
"""A share is given up when it takes this many times its part of the effort. A judgement that allows
for uneven shares."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PartPlan:
    """The plan for a system, or for one of its sectors."""

    has_logicals: bool = True
    findings: Findings = field(default_factory=Findings)
    cycles: tuple[Cycles, ...] = ()
    """The exact counts, if the system is a graph."""
    symmetries: tuple[Ints, ...] = ()
    """Verified generators, as permutations of the columns."""
    route: Route | None = None
    costs: tuple[float, ...] = ()
    """Steps of the tree for the weights from 1 up, counted or estimated."""
    level: Level | None = None
    """What the batches enumerate."""

    @property
    def level_key(self) -> str:
        return content_hash(self.route, self.level)

    @property
    def settled(self) -> bool:
        return self.route is None or self.findings.settled

    @property
    def within_reach(self) -> bool:
        """Whether the batches are expected to settle what is still open."""
        goal = self.findings.goal
        return self.settled or bool(self.level and goal and self.level.weight >= goal)


@dataclass(frozen=True, eq=False)
class SearchPlan:
    """One plan, or one for each sector that is decoded apart."""

    parts: tuple[PartPlan, ...]


@dataclass(frozen=True)
class Survey:
    """Counts a graph, or finds symmetries and tries each route on the low weights."""

    part: int

    def steps(
        self, system: System, decoder: Decoder, resume: PartPlan | None
    ) -> Iterator[PartPlan]:
        if resume is None:
            yield _survey(parts_of(system)[self.part])


def _survey(system: System) -> PartPlan:
    if is_graph(system) and (cycles := count_cycles(system)):
        return PartPlan(cycles=cycles, findings=list_cycles(system, cycles))
    if not problem_of(system).has_logicals:
        return PartPlan(has_logicals=False)
    symmetries = find_symmetries(problem_of(system), system.layout.shifts)
    pilots = []
    for route in _routes(system, symmetries):
        pilots.append(_pilot(system, route))
        if pilots[-1].settled:
            break
    best = max(pilots, key=lambda pilot: (pilot.findings.cleared, -sum(pilot.costs)))
    findings = Findings.union([pilot.findings for pilot in pilots])
    return replace(best, findings=findings, symmetries=tuple(s.columns for s in symmetries))


def _routes(system: System, symmetries: Sequence[Symmetry]) -> Iterator[Route]:
    for check_of in relaxations(system):
        yield summed_route(problem_of(system), symmetries, check_of)
    yield direct_route(problem_of(system), symmetries)


def _pilot(system: System, route: Route) -> PartPlan:
    findings, costs = Findings(), list[float]()
    while not findings.settled and (guess := _next_cost(costs)) < _PILOT_STEPS - sum(costs):
        weight = len(costs) + 1
        level = aided_level(route, weight, guess, shares=1, steps=_PILOT_STEPS)
        found, steps = search_share(system, route, level, 0, None)
        findings = Findings.union([findings, found])
        if found.cleared < weight:
            break
        costs.append(steps)
    return PartPlan(findings=findings, route=route, costs=tuple(costs))


def _next_cost(costs: Sequence[float]) -> float:
    """Extends the mean growth of the last two weights, which evens out the effects of parity."""
    *_, first, _, last = 1e3, 1e3, 1e3, *costs
    return last * min(max(math.sqrt(last / max(first, 1)), 2), 30)


def aim(
    runner: Runner, part: int, plan: PartPlan, effort: float, deadline: float | None
) -> PartPlan:
    """Sets the level to the highest useful weight that the effort pays for."""
    if plan.route is None or plan.settled:
        return replace(plan, level=None)
    route, budget = plan.route, effort * STEPS_PER_SECOND
    plan = _probe(runner, part, plan, route, budget, deadline)
    costs = plan.costs[: plan.findings.goal]
    weight = max((w for w, cost in enumerate(costs, 1) if cost <= budget), default=0)
    if weight <= plan.findings.cleared:
        return replace(plan, level=None)
    shares = _shares(costs[weight - 1], _SHARE_STEPS)
    expected = max(*costs[:weight], _next_cost(costs[: weight - 1]))
    steps = math.ceil(_SHARE_MARGIN * budget / shares)
    return replace(plan, level=aided_level(route, weight, expected, shares=shares, steps=steps))


def _shares(cost: float, steps: int) -> int:
    """Of about so many steps each, or fewer and larger ones."""
    return math.ceil(min((cost + 1) / steps, math.sqrt((cost + 1) / _TOP_STEPS)))


def _probe(
    runner: Runner, part: int, plan: PartPlan, route: Route, budget: float, deadline: float | None
) -> PartPlan:
    """Estimates the costs of more weights, each from one share of its tree."""
    guess = _next_cost(plan.costs)
    while len(plan.costs) < (plan.findings.goal or math.inf) and guess <= 2 * budget:
        weight = len(plan.costs) + 1
        shares = _shares(guess, _PROBE_STEPS)
        steps = math.ceil(5 * max(_PROBE_STEPS, guess / shares))
        level = aided_level(route, weight, guess, shares=shares, steps=steps)
        # A share that holds a light logical with many relatives says little of the others.
        for share in range(min(shares, 1 + level.skips_rivals)):
            task = WalkShares(
                part=part, route=route, level=level, shares=(share,), deadline=deadline
            )
            (walked,) = runner.run([task], f"sizing weight {weight}")
            if walked.findings.cleared:
                break
        found = walked.findings if level.shares == 1 else replace(walked.findings, cleared=0)
        plan = replace(plan, findings=Findings.union([plan.findings, found]))
        if walked.findings.cleared:
            plan = replace(plan, costs=(*plan.costs, float(walked.steps * level.shares)))
            guess = _next_cost(plan.costs)
        else:
            guess = 2 * level.steps * level.shares
    return plan
