"""A population's decoder calls, and their division among its steps."""

import math
from dataclasses import replace

import numpy as np

from failfast.splitting._crossing import Step
from failfast.splitting._plan import DRAWN_SHARE
from failfast.splitting._settings import DEFAULT_DECODES

PATIENCE = 100
"""How many times the default effort a part may take when the user has set no limit. It only keeps a
hopeless run from going on for ever."""
VARIANCE = 1 / 6
"""That a population's ln P should have by default. With much more, rare ones carry the mean."""
_HANDED_VARIANCE = 2.0
"""The same with its handover, which then finds about one failure. No later step competes for those,
so small populations lose nothing, and some end even if a call takes seconds."""
UNEQUAL = 2.2
"""The mean square of what a failure at p0 is worth to the rates below, over its squared mean. It is
from 1.4 to 3 on surface and colour codes."""
FAILING = 0.02
"""The share of shots that should fail at p0. One more step of the ladder then costs as much as it
saves in direct samples."""
_START_ROOT, _FALL_ROOT = 12.0, 3.7
"""The root of a ladder's variance times its calls is the first, plus the second for each unit of
fall in ln P, as on surface and colour codes from 1e-6 to 1e-12."""
_SWEEPS = 8
"""Attempts of a walker in a step. With many more, too few walkers carry the population."""
_RESERVE = 0.2
"""Of a limit on calls, since a step's calls are known only roughly."""


def divided(
    sampling: Step,
    failing: float,
    steps: list[Step],
    way: list[Step],
    renewed: tuple[float, ...],
    limit: int | None,
    fewest: int = DEFAULT_DECODES,
) -> tuple[int, float, list[Step]]:
    """The calls in all, those for direct samples at p0, and the steps with their walkers.

    Each gets effort by its standard deviation over the root of its cost. `way` has the steps that
    lead to the lowest target. A leap takes all the failures at p0, of which there are `failing` for
    each call, so it counts as a part of that sampling.
    """
    if leap := next((step for step in steps if step.leaps), None):
        both = replace(
            sampling,
            deviation=sampling.deviation * leap.deviation,
            calls=1 + failing * leap.calls,
            seconds=sampling.seconds + failing * leap.seconds,
        )
        steps_left, way_left = ([step for step in each if not step.leaps] for each in (steps, way))
        # Its failures do not compete, so a small population loses nothing, and more of those give
        # a surer interval.
        effort, calls, others = divided(
            both, failing, steps_left, way_left, renewed, limit, fewest // 2
        )
        others.insert(steps.index(leap), replace(leap, walkers=math.ceil(failing * calls)))
        return effort, calls, others
    parts = [sampling, *steps]
    shares = np.array([part.deviation / math.sqrt(part.seconds) for part in parts])
    calls = shares @ [x.calls + DRAWN_SHARE * (x.p_to in renewed) for x in parts]
    trunk = sum(root_cost(x) for x in (sampling, *way) if not x.hands_over)
    whole = sum(map(root_cost, [sampling, *way]))
    wanted = max(trunk / VARIANCE, whole / _HANDED_VARIANCE) * calls
    effort = limit or round(min(max(wanted, fewest), PATIENCE * DEFAULT_DECODES))
    direct, *attempts = shares * (effort * (1 - _RESERVE * bool(limit)) / calls)
    least = min(math.sqrt(effort), effort / sum(x.calls for x in steps)) / 4
    staffed = [_staffed(x, max(n, least)) for x, n in zip(steps, attempts, strict=True)]
    return effort, float(direct), staffed


def _staffed(step: Step, attempts: float) -> Step:
    if step.p_from == step.p_to and not step.hands_over:
        return step
    sweeps = 1 if step.hands_over else min(_SWEEPS, math.ceil(math.sqrt(attempts)))
    return replace(step, walkers=max(round(attempts / sweeps), 1), sweeps=sweeps)


def usual_root(log_rate: float) -> float:
    """Of the variance times the calls, for a ladder to this rate that no pilot has tried."""
    return _START_ROOT + _FALL_ROOT * max(math.log(FAILING) - log_rate, 0)


def root_cost(step: Step) -> float:
    """The square of the sum of these is the variance times the cost, at the best division."""
    return step.deviation * math.sqrt(step.seconds)
