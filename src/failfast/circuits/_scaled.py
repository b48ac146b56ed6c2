"""The Stim circuit or error model behind a system, at any physical error rate."""

import re

import stim

from failfast.circuits._operations import NOISY, PLACEHOLDERS
from failfast.system import Origin, System

_SCALING = {*NOISY - PLACEHOLDERS, "error"}
_ARGUMENTS = re.compile(r"\s*(\w+)(?:\[[^\]]*\])?\(([^)]*)\)")


def stim_source(system: System, p: float) -> stim.Circuit | stim.DetectorErrorModel | None:
    """The system's whole origin with its noise scaled to p, and all else as it was written.

    It has all of the file's detectors: `system.origin` says which of them are the system's.
    None if the system came from a matrix.
    """
    if (origin := system.origin) is None:
        return None
    assert not system.simulation, "Stim would pass over its loss"
    system.check_p(p)
    text = scaled_text(origin, p / origin.p_ref)
    return stim.Circuit(text) if origin.circuit else stim.DetectorErrorModel(text)


def scaled_text(origin: Origin, scale: float) -> str:
    held, lines = set(origin.held_lines.tolist()), (origin.circuit or origin.model).split("\n")
    return "\n".join(line if k in held else _scaled(line, scale) for k, line in enumerate(lines))


def _scaled(line: str, scale: float) -> str:
    found = _ARGUMENTS.match(line)
    if not found or found[1] not in _SCALING:
        return line
    arguments = ", ".join(repr(float(each) * scale) for each in found[2].split(","))
    return line[: found.start(2)] + arguments + line[found.end(2) :]
