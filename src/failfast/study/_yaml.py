"""Reading a config as it was typed.

YAML guesses a value's type from its looks, so that the account 0123 is 83 and `2:00:00` is 7200.
Here every value stays text, and the type of its key says how to read it.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from failfast.core import InputError, read_text


class Bare(str):
    """A value without quotes that YAML would have taken for a number, a date, true or false."""


class _AsTyped(SafeConstructor):
    """Leaves those values as text."""


for _tag in ("bool", "int", "float", "timestamp"):
    _AsTyped.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: Bare(node.value))


def read_config(path: Path) -> dict[str, Any]:
    values = _parsed(read_text(path, comment="#"), str(path))
    if not isinstance(values, dict | None):
        raise InputError(f"{path} must hold keys and values, not a {type(values).__name__}")
    return values or {}


def retyped(
    config: Mapping[str, Any], files: Sequence[Path], flags: Sequence[str]
) -> dict[str, Any]:
    """Snakemake's `config`, with each value as it was typed in its file or after `--config`.

    A value that a user's Snakefile has set is in neither, and stays as it is.
    """
    readings = []
    for path in files:
        ours = read_config(path)
        readings.append((yaml.safe_load(read_text(path, comment="#")), ours))
    values: dict[str, Any] = _from_readings(config, readings)
    for key, _, text in (flag.partition("=") for flag in flags):
        is_yaml = text.startswith(("[", "{", "'", '"'))
        typed = _parsed(text, f"--config {key}") if is_yaml else Bare(text) or None
        values = _merged(values, {key: typed})
    return values


def _parsed(text: str, where: str) -> Any:
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = _AsTyped
    try:
        return reader.load(text)
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = str(error.problem).partition(" with value")[0]
        raise InputError(f"{where}{line}: {cause}") from None
    except (YAMLError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{where} is not YAML: {str(error).strip().splitlines()[0]}") from None


def _from_readings(value: Any, readings: list[tuple[Any, Any]]) -> Any:
    """Each reading is one place in one file, as Snakemake has read it and as it was typed."""

    def within(key: Any) -> Any:
        pairs = ((_members(theirs), _members(ours)) for theirs, ours in readings)
        found = [(theirs[key], ours[key]) for theirs, ours in pairs if key in theirs.keys() & ours]
        return _from_readings(value[key], found)

    if same := [ours for theirs, ours in readings if theirs == value]:
        return same[-1]
    if isinstance(value, Mapping):
        return {key: within(key) for key in value}
    return list(map(within, range(len(value)))) if isinstance(value, list) else value


def _members(value: Any) -> dict[Any, Any]:
    if isinstance(value, list):
        return dict(enumerate(value))
    return value if isinstance(value, dict) else {}


def _merged(base: Any, changes: Any) -> Any:
    """Key by key at every depth, as Snakemake merges."""
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: _merged(base.get(key), value) for key, value in changes.items()}}
