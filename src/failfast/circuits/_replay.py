"""A fault set as a Stim circuit in which just those faults occur."""

from collections import defaultdict

import numpy as np

from failfast.circuits._channels import Channel, rewritten, silenced
from failfast.circuits._operations import CHAINED, Operation, text_of
from failfast.circuits._sources import causes_of
from failfast.core import Ints
from failfast.system import System


def with_faults(system: System, columns: Ints) -> str:
    """The system's circuit without its noise, and with a fault of probability 1 for each column.

    Stim's detector sampler then gives the syndrome in every shot.
    """
    causes, chosen = causes_of(system), list[int]()
    cases = causes.cases
    for column in columns.tolist():
        chosen.append(causes.likeliest(column, cases.place_of[chosen].tolist()))
    at: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for case in chosen:
        channel, place, index = cases.locate(case)
        at[channel.position][place].append(index)

    def certain(channel: Channel) -> list[Operation]:
        if channel.position not in at:
            return silenced(channel)
        places = range(len(channel.places))
        return [
            line
            for place in places
            for line in _one_place(channel, place, at[channel.position][place])
        ]

    return text_of(rewritten(cases.lines, certain)) + "\n"


def _one_place(channel: Channel, place: int, cases: list[int]) -> list[Operation]:
    """Two cases at one place stand for their product."""
    if channel.name in CHAINED:
        return [Operation("E", (1.0,), channel.lines[case].targets) for case in cases]
    alone = Channel((channel.lines[0]._replace(targets=channel.places[place]),), channel.position)
    bits = np.bitwise_xor.reduce(channel.cases[cases], axis=0)
    probes = list(alone.probes())
    lines = [
        probe._replace(arguments=(1.0,)) for probe, bit in zip(probes, bits, strict=True) if bit
    ]
    # The first probe of a herald or a measurement also records its result.
    return lines if bits[0] else [*silenced(alone), *lines]
