"""Systems from users' circuits and detector error models."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import stim

from failfast.core import InputError, Ints, read_text
from failfast.system._dem import check_dem_size, mechanisms_of
from failfast.system._divisor import Rounding, count_faults, round_probabilities
from failfast.system._limits import check_size
from failfast.system._load import SystemSpec
from failfast.system._mechanisms import Mechanisms
from failfast.system._noise import add_noise
from failfast.system._operations import (
    Operation,
    analyze,
    check_growth,
    first_order,
    first_sentence,
    operations_of,
    text_of,
)
from failfast.system._sectors import (
    are_correlated,
    circuit_sectors,
    connected_sectors,
    restrict_layout,
)
from failfast.system._selection import postselected
from failfast.system._system import DEFAULT_PRIOR, WARNING, Layout, Origin, Sector, System

_TWO_QUBIT_NOISE = ("DEPOLARIZE2", "PAULI_CHANNEL_2")
_DISJOINT = {"PAULI_CHANNEL_1", "PAULI_CHANNEL_2", "ELSE_CORRELATED_ERROR"}
_HERALDED = {"HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"}
_PLACEHOLDERS = {"I_ERROR", "II_ERROR"}


@dataclass(frozen=True, eq=False)
class _View:
    """The detectors that a system keeps, and how they are decoded."""

    detectors: Ints
    postselected: Ints
    sectors: tuple[Sector, ...]
    note: str


def from_circuit(source: Any, spec: SystemSpec) -> System:
    spec.allow_only("a circuit", "decoding", "noise", "rounds")
    circuit = _parsed(source, stim.Circuit, "circuit")
    name = Path(spec.source).stem
    operations, p_ref, notes = _noisy_operations(circuit, name, spec)
    check_growth(operations, name)
    model = analyze(operations)
    _check_model(model, name)
    coordinates = circuit.get_detector_coordinates()
    sectors = () if spec.decoding == "xyz" else circuit_sectors(operations)
    view = _view(model, sectors, spec, coordinates)
    seen = model.restricted(view.detectors)
    _check_model(seen, name)
    linear = first_order(operations).restricted(view.detectors)
    rounding = linear.has_effects_of(seen) and count_faults(linear.weights, seen.weights, p_ref)
    rounding = rounding or round_probabilities(seen.weights, p_ref)
    origin = Origin(
        circuit=text_of(operations),
        detectors=view.detectors,
        observables=np.arange(model.observables),
    )
    return _assemble(spec, seen, view, rounding, p_ref, notes, coordinates, origin)


def from_dem(source: Any, spec: SystemSpec) -> System:
    spec.allow_only("a detector error model", "decoding", "rounds")
    name = Path(spec.source).stem
    dem = _parsed(source, stim.DetectorErrorModel, "detector error model")
    check_dem_size(dem, name)
    text, dem = str(dem), dem.flattened()
    model = mechanisms_of(dem)
    _check_model(model, name)
    coordinates = dem.get_detector_coordinates()
    sectors: tuple[Sector, ...] = ()
    if spec.decoding in ("css", "xz"):
        sectors = connected_sectors(mechanisms_of(dem, split=True))
    view = _view(model, sectors, spec, coordinates)
    seen = model.restricted(view.detectors)
    _check_model(seen, name)
    p_ref = spec.p_ref or 1.0
    note = (
        f"The file's probabilities are taken to be those at p = {p_ref:g}, as given."
        if spec.p_ref
        else "p is a scale factor: p = 1 is the model as written. Give --p-ref to use a "
        "physical error rate."
    )
    rounding = round_probabilities(seen.weights, p_ref)
    origin = Origin(model=text, detectors=view.detectors, observables=np.arange(model.observables))
    return _assemble(spec, seen, view, rounding, p_ref, [note], coordinates, origin)


def layout_from_coordinates(coordinates: Mapping[int, Sequence[float]]) -> Layout:
    """By Stim's convention time is the third coordinate, or the second if there are only two."""
    size = min(3, min(map(len, coordinates.values()), default=0))
    if size < 2:
        return Layout()
    points = np.array([coordinates[index][:size] for index in range(len(coordinates))])
    return Layout(
        check_of=np.unique(points[:, :-1], axis=0, return_inverse=True)[1].ravel(),
        round_of=np.unique(points[:, -1], return_inverse=True)[1],
    )


def _parsed(source: Any, kind: Any, what: str) -> Any:
    """A Stim object of this kind, given one or its path."""
    if isinstance(source, kind):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Stim {what} or its path, not a {type(source).__name__}")
    text = read_text(source, comment="#") + "\n"
    if not text.strip():
        raise InputError(f"{source} is empty")
    # Stim's parser recurses into blocks, and overflows its stack if they nest too deeply.
    braces = re.findall(r"[{}]", re.sub(r"\[[^\]\n]*\]?|#.*", "", text))
    depths = accumulate(1 if brace == "{" else -1 for brace in braces)
    check_size(str(source), "levels of nested blocks", max(depths, default=0))
    try:
        return kind(text)
    except (ValueError, IndexError) as error:
        raise InputError(f"{source} is not a Stim {what}: {first_sentence(error)}") from None


def _noisy_operations(
    circuit: stim.Circuit, name: str, spec: SystemSpec
) -> tuple[list[Operation], float, list[str]]:
    """The circuit with any noise added, its reference error rate, and notes on both."""
    operations = operations_of(circuit, name)
    noise = [line for line in operations if line.probability and line.targets]
    names = {line.name for line in noise}
    noise = [line for line in noise if line.name not in _PLACEHOLDERS]
    if spec.noise:
        if noise:
            raise InputError(f"{name} already has noise, such as {noise[0].name}; omit --noise")
        p_ref = spec.p_ref or DEFAULT_PRIOR
        note = f"Added {spec.noise} noise of strength p, with priors at p = {p_ref:g}."
        noisy = stim.Circuit(text_of(add_noise(operations, spec.noise, p_ref)))
        return operations_of(noisy, name), p_ref, [note]
    if not noise:
        raise InputError(f"{name} has no noise; add some with --noise uniform or --noise si1000")
    p_ref, reason = (spec.p_ref, "as given") if spec.p_ref else _commonest_error(noise)
    notes = [f"The circuit as written is at p = {p_ref:g}, {reason}; all its noise scales with p."]
    if disjoint := sorted(names & _DISJOINT):
        notes.append(
            f"The exclusive cases of {', '.join(disjoint)} are treated as independent errors "
            "(Stim's approximate_disjoint_errors). Two cases can then occur together, at order p², "
            "which overstates the rate if no single fault has their joint effect."
        )
    if heralded := sorted(names & _HERALDED):
        notes.append(
            f"{WARNING}the exclusive cases of {', '.join(heralded)} are treated as independent "
            "errors (Stim's approximate_disjoint_errors), so two heralds can cancel and leave an "
            "unheralded error. Unless other noise outweighs that, distances are those of this "
            "model, and every rate, the onset bound included, can be several times too high."
        )
    if placeholders := sorted(names & _PLACEHOLDERS):
        notes.append(f"{', '.join(placeholders)} has no effect here, as in Stim.")
    return operations, p_ref, notes


def _commonest_error(noise: list[Operation]) -> tuple[float, str]:
    gates = [line for line in noise if line.name in _TWO_QUBIT_NOISE]
    uses: Counter[float] = Counter()
    for line in gates or noise:
        uses[float(f"{line.probability:.12g}")] += line.times * len(line.targets.split())
    most = max(uses.values())
    tied = sorted(p for p, count in uses.items() if count == most)
    kind = "two-qubit gate error" if gates else "error probability (it has no two-qubit noise)"
    return tied[len(tied) // 2], f"its commonest {kind}"


def _check_model(model: Mechanisms, name: str) -> None:
    if not model.observables:
        raise InputError(f"{name} has no observables, so nothing can fail")
    if not model.weights.size:
        raise InputError(f"no error in {name} flips a decoded detector or an observable")
    if model.weights.sum() < 1e-100:
        raise InputError(f"the errors of {name} have a total probability below 1e-100")


def _view(
    model: Mechanisms,
    sectors: tuple[Sector, ...],
    spec: SystemSpec,
    coordinates: Mapping[int, Sequence[float]],
) -> _View:
    everything = np.arange(model.detectors)
    discarding = postselected(spec.postselect, model.detectors, coordinates)
    if not sectors:
        return _View(everything, discarding, (), "All detectors are decoded together (xyz).")
    decoded = np.sort(np.concatenate([sector.detectors for sector in sectors]))
    if len(sectors) > 1 and are_correlated(model, sectors):
        note = (
            f"{len(sectors)} sectors have observables. They see correlated noise and are decoded "
            "apart; a shot fails if any of them does (xz)."
        )
        return _View(everything, discarding, sectors, note)
    if len(decoded) == model.detectors:
        note = "There is no sector to leave out: all detectors are decoded together (xyz)."
        return _View(everything, discarding, (), note)
    kept = everything if spec.decoding == "xz" else np.union1d(decoded, discarding)
    only = Sector(
        detectors=np.searchsorted(kept, decoded), observables=np.arange(model.observables)
    )
    note = (
        f"Only the sector with the observables is decoded: {len(decoded)} of {model.detectors} "
        f"detectors ({spec.decoding or 'css'}). --decoding xyz uses them all, and may fail less, "
        "even below the onset bound."
    )
    apart = (only,) if len(kept) > len(decoded) else ()
    return _View(kept, np.searchsorted(kept, discarding), apart, note)


def _assemble(
    spec: SystemSpec,
    seen: Mechanisms,
    view: _View,
    rounding: Rounding,
    p_ref: float,
    notes: list[str],
    coordinates: Mapping[int, Sequence[float]],
    origin: Origin,
) -> System:
    checks = seen.checks
    notes = [*notes, view.note, rounding.note]
    if np.any(np.diff(checks.indptr) == 0):
        notes.append("An error flips an observable and no detector, so the distance is 1.")
    return System(
        name=Path(spec.source).stem,
        checks=checks,
        actions=seen.actions,
        multiplicities=rounding.multiplicities,
        divisor=rounding.divisor,
        p_ref=p_ref,
        rounding_error=rounding.error,
        rounds=spec.rounds,
        postselected=view.postselected,
        groups=spec.groups,
        sectors=view.sectors,
        layout=restrict_layout(layout_from_coordinates(coordinates), view.detectors),
        origin=origin,
        notes=tuple(notes),
    )
