"""The options that every kind of source shares: post-selection and groups of observables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from failfast.circuits import (
    ALL_HELD,
    Choice,
    Noise,
    held_notes,
    scaled_text,
    source_name,
    text_of,
    with_holds,
    written_operations,
)
from failfast.core import InputError, Ints, no_ints
from failfast.readers._names import parse_indices
from failfast.readers._options import ReadOptions
from failfast.system import WARNING, Law, Origin, System


def postselected(
    text: str | None, detectors: int, coordinates: Mapping[int, Sequence[float]]
) -> Ints:
    if text is None:
        return no_ints()
    if text == "all":
        return np.arange(detectors)
    if text != "coords":
        return np.array(parse_indices(text, "detector", detectors), dtype=np.int64)
    marked = [index for index, point in coordinates.items() if len(point) > 3 and point[3]]
    if not marked:
        raise InputError("no detector has a non-zero fourth coordinate to post-select on")
    return np.array(sorted(marked), dtype=np.int64)


def postselected_observables(spec: ReadOptions, observables: int) -> Ints:
    text = spec.postselect_observables
    return no_ints() if text is None else np.unique(parse_indices(text, "observable", observables))


def with_options(system: System, spec: ReadOptions) -> System:
    """Apply the shared options to a system that was built without them."""
    system = replace(
        system,
        p_ref=spec.p_ref or system.p_ref,
        postselected=postselected(spec.postselect, system.detectors, {}),
        postselected_observables=postselected_observables(spec, system.observables),
        groups=spec.groups or system.groups,
    )
    if not spec.hold:
        return system
    choice = Choice(spec.hold)
    held = (
        _held_circuit(system, system.origin, choice)
        if system.origin
        else _held_qubits(system, choice)
    )
    notes = [WARNING + ALL_HELD] * (held.max_p == np.inf) + held_notes(spec.hold, ())
    return replace(held, held=spec.hold, notes=(*system.notes, *notes))


def _held_qubits(system: System, choice: Choice) -> System:
    held = np.array([choice.takes([source_name("qubit", k)]) for k in range(system.columns)])
    choice.check(system.name)
    law = Law.of_flips(system.p_ref, system.p_ref * np.column_stack([held, ~held]))
    return replace(system, law=law if held.all() else replace(law, max_p=0.5, limit="a flip"))


def _held_circuit(system: System, origin: Origin, choice: Choice) -> System:
    """The catalog's circuit, read as a file that is written at the reference rate would be."""
    written = written_operations(scaled_text(origin, system.p_ref / origin.p_ref))
    operations = with_holds(written, choice, system.name)
    seen, rounding = Noise(operations, system.p_ref).columns(origin.detectors)
    return replace(
        system,
        checks=seen.checks,
        actions=seen.actions,
        multiplicities=rounding.multiplicities,
        divisor=rounding.divisor,
        rounding_error=rounding.error,
        law=seen.law,
        origin=replace(
            origin,
            circuit=text_of(operations),
            p_ref=system.p_ref,
            held_lines=np.flatnonzero([line.held for line in operations]),
        ),
    )
