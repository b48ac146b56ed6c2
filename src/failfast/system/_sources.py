"""The sources of a system's noise, and each one's share of every column."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy.sparse
import stim

from failfast.core import InputError, Ints, stream
from failfast.system._channels import Cases, Channel, cases_of
from failfast.system._dem import errors_by_tag
from failfast.system._exclusive import is_exclusive
from failfast.system._names import GROUPINGS
from failfast.system._operations import (
    HERALDED,
    NOISY,
    Operation,
    is_measurement,
    operations_of,
    qubits_of,
)
from failfast.system._rounds import round_ends
from failfast.system._system import Origin, System

UNTAGGED = "untagged"
_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")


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

    @cached_property
    def by_place(self) -> Any:
        """The probability with which each place gives each column."""
        seen, cases = self.column_of >= 0, self.cases
        entries = cases.probabilities[seen], (cases.place_of[seen], self.column_of[seen])
        return scipy.sparse.csr_array(entries, (cases.place_of[-1] + 1, len(self.first_of)))


def groupings_of(system: System) -> tuple[str, ...]:
    """The ways in which this system's noise can be divided."""
    if system.origin is None:
        return ("qubit",)
    return (
        GROUPINGS
        if system.origin.circuit
        else ("tag", *["round"] * bool(system.layout.round_of.size))
    )


def sources_of(system: System, by: str) -> Sources:
    if by not in (offered := groupings_of(system)):
        raise InputError(
            f"the noise of {system.name} cannot be divided by {by}"
            f"{', since it has no circuit' * (by in GROUPINGS)}: choose {' or '.join(offered)}"
        )
    if system.origin is None:
        names = tuple(f"qubit {column}" for column in range(system.columns))
        return Sources(names, scipy.sparse.eye_array(system.columns, format="csc"))
    if system.origin.circuit:
        causes = causes_of(system)
        labels = list(_labels(causes.cases, by))
        return _shared_out(labels, causes.by_place, causes.first_of, by)
    if by == "round":
        return _by_first_detector(system)
    tags, effects, probabilities = errors_by_tag(stim.DetectorErrorModel(system.origin.model))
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
        return system.columns
    lines = operations_of(stim.Circuit(system.origin.circuit), system.name)
    return (
        len({qubit for line in lines if _acts(line) for qubit in qubits_of(line.targets)}) or None
    )


@lru_cache(maxsize=1)
def causes_of(system: System) -> Causes:
    assert system.origin
    operations = operations_of(stim.Circuit(system.origin.circuit), system.name)
    cases = cases_of(operations, lambda channel: any(channel.probabilities))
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
    names = (f"{by} {label}" if by in ("qubit", "round") else label for label in numbers)
    return Sources(tuple(names), scipy.sparse.csc_array(totals @ scale)[:, first_of])


def _by_first_detector(system: System) -> Sources:
    checks = system.checks
    rounds = [system.layout.round_of[checks.column(j)] for j in range(checks.columns)]
    labels = [[int(own.min(initial=system.layout.round_of.max())) + 1] for own in rounds]
    columns = np.arange(system.columns)
    return _shared_out(labels, scipy.sparse.eye_array(system.columns), columns, "round")


def _labels(cases: Cases, by: str) -> Iterator[Sequence[Any]]:
    """For each place, the sources that it belongs to."""
    ends = round_ends(cases.lines) if by == "round" else []
    neighbours = _Neighbours(cases.lines) if by == "kind" else None
    for channel in cases.channels:
        for place in channel.places:
            if neighbours:
                yield [neighbours.kind(channel, qubits_of(place))]
            elif by == "qubit":
                yield qubits_of(place) if channel.name != "MPAD" else []
            elif by == "tag":
                yield [" + ".join(dict.fromkeys(x.tag for x in channel.lines if x.tag)) or UNTAGGED]
            else:
                yield [min(int(np.searchsorted(ends, channel.position, "right")) + 1, len(ends))]


class _Neighbours:
    """What happens to each qubit in each layer, which is what tells kinds of noise apart."""

    def __init__(self, lines: Sequence[Operation]) -> None:
        self._layer_of = np.cumsum([line.name == "TICK" for line in lines]).tolist()
        self._events: dict[tuple[int, int], list[tuple[int, str]]] = defaultdict(list)
        for index, line in enumerate(lines):
            for qubit in qubits_of(line.targets) if _acts(line) else ():
                self._events[self._layer_of[index], qubit].append((index, line.name))

    def kind(self, channel: Channel, qubits: list[int]) -> str:
        if channel.name in HERALDED:
            return "erasure"
        if channel.name == "MPAD" or is_measurement(channel.lines[0]):
            return "measurement"
        if channel.name in ("DEPOLARIZE2", "PAULI_CHANNEL_2"):
            return "two-qubit gate"
        kinds = [self._of_qubit(channel, qubit, alone=len(qubits) == 1) for qubit in qubits]
        if len(kinds) == 1:
            return kinds[0]
        return next(
            (kind for kind in ("two-qubit gate", "measurement") if kind in kinds), "correlated"
        )

    def _of_qubit(self, channel: Channel, qubit: int, *, alone: bool) -> str:
        events = self._events.get((self._layer_of[channel.position], qubit), [])
        before = [_after(name) for index, name in events if index < channel.position][-1:]
        after = [_before(name) for index, name in events if index > channel.position][:1]
        if channel.name in _FLIPS and after == ["measurement"] and before != ["reset"]:
            return "measurement"
        # Noise on one qubit ahead of a gate is that of its wait, as at the start of a round.
        waits = after != ["measurement"] and alone
        return [*before, *([] if waits else after), "idle"][0]


@lru_cache
def _after(name: str) -> str:
    gate = stim.gate_data(name)
    if gate.is_reset or gate.produces_measurements:
        return "reset" if gate.is_reset else "measurement"
    if name in ("I", "II"):
        return "idle"
    return "one-qubit gate" if gate.is_single_qubit_gate else "two-qubit gate"


@lru_cache
def _before(name: str) -> str:
    return "measurement" if stim.gate_data(name).produces_measurements else _after(name)


def _acts(line: Operation) -> bool:
    """Whether it is a gate, a reset or a measurement."""
    if line.name in ("REPEAT", "}") or (line.name in NOISY and not is_measurement(line)):
        return False
    gate = stim.gate_data(line.name)
    return bool(gate.is_unitary or gate.is_reset or gate.produces_measurements)
