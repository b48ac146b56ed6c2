"""Where in a Stim file something is wrong. This runs only once something is."""

import itertools
import math
import re
from typing import Any

import stim

from failfast.circuits._circuit_law import TooStrongError
from failfast.circuits._model_noise import TooLikelyError
from failfast.circuits._operations import first_sentence, operations_of
from failfast.core import InputError

_HEAD = re.compile(r"^(\s*\}?\s*[A-Za-z]\w*)(\[[^\]]*\])?")
_SHOWN = 60


def unreadable_line(text: str, kind: Any) -> str:
    """Such as "line 3: ", for the first line that Stim cannot parse alone; else empty."""
    for number, line in enumerate(text.split("\n"), 1):
        try:
            # Without a line end, Stim reads an open tag until memory runs out.
            kind("" if re.search(r"[{}]", line.partition("#")[0]) else line + "\n")
        except (ValueError, IndexError):
            return f"line {number}: "
    return ""


def circuit_problem(text: str, name: str, error: InputError) -> InputError:
    """The error of a circuit's analysis, with the line, the detector and the qubit behind it."""
    lines = text.split("\n")
    numbered = (_HEAD.sub(rf"\1[{number}]", line) for number, line in enumerate(lines, 1))
    circuit = stim.Circuit("\n".join(numbered) + "\n")
    if isinstance(error, TooStrongError):
        for line in operations_of(circuit, name):
            if (line.name, line.arguments) == (error.line.name, error.line.arguments):
                return InputError(f"{name}, {_quoted(lines, line.tag)}: {error}")
    try:
        circuit.detector_error_model(approximate_disjoint_errors=True)
    except (ValueError, IndexError) as cause:
        return InputError(f"Stim cannot analyze {name}: {_explained(cause, circuit, lines)}")
    return error


def model_problem(text: str, name: str, error: TooLikelyError) -> InputError:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        found = re.match(r"\s*error(?:\[[^\]]*\])?\(([^)]+)\)", line, re.IGNORECASE)
        if found and math.isclose(float(found[1]), error.probability):
            return InputError(f"{name}, {_quoted(lines, str(number))}: {error}")
    return error


def _explained(cause: Exception, circuit: stim.Circuit, lines: list[str]) -> str:
    message = str(cause)
    places = re.findall(r"\[which is \w+\[(\d+)\]", message)
    place = _quoted(lines, places[-1]) if places else ""
    victim = re.search(
        r"anti-commuted with these[^\n]*\s+([DL])(\d+)(?: \[coords (.*)\])?", message
    )
    if not victim:
        return f"{place}{': ' * bool(place)}{first_sentence(cause)}"
    kind, index, coordinates = victim.groups()
    what = f"detector D{index}" if kind == "D" else f"observable L{index}"
    what += f" at {coordinates}" if coordinates else ""
    collapse = re.search(r"while analyzing (an? .*?) on:\s+(qubit \d+)", message)
    why = f"{collapse[1]} of {collapse[2]}" if collapse else "the start of the circuit"
    return (
        f"{what}, declared on {_quoted(lines, _declaration(circuit, kind, int(index)))}, is "
        f"non-deterministic: it anticommutes with {why}{f' on {place}' * bool(place)}"
    )


def _declaration(circuit: stim.Circuit, kind: str, index: int) -> str:
    flat = circuit.flattened()
    if kind == "D":
        found = itertools.islice((each for each in flat if each.name == "DETECTOR"), index, None)
        return str(next(found).tag)
    included = (each for each in flat if each.name == "OBSERVABLE_INCLUDE")
    return str(next(each for each in included if each.gate_args_copy() == [index]).tag)


def _quoted(lines: list[str], number: str) -> str:
    line = lines[int(number) - 1].partition("#")[0].strip()
    shown = "".join(letter if letter.isprintable() else " " for letter in line[:_SHOWN])
    return f"line {number} ({shown}{' ...' * (len(line) > _SHOWN)})"
