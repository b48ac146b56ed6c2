"""The noise in a circuit, or that is added to it: what p means, and what p leaves alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import stim

from failfast.core import InputError
from failfast.system._channels import Channel, channels_of, rewritten, silenced
from failfast.system._foreign import foreign_notes
from failfast.system._held_names import ALL_HELD, Choice, held_notes
from failfast.system._hold import with_coins_held, with_holds
from failfast.system._load import SystemSpec
from failfast.system._noise import add_noise
from failfast.system._operations import HERALDED, Operation, operations_of, text_of
from failfast.system._reference import commonest_error, name_notes
from failfast.system._system import DEFAULT_PRIOR, WARNING

CERTAIN = (
    "A flip of probability 1 is no noise: it is taken as a part of the ideal circuit, which the "
    "decoder knows. A held flip of probability r above 0.5 is such a flip and an error of 1 - r."
)
_NO_TICKS = (
    f"{WARNING}the circuit has no TICKs, so it has no layers in which a qubit idles, and gets "
    "noise only on its gates. Put a TICK between its layers to have idle noise too."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class NoisyCircuit:
    operations: list[Operation]
    p_ref: float
    p_means: str
    held: tuple[str, ...]
    notes: list[str]


def noisy_circuit(circuit: stim.Circuit, name: str, spec: SystemSpec) -> NoisyCircuit:
    written = operations_of(circuit, name)
    notes = foreign_notes(written, name, spec.ignore)
    operations = rewritten(written, _without_certain_flips)
    is_certain = operations != written
    if spec.noise:
        notes += [_NO_TICKS] * all(line.name != "TICK" for line in operations)
        operations = _with_added_noise(operations, name, spec.noise, spec)
    elif not _noise_in(operations):
        raise InputError(f"{name} has no noise; add some with --noise uniform or --noise si1000")
    marked, coins = with_coins_held(with_holds(operations, Choice(spec.hold), name))
    operations = rewritten(marked, _without_certain_flips)
    notes += [CERTAIN] * (is_certain or operations != marked) + held_notes(spec.hold, coins)
    p_ref, p_means = _reference(operations, spec)
    return NoisyCircuit(
        operations=operations,
        p_ref=p_ref,
        p_means=p_means,
        held=(*spec.hold, *coins),
        notes=[*_notes_on_p(operations, spec, p_ref, p_means), *notes],
    )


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
    operations: list[Operation], name: str, model: str, spec: SystemSpec
) -> list[Operation]:
    if noise := [channel for channel in _noise_in(operations) if not channel.is_coin]:
        raise InputError(f"{name} already has noise, such as {noise[0].name}; omit --noise")
    noisy = add_noise(operations, model, spec.p_ref or DEFAULT_PRIOR, spec.perfect)
    return operations_of(stim.Circuit(text_of(noisy)), name)


def _reference(operations: list[Operation], spec: SystemSpec) -> tuple[float, str]:
    """With the words for how it was found, if it was. Only noise that scales has a say."""
    if spec.p_ref or spec.noise:
        return spec.p_ref or DEFAULT_PRIOR, ""
    free = rewritten(operations, lambda c: silenced(c) if all(c.holds) else c.lines)
    return commonest_error(free if _noise_in(free) else operations)


def _notes_on_p(
    operations: list[Operation], spec: SystemSpec, p_ref: float, p_means: str
) -> Iterator[str]:
    scaling = [channel for channel in _noise_in(operations) if not all(channel.holds)]
    if spec.noise:
        yield f"Added {spec.noise} noise of strength p, with priors at p = {p_ref:g}."
    else:
        what = "what is not held" if any(line.held for line in operations) else "all its noise"
        reason = p_means or "as given"
        yield f"The circuit as written is at p = {p_ref:g}, {reason}; {what} scales with p."
    if not scaling:
        yield WARNING + ALL_HELD
    heralded = max((sum(c.probabilities) for c in scaling if c.name in HERALDED), default=0)
    if not spec.p_ref and heralded > 2 * p_ref:
        yield (
            f"{WARNING}p = {p_ref:g} leaves out the heralded noise, which has a probability of "
            f"up to {heralded:g}. Give --p-ref for p to mean the whole error of a gate."
        )
    yield from () if spec.p_ref else name_notes(spec.source, p_ref)
