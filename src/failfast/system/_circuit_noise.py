"""From the noise in a circuit, or that is added to it, to the columns of a system."""

import numpy as np
import stim

from failfast.core import InputError, Ints
from failfast.system._channels import Channel, cases_of, rewritten, silenced, steps_of
from failfast.system._divisor import Rounding, count_faults, round_probabilities
from failfast.system._exclusive import Sites, factored, is_exclusive, without_exclusive
from failfast.system._load import SystemSpec
from failfast.system._mechanisms import Mechanisms
from failfast.system._noise import add_noise
from failfast.system._operations import (
    HERALDED,
    PLACEHOLDERS,
    Operation,
    analyze,
    first_order,
    operations_of,
    text_of,
)
from failfast.system._reference import commonest_error, name_notes
from failfast.system._system import DEFAULT_PRIOR, WARNING

_NO_TICKS = (
    f"{WARNING}the circuit has no TICKs, so it has no layers in which a qubit idles, and gets "
    "noise only on its gates. Put a TICK between its layers to have idle noise too."
)


def noisy_operations(
    circuit: stim.Circuit, name: str, spec: SystemSpec
) -> tuple[list[Operation], float, list[str]]:
    """The circuit with any noise added, its reference error rate, and notes on both."""
    written = operations_of(circuit, name)
    operations = rewritten(written, lambda c: silenced(c) if _is_certain(c) else c.lines)
    notes = []
    if certain := next(filter(_is_certain, _channels(written)), None):
        notes.append(
            f"A flip of probability 1, such as {certain.name}'s, is no noise: it is taken as a "
            "part of the ideal circuit, which the decoder knows."
        )
    noise = [c for c in _channels(operations) if any(c.probabilities) and c.lines[0].targets]
    if spec.noise:
        if noise:
            raise InputError(f"{name} already has noise, such as {noise[0].name}; omit --noise")
        p_ref = spec.p_ref or DEFAULT_PRIOR
        note = f"Added {spec.noise} noise of strength p, with priors at p = {p_ref:g}."
        notes += [_NO_TICKS] * all(line.name != "TICK" for line in operations)
        noisy = text_of(add_noise(operations, spec.noise, p_ref, spec.perfect))
        operations = operations_of(stim.Circuit(noisy), name)
    elif not noise:
        raise InputError(f"{name} has no noise; add some with --noise uniform or --noise si1000")
    else:
        p_ref, reason = (spec.p_ref, "as given") if spec.p_ref else commonest_error(operations)
        note = f"The circuit as written is at p = {p_ref:g}, {reason}; all its noise scales with p."
        heralded = max((sum(c.probabilities) for c in noise if c.name in HERALDED), default=0)
        if not spec.p_ref and heralded > 2 * p_ref:
            notes.append(
                f"{WARNING}p = {p_ref:g} leaves out the heralded noise, which has a probability of "
                f"up to {heralded:g}. Give --p-ref for p to mean the whole error of a gate."
            )
    if idle := sorted({line.name for line in operations if line.probability} & PLACEHOLDERS):
        notes.append(f"{', '.join(idle)} has no effect here, as in Stim.")
    return (
        operations,
        p_ref,
        [note, *notes, *([] if spec.p_ref else name_notes(spec.source, p_ref))],
    )


def _channels(operations: list[Operation]) -> list[Channel]:
    return [step for step in steps_of(operations) if isinstance(step, Channel)]


def _is_certain(channel: Channel) -> bool:
    return channel.name not in HERALDED and max(channel.probabilities) == 1


class Noise:
    """A circuit's independent errors, and apart from them the cases that exclude each other."""

    def __init__(self, operations: list[Operation]) -> None:
        self._operations, self._cases = operations, None
        if any(map(is_exclusive, _channels(operations))):
            self._cases = cases_of(operations, is_exclusive)
            self._operations = rewritten(operations, without_exclusive)
        self._independent = analyze(rewritten(self._operations, factored))

    def mechanisms(self) -> Mechanisms:
        """All that can be flipped together, as if it were independent."""
        sites = self._sites(np.arange(self._independent.detectors))
        return sites.added_to(self._independent) if sites else self._independent

    def columns(self, detectors: Ints, p_ref: float) -> tuple[Mechanisms, Rounding]:
        """As these detectors and the observables see them."""
        seen, sites = self._independent.restricted(detectors), self._sites(detectors)
        linear = first_order(self._operations).restricted(detectors)
        if sites and (sites.are_exclusive or np.any(sites.probabilities >= 0.5)):
            sums = linear.weights if linear.has_effects_of(seen) else seen.weights
            return sites.padded(seen, sums, p_ref)
        if sites:
            seen, linear = sites.added_to(seen), sites.added_to(linear, linear=True)
        counted = linear.has_effects_of(seen) and count_faults(linear.weights, seen.weights, p_ref)
        return seen, counted or round_probabilities(seen.weights, p_ref)

    def _sites(self, detectors: Ints) -> Sites | None:
        first, last = self._independent.detectors, self._independent.effects.shape[0]
        rows = np.concatenate([detectors, np.arange(first, last)])
        return Sites.seen(self._cases, rows) if self._cases else None
