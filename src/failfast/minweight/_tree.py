"""The exact enumeration: which problem the decision tree walks, and its shares as tasks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import scipy.sparse

from failfast._native import logicals as native
from failfast.core import Ints, no_ints
from failfast.decoders import Decoder
from failfast.minweight._deadline import late, seconds_left
from failfast.minweight._findings import MOST_LISTED, Findings
from failfast.minweight._problem import (
    Problem,
    column_names,
    map_rows,
    members_by_label,
    parts_of,
    problem_of,
)
from failfast.minweight._symmetry import Symmetry, orbit_labels, verified
from failfast.system import BitMatrix, System

STEPS_PER_SECOND = 4e8
"""A nominal speed, which turns the setting `effort` into steps of the tree."""

_LARGEST_TABLE = 7e7
"""The most syndromes in a look-up table. A judgement between memory and speed."""
_STEPS_PER_PAIR, _FREE_STEPS = 150, 2e7
"""What listing the rivals costs, measured on the bicycle circuits; and a cost that never counts."""
_UNITS_PER_SHARE = 200
"""Subtrees dealt to each share. A judgement: enough that shares come out about even."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Route:
    """The problem that the tree walks, and where it starts."""

    check_of: Ints = field(default_factory=no_ints)
    """If given, the tree walks the relaxation in which the detectors with one label are summed
    (and those labelled -1 dropped), and lifts its logicals. Any labels give the same answer."""
    orbit_of: Ints
    """For each column of that problem, the rank of its orbit, or -1 if it needs no root."""
    branching: float


def direct_route(problem: Problem, symmetries: Sequence[Symmetry]) -> Route:
    return _route(problem, [symmetry.columns for symmetry in symmetries], no_ints())


def summed_route(problem: Problem, symmetries: Sequence[Symmetry], check_of: Ints) -> Route:
    """Uses those symmetries of the system that are also symmetries of the relaxation."""
    summed, class_of = relax(problem, check_of)
    permutations = []
    for symmetry in symmetries:
        image = np.zeros(summed.checks.rows, dtype=np.int64)
        image[check_of[check_of >= 0]] = check_of[symmetry.detectors][check_of >= 0]
        if induced := verified(summed, image):
            moved = np.append(induced.columns, -1)[class_of]
            if np.array_equal(moved, class_of[symmetry.columns]):
                permutations.append(induced.columns)
    return _route(summed, permutations, check_of)


def relax(problem: Problem, check_of: Ints) -> tuple[Problem, Ints]:
    """The summed problem, and each column's column in it, or -1 if nothing is left of that."""
    checks = map_rows(problem.checks, check_of, int(check_of.max()) + 1)
    actions = problem.actions.to_sparse()
    classes = {b"": -1}
    names = column_names(scipy.sparse.vstack([checks, actions]))
    class_of = np.array([classes.setdefault(name, len(classes) - 1) for name in names])
    labels, first = np.unique(class_of, return_index=True)
    summed = (BitMatrix.from_matrix(matrix[:, first[labels >= 0]]) for matrix in (checks, actions))
    return Problem(*summed), class_of


def _route(problem: Problem, permutations: Sequence[Ints], check_of: Ints) -> Route:
    orbit = orbit_labels(problem.columns, permutations)
    # Every logical has a column that flips an observable.
    rooted = np.unique(orbit[np.diff(problem.actions.indptr) > 0])
    # Heavy columns have small trees, and once done they are banned from the other trees.
    weights = np.bincount(orbit, np.diff(problem.checks.indptr)) / np.bincount(orbit)
    rank = np.full(problem.columns, -1)
    rank[rooted[np.argsort(-weights[rooted], kind="stable")]] = np.arange(len(rooted))
    degree = len(problem.checks.indices) / max(problem.checks.rows, 1)
    return Route(check_of=check_of, orbit_of=rank[orbit], branching=max(degree / 2, 1.5))


@dataclass(frozen=True, kw_only=True, eq=False)
class Level:
    """The search for all logicals up to one weight, cut into shares."""

    weight: int
    table_depth: int
    skips_rivals: bool = False
    """Whether the tree leaves out pairs of columns that others can replace, and restores them."""
    shares: int = 1
    steps: int
    """The most for one share."""


def aided_level(route: Route, weight: int, expected: float, *, shares: int, steps: int) -> Level:
    """With the aids that pay in a search of about `expected` steps in all."""
    columns, affordable = len(route.orbit_of), min(_LARGEST_TABLE, expected / 4)
    fitting = [k for k in (2, 3) if k < weight - 1 and math.comb(columns, k) < affordable]
    listing = _STEPS_PER_PAIR * columns * route.branching**2
    return Level(
        weight=weight,
        table_depth=max(fitting, default=1),
        skips_rivals=weight > 4 and listing < max(expected, _FREE_STEPS),
        shares=shares,
        steps=steps,
    )


def search_share(
    system: System, route: Route, level: Level, share: int, deadline: float | None
) -> tuple[Findings, int]:
    """What one share holds, and the steps that it took."""
    if late(deadline):
        return Findings(), 0
    labels = route.check_of.tobytes(), route.orbit_of.tobytes()
    tree = _tree(system, *labels, level.table_depth, level.skips_rivals)
    roots = max(int(route.orbit_of.max(initial=0)) + 1, 1)
    split_size = 1 + math.ceil(math.log(_UNITS_PER_SHARE * level.shares / roots, route.branching))
    split_size = max(1, min(split_size, level.weight - level.table_depth))
    seconds = seconds_left(deadline)
    return _findings(
        *tree.search(
            level.weight, split_size, share, level.shares, level.steps, MOST_LISTED, seconds
        )
    )


def search_whole(problem: Problem, weight: int, steps: int) -> Findings:
    """The logicals of a small problem up to a weight, or those met within `steps`."""
    tree = native.Tree(problem, members_by_label(direct_route(problem, ()).orbit_of), 1, False)
    return _findings(*tree.search(weight, 1, 0, 1, steps, MOST_LISTED, math.inf))[0]


def _findings(cleared: int, steps: int, offsets: Ints, columns: Ints) -> tuple[Findings, int]:
    sizes = np.diff(offsets)
    tables = (columns[offsets[:-1][sizes == k, None] + np.arange(k)] for k in np.unique(sizes))
    return Findings.of(tables, cleared), steps


@lru_cache(maxsize=1)
def _tree(system: System, check_of: bytes, orbit_of: bytes, depth: int, skips: bool) -> native.Tree:
    problem = problem_of(system)
    orbits = members_by_label(np.frombuffer(orbit_of, dtype=np.int64))
    if not check_of:
        return native.Tree(problem, orbits, depth, skips)
    summed, class_of = relax(problem, np.frombuffer(check_of, dtype=np.int64))
    return native.Tree(summed, orbits, depth, skips, problem, members_by_label(class_of))


@dataclass(frozen=True, kw_only=True, eq=False)
class Walked:
    shares: int
    findings: Findings
    steps: int


@dataclass(frozen=True, kw_only=True, eq=False)
class WalkShares:
    """Searches some shares of a level."""

    part: int
    route: Route
    level: Level
    shares: tuple[int, ...]
    deadline: float | None = None
    spare: int = 0
    """Further steps for all of them together. One light logical can have many relatives."""

    def steps(self, system: System, decoder: Decoder, resume: Walked | None) -> Iterator[Walked]:
        state = resume or Walked(shares=0, findings=Findings(cleared=self.level.weight), steps=0)
        for share in self.shares[state.shares :]:
            part = parts_of(system)[self.part]
            left = self.spare - max(state.steps - state.shares * self.level.steps, 0)
            level = replace(self.level, steps=self.level.steps + left)
            found, steps = search_share(part, self.route, level, share, self.deadline)
            findings = Findings.of_shares([state.findings, found])
            state = Walked(shares=state.shares + 1, findings=findings, steps=state.steps + steps)
            yield state
            if not findings.cleared:
                return
