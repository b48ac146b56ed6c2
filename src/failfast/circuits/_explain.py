"""Columns as the faults that cause them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import stim
from numpy.typing import ArrayLike

from failfast.circuits._channels import Cases, cases_of, rewritten
from failfast.circuits._exclusive import is_exclusive, without_exclusive
from failfast.circuits._operations import Operation, operations_of, text_of, unrolled
from failfast.circuits._sources import causes_of
from failfast.core import InputError, Ints
from failfast.system import Origin, Simulator, System


def explain(system: System, columns: ArrayLike) -> tuple[str, ...]:
    """A line for each column: one fault that causes it, and what it flips.

    Qubits, detectors and observables have the numbers that they have in the circuit or model.
    """
    chosen = np.asarray(columns, dtype=np.int64).ravel().tolist()
    if outside := [column for column in chosen if not 0 <= column < system.columns]:
        raise InputError(f"there is no column {outside[0]}: the system has {system.columns}")
    if system.simulation:
        return tuple(_simulated(system, column) for column in chosen)
    effects = [
        _effect(system.checks.column(column), system.actions.column(column), system.origin)
        for column in chosen
    ]
    origin = system.origin
    causes = _causes(origin, effects) if origin and origin.circuit and any(effects) else {}
    return tuple(
        f"{causes.get(effect, f'column {column}')}: flips {effect or 'nothing'}"
        for column, effect in zip(chosen, effects, strict=True)
    )


def _simulated(system: System, column: int) -> str:
    """What it flips depends on the other faults."""
    if column >= system.first_coin:
        return f"bit {column - system.first_coin} of the seed of the random outcomes"
    if isinstance(system.simulation, Simulator):
        return system.simulation.describe(column)
    causes = causes_of(system)
    return causes.cases.describe(causes.likeliest(column))


def _effect(detectors: Ints, observables: Ints, origin: Origin | None) -> str:
    if origin:
        detectors, observables = origin.detectors[detectors], origin.observables[observables]
    return " ".join([*(f"D{k}" for k in detectors), *(f"L{k}" for k in observables)])


def _causes(origin: Origin, effects: list[str]) -> dict[str, str]:
    lines = list(_seen_by(origin))
    circuit = stim.Circuit(text_of(rewritten(lines, without_exclusive)))
    wanted = stim.DetectorErrorModel("\n".join(f"error(1) {e}" for e in set(effects) if e))
    errors = circuit.explain_detector_error_model_errors(
        dem_filter=wanted, reduce_to_one_representative_error=True
    )
    causes = {
        " ".join(str(term.dem_target) for term in error.dem_error_terms): _describe(location)
        for error in errors
        for location in error.circuit_error_locations
    }
    if missing := {effect for effect in effects if effect and effect not in causes}:
        causes |= _exclusive_causes(cases_of(lines, is_exclusive), circuit.num_detectors, missing)
    return causes


def _exclusive_causes(cases: Cases, detectors: int, effects: set[str]) -> dict[str, str]:
    """A case with each effect, or else two at one place whose difference has it."""
    causes, by_row = {}, cases.effects.tocsr()

    def rows_of(case: int) -> set[int]:
        start, end = cases.effects.indptr[case : case + 2]
        return set(cases.effects.indices[start:end].tolist())

    for effect in effects:
        rows = {int(word[1:]) + detectors * (word[0] == "L") for word in effect.split()}
        near = [case for case in by_row[[min(rows)]].indices.tolist() if cases.probabilities[case]]
        alone = (cases.describe(case) for case in near if rows_of(case) == rows)
        paired = (
            f"{cases.describe(case)}, in place of {cases.describe(other).partition(' from ')[0]}"
            for case in near
            for other in np.flatnonzero(cases.place_of == cases.place_of[case]).tolist()
            if cases.probabilities[other] and rows_of(case) ^ rows_of(other) == rows
        )
        if cause := next(alone, None) or next(paired, None):
            causes[effect] = cause
    return causes


def _seen_by(origin: Origin) -> Iterator[Operation]:
    """The unrolled circuit, with the detectors and observables that the system lacks emptied."""
    detectors, observables = set(origin.detectors.tolist()), set(origin.observables.tolist())
    index = -1
    for line in unrolled(operations_of(stim.Circuit(origin.circuit), "the circuit")):
        if line.name == "DETECTOR":
            index += 1
            yield line if index in detectors else line._replace(targets="")
        elif line.name != "OBSERVABLE_INCLUDE" or line.arguments[0] in observables:
            yield line


def _describe(location: Any) -> str:
    parts = []
    if paulis := [item.gate_target for item in location.flipped_pauli_product]:
        parts.append("*".join(f"{pauli.pauli_type}{pauli.value}" for pauli in paulis))
    if location.flipped_measurement is not None:
        parts.append(f"wrong result of measurement {location.flipped_measurement.record_index}")
    where = location.instruction_targets
    targets = [item.gate_target for item in where.targets_in_range]
    gate = stim.CircuitInstruction(where.gate, targets, where.args)
    return f"{' and '.join(parts)} from {gate} after {location.tick_offset} ticks"
