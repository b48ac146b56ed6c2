"""The noise in a circuit, or that is added to it: what p means, and what p leaves alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import stim

from failfast.circuits._added_noise import add_loss, add_noise
from failfast.circuits._atoms import (
    LOSS,
    RELOAD,
    is_herald,
    is_loss,
    is_on_atoms,
    loses_atoms,
    role_of,
)
from failfast.circuits._channels import Channel, channels_of, rewritten, silenced
from failfast.circuits._foreign import foreign_notes
from failfast.circuits._held_names import ALL_HELD, Choice, held_notes
from failfast.circuits._hold import with_coins_held, with_holds
from failfast.circuits._operations import (
    HERALDED,
    Operation,
    is_measurement,
    operations_of,
    text_of,
)
from failfast.circuits._reference import commonest_error
from failfast.core import InputError
from failfast.system import DEFAULT_PRIOR, WARNING

CERTAIN = (
    "A flip of probability 1 is no noise: it is taken as a part of the ideal circuit, which the "
    "decoder knows. A held flip of probability r above 0.5 is such a flip and an error of 1 - r."
)
_NO_TICKS = (
    f"{WARNING}the circuit has no TICKs, so it has no layers in which a qubit idles, and gets "
    "noise only on its gates. Put a TICK between its layers to have idle noise too."
)


@dataclass(frozen=True, kw_only=True)
class NoiseChoices:
    """The options of `load_system` that concern a circuit's noise."""

    p_ref: float | None
    noise: str | None
    """The model of the Pauli noise to add."""
    adds_loss: bool
    loss: float | None
    """What is added at `p_ref`, if not that itself."""
    perfect: str | None
    hold: tuple[str, ...]
    ignore: tuple[str, ...]
    leaks: bool
    """Whether a herald errs only by missing a qubit that has leaked."""


@dataclass(frozen=True, kw_only=True, eq=False)
class NoisyCircuit:
    operations: list[Operation]
    p_ref: float
    p_means: str
    held: tuple[str, ...]
    notes: list[str]


def noisy_circuit(circuit: stim.Circuit, name: str, choices: NoiseChoices) -> NoisyCircuit:
    written = operations_of(circuit, name)
    spells_loss, ignores_loss = any(map(is_loss, written)), LOSS in map(str.lower, choices.ignore)
    has_loss = spells_loss and not ignores_loss
    if has_loss and choices.adds_loss:
        raise InputError(f"{name} already has loss, so none can be added")
    plain = [line for line in written if not is_on_atoms(line)]
    notes = foreign_notes(plain if spells_loss or choices.leaks else written, name, choices.ignore)
    notes += ["As asked, loss has no effect, as in Stim."] * (spells_loss and ignores_loss)
    if has_loss or choices.adds_loss:
        _check_for_loss(written, name)
    written = written if has_loss else [x for x in written if not (is_on_atoms(x) and x.arguments)]
    if choices.leaks and not loses_atoms(written):
        written = [x._replace(arguments=()) if is_herald(x) else x for x in written]
    operations = rewritten(written, _without_certain_flips)
    is_certain = operations != written
    if choices.noise:
        notes += [_NO_TICKS] * all(line.name != "TICK" for line in operations)
        operations = _with_added_noise(operations, name, choices.noise, choices)
    elif not _noise_in(operations) and not choices.adds_loss:
        raise InputError(f"{name} has no noise; add some with --noise uniform or --noise si1000")
    if choices.adds_loss:
        usual = _reference(operations, choices)[0] if _noise_in(operations) else choices.p_ref
        chance = choices.loss or usual or DEFAULT_PRIOR
        operations = add_loss(operations, chance, None if choices.noise else choices.perfect)
        if not loses_atoms(operations):
            raise InputError(f"{name} has no two-qubit gate after which to add loss")
        notes.append(f"Each atom of each two-qubit gate is lost with probability {chance:g}.")
    marked, coins = with_coins_held(with_holds(operations, Choice(choices.hold), name))
    operations = rewritten(marked, _without_certain_flips)
    notes += [CERTAIN] * (is_certain or operations != marked) + held_notes(choices.hold, coins)
    p_ref, p_means = _reference(operations, choices)
    return NoisyCircuit(
        operations=operations,
        p_ref=p_ref,
        p_means=p_means,
        held=(*choices.hold, *coins),
        notes=[*_notes_on_p(operations, choices, p_ref, p_means), *notes],
    )


def _check_for_loss(operations: list[Operation], name: str) -> None:
    """A flip that is likelier than not is a gate, which matters to the gates that loss drops."""
    for line in filter(is_on_atoms, operations):
        if len(line.arguments) not in {LOSS: (1,), RELOAD: (0,)}.get(role := role_of(line), (0, 1)):
            wanted = "no argument" if role == RELOAD else "one probability"
            raise InputError(f"{name} has {str(line)[:60]!r}, but {role} takes {wanted}")
    for channel in channels_of(operations):
        if max(channel.probabilities) > 0.5 and channel.places:
            shown = channel.lines[0]._replace(targets="")
            raise InputError(f"{name} has {shown}, and under loss no probability may be above 0.5")


def _noise_in(operations: list[Operation]) -> list[Channel]:
    return [c for c in channels_of(operations) if any(c.probabilities) and c.lines[0].targets]


def _without_certain_flips(channel: Channel) -> list[Operation]:
    line = channel.lines[0]
    if channel.name not in HERALDED and max(channel.probabilities) == 1:
        return silenced(channel)
    if line.held and len(channel.cases) == 1 and line.probability > 0.5:
        return [line._replace(arguments=(1 - line.probability,))]
    return list(channel.lines)


def _with_added_noise(
    operations: list[Operation], name: str, model: str, choices: NoiseChoices
) -> list[Operation]:
    # A dead qubit can stay, but the added noise would take the place of a measurement's coin.
    paulis = _noise_in([x for x in operations if not (is_on_atoms(x) or is_herald(x))])
    if noise := [c for c in paulis if not c.is_coin or is_measurement(c.lines[0])]:
        raise InputError(f"{name} already has noise, such as {noise[0].name}; omit --noise")
    noisy = add_noise(operations, model, choices.p_ref or DEFAULT_PRIOR, choices.perfect)
    return operations_of(stim.Circuit(text_of(noisy)), name)


def _reference(operations: list[Operation], choices: NoiseChoices) -> tuple[float, str]:
    """With the words for how it was found, if it was. Only noise that scales has a say."""
    if choices.p_ref or choices.noise:
        return choices.p_ref or DEFAULT_PRIOR, ""
    free = rewritten(operations, lambda c: silenced(c) if all(c.holds) else c.lines)
    return commonest_error(free if _noise_in(free) else operations)


def _notes_on_p(
    operations: list[Operation], choices: NoiseChoices, p_ref: float, p_means: str
) -> Iterator[str]:
    scaling = [channel for channel in _noise_in(operations) if not all(channel.holds)]
    if choices.noise:
        yield f"Added {choices.noise} noise of strength p, with priors at p = {p_ref:g}."
    else:
        what = "what is not held" if any(line.held for line in operations) else "all its noise"
        reason = p_means or "as given"
        yield f"The circuit as written is at p = {p_ref:g}, {reason}; {what} scales with p."
    if not scaling:
        yield WARNING + ALL_HELD
    heralded = max((sum(c.probabilities) for c in scaling if c.name in HERALDED), default=0)
    if not choices.p_ref and heralded > 2 * p_ref:
        yield (
            f"{WARNING}p = {p_ref:g} leaves out the heralded noise, which has a probability of "
            f"up to {heralded:g}. Give --p-ref for p to mean the whole error of a gate."
        )
