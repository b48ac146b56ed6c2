"""Systems from users' circuits and detector error models."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import stim

from failfast.circuits import (
    ALL_HELD,
    CERTAIN,
    LOSS,
    Errors,
    Noise,
    NoiseChoices,
    NoisyCircuit,
    TooLikelyError,
    as_pauli_noise,
    check_dem_size,
    check_growth,
    circuit_problem,
    circuit_sectors,
    first_sentence,
    held_notes,
    layout_from_coordinates,
    loses_atoms,
    mechanisms_of,
    model_noise,
    model_problem,
    noisy_circuit,
    text_of,
    unreadable_line,
    with_flags,
)
from failfast.core import InputError, Ints, read_text
from failfast.loss import ADDED, Meaning, Seen, in_stims_words, loss_system
from failfast.readers._names import metadata_of, p_in, rounds_in
from failfast.readers._options import ReadOptions
from failfast.readers._selection import postselected, postselected_observables
from failfast.system import (
    WARNING,
    Law,
    Mechanisms,
    Origin,
    Rounding,
    Sector,
    System,
    are_correlated,
    check_size,
    connected_sectors,
    restrict_layout,
    round_probabilities,
)


@dataclass(frozen=True, eq=False)
class _View:
    """The detectors that a system keeps, and how they are decoded."""

    detectors: Ints
    postselected: Ints
    sectors: tuple[Sector, ...]
    note: str
    left_out: int = 0


def from_circuit(source: Any, spec: ReadOptions) -> System:
    spec.allow_only("a circuit", "decoding", "noise", "rounds", "ignore", "loss", "lost_readout")
    name = Path(spec.source).stem
    circuit, text, meaning = _circuit(source, spec)
    spec, named = _with_named_p(spec)
    choices = NoiseChoices(
        p_ref=spec.p_ref,
        noise=(spec.noise or "").removesuffix("loss").removesuffix("+") or None,
        adds_loss=bool(spec.loss) or (spec.noise or "").endswith("loss"),
        loss=spec.loss,
        perfect=spec.perfect,
        hold=spec.hold,
        ignore=tuple(LOSS if meaning.spells(each) else each for each in spec.ignore),
        leaks=meaning.leaks,
    )
    noisy = noisy_circuit(circuit, name, choices)
    operations, coordinates = noisy.operations, circuit.get_detector_coordinates()
    if has_loss := loses_atoms(operations):
        operations = as_pauli_noise(operations)
    if spec.lost_readout and (meaning.leaks or not has_loss):
        raise InputError(f"{name} loses no atoms, so the option lost_readout does not apply")
    check_growth(operations, name)
    try:
        noise = Noise(operations, noisy.p_ref)
        model = noise.mechanisms()
        if not (has_loss and model.observables):
            _check_model(model, name)
        sectors = () if spec.decoding == "xyz" else circuit_sectors(operations)
        sectors, heralds = with_flags(operations, model, sectors)
        view = _view(model, sectors, spec, coordinates)
        if not has_loss:
            _check_model(model, name, view.detectors)
            seen, rounding = noise.columns(view.detectors)
    except InputError as error:
        raise circuit_problem(text or str(source), name, error) from None
    origin = Origin(
        circuit=text_of(noisy.operations),
        detectors=view.detectors,
        observables=np.arange(model.observables),
        p_ref=noisy.p_ref,
        held_lines=np.flatnonzero([line.held for line in noisy.operations]),
    )
    notes = [*named, *noisy.notes]
    if has_loss:
        meaning = ADDED if choices.adds_loss else meaning
        return _with_loss(spec, noisy, meaning, view, notes, coordinates, origin)
    system = _assemble(spec, seen, view, rounding, notes, coordinates, origin)
    heralds = np.flatnonzero(np.isin(view.detectors, heralds))
    return replace(system, heralds=heralds, held=noisy.held, p_means=noisy.p_means)


def _circuit(source: Any, spec: ReadOptions) -> tuple[stim.Circuit, str, Meaning]:
    """With a file's text in Stim's words, and the meaning of any loss in it."""
    is_path = isinstance(source, str | os.PathLike)
    text, meaning = in_stims_words(_text(source) if is_path else "", str(source) * is_path)
    return _parsed(source, stim.Circuit, "circuit", text), text, meaning


def _with_loss(
    spec: ReadOptions,
    noisy: NoisyCircuit,
    meaning: Meaning,
    view: _View,
    notes: list[str],
    coordinates: Mapping[int, Sequence[float]],
    origin: Origin,
) -> System:
    name, readout = Path(spec.source).stem, spec.lost_readout or "flag"
    seen = Seen(
        origin=origin,
        postselected=view.detectors[view.postselected],
        sectors=tuple(replace(x, detectors=view.detectors[x.detectors]) for x in view.sectors),
        layout=layout_from_coordinates(coordinates),
    )
    return loss_system(
        noisy.operations,
        seen,
        meaning,
        readout,
        name=name,
        rounds=spec.rounds or rounds_in(metadata_of(name)),
        postselected_observables=postselected_observables(spec, len(origin.observables)),
        groups=spec.groups,
        notes=(*notes, meaning.note(readout), view.note),
        left_out=view.left_out,
        split_by_default=spec.decoding is None and bool(view.left_out or view.sectors),
        held=noisy.held,
        p_means=noisy.p_means,
    )


def from_dem(source: Any, spec: ReadOptions) -> System:
    spec.allow_only("a detector error model", "decoding", "rounds")
    spec, named = _with_named_p(spec)
    name, p_ref = Path(spec.source).stem, spec.p_ref or 1.0
    dem = _parsed(source, stim.DetectorErrorModel, "detector error model")
    check_dem_size(dem, name)
    try:
        noise = model_noise(dem, name, p_ref, spec.hold)
    except TooLikelyError as error:
        raise model_problem(_text(source), name, error) from None
    model = noise.errors.mechanisms()
    _check_model(model, name)
    coordinates = dem.get_detector_coordinates()
    sectors: tuple[Sector, ...] = ()
    if spec.decoding in ("css", "xz"):
        sectors = connected_sectors(mechanisms_of(dem, split=True))
    view = _view(model, sectors, spec, coordinates)
    _check_model(model, name, view.detectors)
    seen = noise.errors.restricted(view.detectors)
    rounding = round_probabilities(seen.law.weights(p_ref), p_ref)
    origin = Origin(
        model=noise.text,
        detectors=view.detectors,
        observables=np.arange(model.observables),
        p_ref=p_ref,
        held_lines=noise.held_lines,
    )
    coins = ["error(0.5)"] * noise.has_coins
    notes = [
        *named,
        *_meaning_of_p(spec),
        *[WARNING + ALL_HELD] * (seen.law.max_p == np.inf),
        *[CERTAIN] * noise.had_certain_flips,
        *held_notes(spec.hold, coins),
    ]
    system = _assemble(spec, seen, view, rounding, notes, coordinates, origin)
    p_means = "" if spec.p_ref else "a factor on the model as written"
    return replace(system, held=(*spec.hold, *coins), p_means=p_means)


def _with_named_p(spec: ReadOptions) -> tuple[ReadOptions, list[str]]:
    """A file called d=5,p=0.001 is written at that p, unless the user gives another."""
    if spec.p_ref or not (named := p_in(metadata_of(Path(spec.source).stem))):
        return spec, []
    return replace(spec, p_ref=named), [f"The file's name gives p = {named:g}."]


def _meaning_of_p(spec: ReadOptions) -> list[str]:
    if spec.p_ref:
        return [f"The file's probabilities are taken to be those at p = {spec.p_ref:g}, as given."]
    return [
        "p is a scale factor: p = 1 is the model as written. Give --p-ref to use a physical error "
        "rate.",
    ]


def _parsed(source: Any, kind: Any, what: str, text: str = "") -> Any:
    """A Stim object of this kind, given one or its path, and perhaps the text to read it from."""
    if isinstance(source, kind):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Stim {what} or its path, not a {type(source).__name__}")
    text = (text or _text(source)) + "\n"
    if not text.strip():
        raise InputError(f"{source} is empty")
    # Stim's parser recurses into blocks, and overflows its stack if they nest too deeply.
    braces = re.findall(r"[{}]", re.sub(r"\[[^\]\n]*\]?|#.*", "", text))
    depths = accumulate(1 if brace == "{" else -1 for brace in braces)
    check_size(str(source), "levels of nested blocks", max(depths, default=0))
    try:
        return kind(text)
    except (ValueError, IndexError) as error:
        cause = unreadable_line(text, kind) + first_sentence(error)
        raise InputError(f"{source} is not a Stim {what}: {cause}") from None


def _text(source: Any) -> str:
    is_path = isinstance(source, str | os.PathLike)
    return read_text(source, comment="#") if is_path else str(source)


def _check_model(model: Mechanisms, name: str, detectors: Ints | None = None) -> None:
    """As it is seen by these detectors, or by all."""
    if not model.observables:
        raise InputError(f"{name} has no observables, so nothing can fail")
    seen = np.ones(model.effects.shape[0])
    if detectors is not None:
        seen[: model.detectors] = np.isin(np.arange(model.detectors), detectors)
    weights = model.weights[model.effects.T @ seen > 0]
    if not weights.size:
        raise InputError(f"no error in {name} flips a decoded detector or an observable")
    if weights.sum() < 1e-100:
        raise InputError(f"the errors of {name} have a total probability below 1e-100")


def _view(
    model: Mechanisms,
    sectors: tuple[Sector, ...],
    spec: ReadOptions,
    coordinates: Mapping[int, Sequence[float]],
) -> _View:
    everything = np.arange(model.detectors)
    discarding = postselected(spec.postselect, model.detectors, coordinates)
    if not sectors:
        return _View(everything, discarding, (), "All detectors are decoded together (xyz).")
    decoded = np.unique(np.concatenate([sector.detectors for sector in sectors]))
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
    return _View(
        kept, np.searchsorted(kept, discarding), apart, note, model.detectors - len(decoded)
    )


def _view_note(law: Law, rounding: Rounding) -> str:
    one = law.reference / rounding.divisor / rounding.site_size
    weights = law.weights(law.reference)
    rare = np.count_nonzero((weights > 0) & (weights < one / 2))
    fault = "site that goes wrong" if rounding.site_size > 1 else "fault"
    fit = f"is within {max(100 * rounding.error, 0.001):.2g}% of each column at the reference rate"
    return (
        "Rates are those of the file's own probabilities. For f(w) and the min-weight counts, each "
        f"{fault} has probability p/{rounding.divisor:g}, which "
        + (f"is more than {rare} of the columns have." if rare else f"{fit}.")
    )


def _assemble(
    spec: ReadOptions,
    seen: Errors,
    view: _View,
    rounding: Rounding,
    notes: list[str],
    coordinates: Mapping[int, Sequence[float]],
    origin: Origin,
) -> System:
    checks = seen.checks
    notes = [*notes, view.note, _view_note(seen.law, rounding)]
    if np.any((np.diff(checks.indptr) == 0) & (np.diff(seen.effects.indptr) > 0)):
        notes.append("An error flips an observable and no detector, so the distance is 1.")
    return System(
        name=Path(spec.source).stem,
        checks=checks,
        actions=seen.actions,
        multiplicities=rounding.multiplicities,
        divisor=rounding.divisor,
        p_ref=origin.p_ref,
        law=seen.law,
        rounding_error=rounding.error,
        rounds=spec.rounds or rounds_in(metadata_of(Path(spec.source).stem)),
        postselected=view.postselected,
        postselected_observables=postselected_observables(spec, seen.actions.rows),
        groups=spec.groups,
        sectors=view.sectors,
        layout=restrict_layout(layout_from_coordinates(coordinates), view.detectors),
        origin=origin,
        notes=tuple(notes),
        site_size=rounding.site_size,
        left_out=view.left_out,
        split_by_default=spec.decoding is None and bool(view.left_out or view.sectors),
    )
