"""Results go to standard output, notes to standard error."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence

import click

from failfast.cli._stdout import json_stream


def note(text: str) -> None:
    click.echo(text, err=True)


def print_json(result: Mapping[str, object]) -> None:
    """One strict JSON object: a number that is not finite becomes null."""
    click.echo(json.dumps(_jsonable(result), allow_nan=False), file=json_stream())


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    _print_cells([header, *rows])


def print_fields(fields: Mapping[str, object]) -> None:
    _print_cells((name.replace("_", " "), value) for name, value in fields.items())


def _print_cells(rows: Iterable[Sequence[object]]) -> None:
    from tabulate import tabulate

    cells = [list(map(_text, row)) for row in rows]
    click.echo(tabulate(cells, tablefmt="plain", disable_numparse=True))


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}"
    return "-" if value is None else str(value)


def _jsonable(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
