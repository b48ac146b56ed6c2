"""The distribution of fault sets that the chains follow from one physical error rate to another.

Populations walk among sets of distinct columns, under the real probabilities. The paper's chains
walk in the view of whole faults, and are reweighed for the small difference.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from failfast._native import chains
from failfast.core import Floats, InputError
from failfast.sampling import Chances, draw_view, graph_for, real_chances
from failfast.splitting._classes import classes_of
from failfast.system import FaultSets, System, owners

_MOST_ERROR, _MOST_VARIANCE = 0.05, 0.1
"""The view serves if no column is further off than the first, and the logarithm of a shot's factor
has at most the second as its variance. Reweighing then costs under a tenth of the samples."""
_DRIFT = math.log(2)
"""One graph serves every p at which the columns' odds keep their ratios this well."""


def view_serves(system: System, p: float, slack: float = 1.0) -> bool:
    """Whether samples of the view can be reweighed to the real probabilities at p."""
    if not system.law:
        return True
    if system.seed_bits:
        return False
    if p > min(system.divisor / 2, system.max_p):
        return False
    real, view = system.column_probabilities(p), system.view_probabilities(p)
    errors = np.abs(view / real - 1) * system.acting
    return bool(errors.max() <= slack * _MOST_ERROR and real @ errors**2 <= slack * _MOST_VARIANCE)


def highest_real(system: System, target: float) -> float:
    """The top of a course that follows the real probabilities up from the highest target.

    With held noise it is that target. Failures of the held noise alone can set the rate there, and
    would be too rare to meet at a higher p, unless that noise is made louder too.
    """
    is_free = math.isfinite(system.max_p) and not system.held
    top = system.max_p if is_free else target
    while top > target:
        try:
            system.check_p(top)
        except InputError:
            top /= 2
        else:
            return top
    return target


@dataclass(frozen=True)
class Course:
    """The view's probabilities at each p, or the real ones."""

    real_up_to: float | None = None
    """None for the view. Failures may still be rare at the highest p that the noise allows, so
    above this one every column grows in proportion to p, until it is a coin."""
    idle: bool = False
    """Whether the real probabilities include the columns that flip nothing, as f(w) needs."""
    focus_above: float = math.inf
    powers: tuple[float, ...] = ()
    """Above that p, the growth of each class of columns is raised to its power."""

    @property
    def in_view(self) -> bool:
        return self.real_up_to is None

    @property
    def unfocused(self) -> "Course":
        return replace(self, focus_above=math.inf, powers=())

    def chances(self, system: System, p: float) -> Chances:
        """In the view, these are for an odd number of each column's faults."""
        return _chances(system, p, self)

    def draw(self, system: System, p: float, shots: int, rng: np.random.Generator) -> FaultSets:
        if self.in_view:
            return draw_view(system, p, shots, rng)
        return self.chances(system, p).draw(shots, rng)

    def mean_weight(self, system: System, p: float) -> float:
        if self.in_view:
            return system.faults * p / system.divisor
        return float(self.chances(system, p).columns.sum()) - system.seed_bits / 2

    def scaled_weight(self, system: System, p: float) -> float:
        """About the part of the mean weight that grows with p."""
        return max(2 * (self.mean_weight(system, p) - self.mean_weight(system, p / 2)), 0.0)

    def log_empty(self, system: System, p: float) -> float:
        """The log probability of no fault at all."""
        if self.in_view:
            return system.faults * math.log1p(-p / system.divisor)
        return self.chances(system, p).log_empty

    def highest(self, system: System) -> float:
        """The p from which nothing grows any further."""
        if self.real_up_to is None:
            return system.divisor / 2
        columns = self.chances(system, self.real_up_to).columns
        return self.real_up_to * max(0.5 / float(columns[columns > 0].min(initial=0.5)), 1)


def graph_of(system: System, course: Course, p: float) -> chains.Graph:
    """Its moves propose the view's whole faults evenly, or else columns by their odds near p."""
    if course.real_up_to is None:
        return _graph(system, course, 0)
    usual, course = min(system.p_ref, course.real_up_to), course.unfocused
    here, there = (course.chances(system, at) for at in (p, usual))
    changes = np.minimum(here.log_odds, 0) - np.minimum(there.log_odds, 0)
    return _graph(system, course, p if np.ptp(changes[there.columns > 0]) > _DRIFT else usual)


@lru_cache(maxsize=2)
def _graph(system: System, course: Course, p: float) -> chains.Graph:
    return graph_for(system, None if course.in_view else course.chances(system, p))


def log_ratios(one: Chances, other: Chances, sets: FaultSets) -> Floats:
    """For each set of distinct columns, ln of its probability under one law over the other."""
    if one is other:
        return np.zeros(len(sets))
    gains = one.log_odds[sets.columns] - other.log_odds[sets.columns]
    sums = np.bincount(owners(sets), gains, len(sets))
    return np.asarray(sums + (one.log_empty - other.log_empty), dtype=np.float64)


def log_real_factors(system: System, p: float, sets: FaultSets) -> Floats:
    """For each set of whole faults, ln of its real probability at p over that in the view."""
    if not system.law or p > system.max_p:
        return np.zeros(len(sets))
    real, view = real_chances(system, p), Course().chances(system, p)
    return real.log_probabilities(sets) - view.log_probabilities(sets)


@lru_cache(maxsize=8)
def _chances(system: System, p: float, course: Course) -> Chances:
    if (top := course.real_up_to) is None:
        return Chances(system.view_probabilities(min(p, system.divisor / 2)), system.site_of)
    if p > course.focus_above:
        base, even = (course.unfocused.chances(system, at) for at in (course.focus_above, p))
        growth = np.divide(
            even.columns, base.columns, np.ones(system.columns), where=base.columns > 0
        )
        columns = base.columns * growth ** np.take(course.powers, classes_of(system))
        excess = np.bincount(system.site_of, columns) / np.maximum(even.sites, 0.5)
        return Chances(columns / np.maximum(excess, 1)[system.site_of], system.site_of)
    real = real_chances(system, min(p, top))
    if not course.idle:
        real = Chances(real.columns * system.acting, system.site_of)
    if p <= top:
        return real
    growth = np.clip(0.5 / np.maximum(real.sites, 1e-300), 1, p / top)
    return Chances(real.columns * growth[system.site_of], system.site_of)
