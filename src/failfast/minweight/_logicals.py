"""The minimum-weight logicals of a system, as a result."""

from dataclasses import dataclass, field

import numpy as np

from failfast.circuits import explain
from failfast.core import Estimate, Ints, no_ints
from failfast.minweight._findings import Findings
from failfast.minweight._graph import Cycles
from failfast.minweight._problem import parts_of
from failfast.minweight._sites import acting_columns
from failfast.system import System


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchCurve:
    """How the random search converged. The arrays have an entry for each trial that hit a logical
    of the lowest known weight."""

    trials: int
    hit_at: Ints
    """The number of the trial, from 1."""
    distinct: Ints
    """Distinct logicals that the trials had found by then."""
    with_symmetry: Ints
    """The same, with their images under the symmetries and time translations."""
    coverage: Estimate | None
    """The fraction of hits that the other trials, with symmetry, found too. It is blind to
    logicals that the search rarely reaches, so it bounds nothing."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LogicalSet:
    """The lightest logicals of a system or of one of its sectors. See `Logicals` for the counts."""

    method: str
    distance_low: int | None = None
    distance_high: int | None = None
    compressed: int = 0
    expanded: int = 0
    complete: bool = True
    heavier_compressed: int = 0
    """For odd `distance_high`, the logicals with one more column, none of them without effect."""
    heavier_expanded: int = 0
    heavier_complete: bool = True
    listed: Findings = field(default_factory=Findings)
    """The logicals as rows of columns. Of a graph with very many, only a witness."""
    cycles: tuple[Cycles, ...] = ()
    search: SearchCurve | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Logicals:
    """The distance D, and the undetected logical errors of that weight.

    `find_logicals` returns it. Where sectors are decoded apart, D is the least of their distances,
    and the counts add up the sectors that have it. Where cases exclude each other, D is the fewest
    sites at which two shots with the same syndrome and different observables can differ.

    Examples:
        >>> logicals = failfast.find_logicals(failfast.load_system("rs3-circuit"))
        >>> logicals.distance_low, logicals.compressed, logicals.complete
        (3, 21, True)
    """

    parts: tuple[LogicalSet, ...]
    """One set, or one for each sector."""
    system_key: str
    """The `key` of the system that these belong to."""
    cases: LogicalSet | None = None
    """Private: with sites, the logicals in which each case counts as a fault, for the onset."""

    @property
    def distance_low(self) -> int | None:
        """Proven: no logical is lighter. None if the system has no logical at all."""
        return min(filter(None, (part.distance_low for part in self.parts)), default=None)

    @property
    def distance_high(self) -> int | None:
        """The weight of the lightest logical found, if any was."""
        return min(filter(None, (part.distance_high for part in self.parts)), default=None)

    @property
    def compressed(self) -> int:
        """Logicals of weight `distance_high`, as sets of columns; a lower bound unless complete."""
        return sum(part.compressed for part in self._lightest)

    @property
    def expanded(self) -> int:
        """The same logicals, as sets of faults. Each sector counts its own."""
        return sum(part.expanded for part in self._lightest)

    @property
    def complete(self) -> bool:
        """Whether the distance is proven and the counts are exact."""
        high = self.distance_high or np.inf
        return all(part.complete or (part.distance_low or 0) > high for part in self.parts)

    @property
    def method(self) -> str:
        """How the logicals were found."""
        return "; ".join(dict.fromkeys(part.method for part in self.parts))

    @property
    def search(self) -> SearchCurve | None:
        """The convergence of the random search, if it ran."""
        return next((part.search for part in self._lightest), None)

    @property
    def witness(self) -> Ints:
        """The columns of one lightest logical. With sectors or sites, `explain` names them."""
        return next((part.listed.lightest[0] for part in self._lightest), no_ints())

    def explain(self, system: System) -> tuple[str, ...]:
        """The witness, with a line for each fault in terms of the circuit's gates and Paulis."""
        if not self._lightest:
            return ()
        return explain(parts_of(system)[self.parts.index(self._lightest[0])], self.witness)

    @property
    def _lightest(self) -> list[LogicalSet]:
        high = self.distance_high
        return [part for part in self.parts if high and part.distance_high == high]

    def __repr__(self) -> str:
        low, high = self.distance_low, self.distance_high
        if low is None:
            return "no undetected error flips an observable"
        if high is None:
            return f"distance at least {low} (proven); no logical found"
        distance = f"{low} (proven)" if low == high else f"from {low} (proven) to {high} (witness)"
        kind = "exactly" if self.complete else "at least"
        return (
            f"distance {distance}; {kind} {self.compressed} compressed and {self.expanded} "
            f"expanded logicals of weight {high}"
        )


def listed_logicals(system: System, logicals: Logicals) -> list[Ints]:
    """A table of the system's own columns for each weight. It must have no sectors."""
    (found,) = [logicals.cases] if logicals.cases else logicals.parts
    tables = (table for table in found.listed.tables if table.size)
    return [acting_columns(system)[table] if logicals.cases else table for table in tables]
