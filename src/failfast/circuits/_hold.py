"""Which of a circuit's noise stays as written while p scales the rest."""

import itertools
import re
from collections.abc import Iterator, Sequence

import stim

from failfast.circuits._atoms import tag_of
from failfast.circuits._channels import Channel, channels_of, rewritten, silenced
from failfast.circuits._held_names import Choice
from failfast.circuits._labels import UNTAGGED, labels_of, source_name
from failfast.circuits._operations import CHAINED, HERALDED, Operation, unrolled

_Marks = tuple[bool, ...]
"""For each place of a line, whether it is held."""


def with_holds(operations: list[Operation], choice: Choice, name: str) -> list[Operation]:
    """The same circuit with the chosen noise marked.

    A line is cut in pieces if only some of its places are held, and blocks are unrolled if their
    repetitions differ.
    """
    if not choice.given:
        return operations
    aliases = {each: _instruction(each) for each in choice.given}
    lines = list(unrolled(operations))
    marks = dict(_marks(lines, choice, aliases))
    choice.check(name)
    numbered = unrolled(line._replace(arguments=(k,)) for k, line in enumerate(operations))
    written = [int(line.arguments[0]) for line in numbered]
    folded = {written[position]: own for position, own in marks.items()}
    if all(folded[written[position]] == own for position, own in marks.items()):
        lines, marks = operations, folded
    return [piece for k, line in enumerate(lines) for piece in _cut(line, marks.get(k, ()))]


def with_coins_held(operations: list[Operation]) -> tuple[list[Operation], list[str]]:
    """Also the names of those channels at full strength, which have no rate to scale."""
    names: dict[str, None] = {}

    def held(channel: Channel) -> list[Operation]:
        line = channel.lines[0]
        if not channel.is_coin or not channel.places:
            return list(channel.lines)
        names[str(line._replace(targets="", tag=""))] = None
        if channel.name not in HERALDED:
            return [line._replace(held=True)]
        # A herald that always fires is a certain flip, and what it announces is a dead qubit.
        cases, qubits = tuple(channel.probabilities[1:]), line.targets.replace("!", "")
        dead = line._replace(name="PAULI_CHANNEL_1", arguments=cases, targets=qubits, held=True)
        return [*silenced(channel), dead]

    return rewritten(operations, held), list(names)


def _instruction(name: str) -> str:
    try:
        return str(stim.gate_data(name).name)
    except IndexError:
        return name


def _marks(
    lines: list[Operation], choice: Choice, aliases: dict[str, str]
) -> Iterator[tuple[int, _Marks]]:
    channels = channels_of(lines)
    numbered = {by for by in ("qubit", "round") if any(re.match(by, g, re.I) for g in aliases)}
    labels = {by: labels_of(lines, channels, by) for by in ("kind", *sorted(numbered))}
    for channel in channels:
        by_place = [
            choice.takes([source_name(by, x) for by, found in labels.items() for x in next(found)])
            for _ in channel.places
        ]
        for offset, line in enumerate(channel.lines):
            spellings = [given for given, name in aliases.items() if name == line.name]
            whole = choice.takes([tag_of(line) or UNTAGGED, line.name, *spellings])
            yield channel.position + offset, tuple(whole or own for own in by_place)


def _cut(line: Operation, marks: Sequence[bool]) -> Iterator[Operation]:
    if line.name in CHAINED or len(set(marks)) < 2:
        yield line._replace(held=any(marks))
        return
    places = zip(marks, Channel((line,), 0).places, strict=True)
    for held, run in itertools.groupby(places, key=lambda pair: pair[0]):
        yield line._replace(targets=" ".join(targets for _, targets in run), held=held)
