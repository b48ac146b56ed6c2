"""The sources of a system's noise, and each one's share of every column."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy.sparse
import stim

from failfast.circuits._atoms import is_on_atoms, role_of
from failfast.circuits._channels import Cases, cases_of
from failfast.circuits._dem import errors_of, tags_of
from failfast.circuits._exclusive import is_exclusive
from failfast.circuits._groupings import GROUPINGS
from failfast.circuits._labels import UNTAGGED, acts, labels_of, source_name
from failfast.circuits._operations import qubits_of, written_operations
from failfast.circuits._scaled import scaled_text
from failfast.core import Floats, InputError, Ints, stream
from failfast.system import Origin, Program, Simulator, System


@dataclass(frozen=True, eq=False)
class Sources:
    names: tuple[str, ...]
    shares: Any
    """A CSC matrix with a row for each source. A column that flips anything adds up to 1."""


@dataclass(frozen=True, eq=False)
class Causes:
    """Every case of a circuit's noise, and the column that it falls into."""

    cases: Cases
    first_of: Ints
    """For each column, the first one with its effect, unless its site sets it apart."""
    column_of: Ints
    """For each case that first column, or -1 if the system does not see it."""

    def likeliest(self, column: int, besides: Sequence[int] = ()) -> int:
        """The likeliest case behind a column, at none of these places if there is a choice."""
        own = np.flatnonzero(self.column_of == self.first_of[column])
        taken = np.isin(self.cases.place_of[own], besides)
        return int(own[np.lexsort((-self.cases.probabilities[own], taken))[0]])

    def by_place(self, scale: float) -> Any:
        """The probability with which each place gives each column, at `scale` times p_ref."""
        seen, cases = self.column_of >= 0, self.cases
        chances = np.polynomial.polynomial.polyval(scale, self._chances[seen].T)
        entries = chances, (cases.place_of[seen], self.column_of[seen])
        return scipy.sparse.csr_array(entries, (cases.place_of[-1] + 1, len(self.first_of)))

    @cached_property
    def _chances(self) -> Floats:
        return self.cases.chances()


def groupings_of(system: System) -> tuple[str, ...]:
    """The ways in which this system's noise can be divided."""
    if isinstance(system.simulation, Simulator):
        return ("kind",)
    if system.origin is None:
        return ("qubit",)
    return (
        GROUPINGS
        if system.origin.circuit
        else ("tag", *["round"] * bool(system.layout.round_of.size))
    )


def sources_of(system: System, by: str, p: float | None = None) -> Sources:
    """With their shares at p, which is the reference rate unless it is given."""
    if by not in (offered := groupings_of(system)):
        raise InputError(
            f"the noise of {system.name} cannot be divided by {by}"
            f"{', since it has no circuit' * (by in GROUPINGS)}: choose {' or '.join(offered)}"
        )
    if isinstance(own := system.simulation, Simulator):
        ones = np.ones(len(own.places)), (own.kinds, np.arange(len(own.places)))
        shares = scipy.sparse.csc_array(ones, (len(own.shapes), system.columns))
        return Sources(tuple(name or "faults" for name, _ in own.shapes), shares)
    if system.origin is None:
        names = tuple(f"qubit {column}" for column in range(system.columns))
        return Sources(names, scipy.sparse.eye_array(system.columns, format="csc"))
    scale = (p or system.p_ref) / system.origin.p_ref
    if system.origin.circuit:
        causes = causes_of(system)
        labels = list(labels_of(causes.cases.lines, causes.cases.channels, by))
        return _shared_out(labels, causes.by_place(scale), causes.first_of, by)
    if by == "round":
        return _by_first_detector(system)
    model = stim.DetectorErrorModel(scaled_text(system.origin, scale)).flattened()
    tags, (effects, probabilities) = tags_of(model), errors_of(model)
    first_of, column_of = _matched(*_hashed(system, system.origin, effects))
    seen = np.flatnonzero(column_of >= 0)
    entries = probabilities[seen], (seen, column_of[seen])
    weights = scipy.sparse.csr_array(entries, (len(tags), system.columns))
    return _shared_out([[tag or UNTAGGED] for tag in tags], weights, first_of, by)


def qubit_places(system: System) -> dict[str, tuple[float, float]]:
    """The first two coordinates of each qubit that has any, by the name of its source."""
    circuit = stim.Circuit(system.origin.circuit if system.origin else "")
    points = circuit.get_final_qubit_coordinates().items()
    return {f"qubit {qubit}": (point[0], [*point, 0.0][1]) for qubit, point in points if point}


def qubit_count(system: System) -> int | None:
    """The qubits that a circuit acts on, or the columns of a code without one."""
    if system.origin is None:
        return None if system.simulation else system.columns
    lines = written_operations(system.origin.circuit)
    return len({qubit for line in lines if acts(line) for qubit in qubits_of(line.targets)}) or None


def noise_strengths(system: System) -> dict[tuple[str, bool], tuple[float, float]]:
    """By its name and whether it is held, each instruction's least and greatest probability.

    What is not held is in units of p. Only a circuit has instructions.
    """
    if not (origin := system.origin):
        return {}
    found = defaultdict(list)
    for line in written_operations(origin.circuit, origin.held_lines.tolist()):
        if line.probability and line.targets:
            found[role_of(line) if is_on_atoms(line) else line.name, line.held].append(
                line.probability / (1 if line.held else origin.p_ref)
            )
    return {key: (min(own), max(own)) for key, own in found.items()}


@lru_cache(maxsize=1)
def causes_of(system: System) -> Causes:
    assert system.origin
    operations = written_operations(system.origin.circuit, system.origin.held_lines.tolist())
    cases = cases_of(operations, lambda channel: any(channel.probabilities))
    if isinstance(system.simulation, Program):
        return Causes(cases, np.arange(system.columns), system.simulation.case_columns)
    ours, theirs = _hashed(system, system.origin, cases.effects)
    theirs[cases.probabilities == 0] = 0
    if system.has_sites:
        # Cases that exclude each other keep to their own site. Those sites come first, in order.
        exclusive = np.array(list(map(is_exclusive, cases.channels)))[cases.channel_of]
        own = np.flatnonzero(exclusive & (theirs > 0))
        sites = np.unique(cases.place_of[own], return_inverse=True)[1]
        marks = stream(0, "site marks").integers(2**64, size=system.faults, dtype=np.uint64)
        marks[sites.max() + 1 :] = 0
        ours ^= marks[system.site_of]
        theirs[own] ^= marks[sites]
    return Causes(cases, *_matched(ours, theirs))


def _hashed(system: System, origin: Origin, effects: Any) -> tuple[Any, Any]:
    """The system's columns and these effects, by a random linear hash of what the system sees."""
    own = scipy.sparse.vstack([system.checks.to_sparse(), system.actions.to_sparse()], "csc")
    marks = stream(0, "row marks").integers(2**64, size=own.shape[0], dtype=np.uint64)
    # The origin's observables are the system's: no reading of a file leaves one out.
    rows = np.append(origin.detectors, effects.shape[0] - system.observables + origin.observables)
    theirs = np.zeros(effects.shape[0], dtype=np.uint64)
    theirs[rows] = marks
    return _hashes(own, marks), _hashes(effects, theirs)


def _matched(columns: Any, wanted: Any) -> tuple[Ints, Ints]:
    names, firsts, inverse = np.unique(columns, return_index=True, return_inverse=True)
    places = np.minimum(np.searchsorted(names, wanted), len(names) - 1)
    return firsts[inverse], np.where((names[places] == wanted) & (wanted > 0), firsts[places], -1)


def _hashes(matrix: Any, marks: Any) -> Any:
    running = np.bitwise_xor.accumulate(np.append(np.uint64(0), marks[matrix.indices]))
    return running[matrix.indptr[1:]] ^ running[matrix.indptr[:-1]]


def _shared_out(labels: Sequence[Sequence[Any]], weights: Any, first_of: Ints, by: str) -> Sources:
    """Each row of `weights` is divided evenly among its labels."""
    numbers = {label: k for k, label in enumerate(sorted({x for own in labels for x in own}))}
    sizes = np.array([len(own) for own in labels])
    rows = [numbers[label] for own in labels for label in own]
    entries = (
        np.repeat(1 / np.maximum(sizes, 1), sizes),
        (rows, np.repeat(np.arange(len(labels)), sizes)),
    )
    totals = scipy.sparse.csr_array(entries, (len(numbers), len(labels))) @ weights
    scale = scipy.sparse.diags_array(1 / np.maximum(totals.sum(axis=0), 1e-300))
    names = (source_name(by, label) for label in numbers)
    return Sources(tuple(names), scipy.sparse.csc_array(totals @ scale)[:, first_of])


def _by_first_detector(system: System) -> Sources:
    checks = system.checks
    rounds = [system.layout.round_of[checks.column(j)] for j in range(checks.columns)]
    labels = [[int(own.min(initial=system.layout.round_of.max())) + 1] for own in rounds]
    columns = np.arange(system.columns)
    return _shared_out(labels, scipy.sparse.eye_array(system.columns), columns, "round")
