"""Tables as columns, and as CSV and LaTeX."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from failfast.core import DIGITS, SUPERSCRIPTS
from failfast.store import Table, write_text

_TYPES: dict[type, Any] = {
    int: np.int64,
    float: np.float64,
    bool: np.bool_,
    str: np.dtypes.StringDType(),
}
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_RAISED = re.compile(f"[{SUPERSCRIPTS}]+")
_LOWERED = str.maketrans(SUPERSCRIPTS, DIGITS)
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After the end of a row, these two would be read as its options.
        "[": "{[}",
        "*": "{*}",
        "≥": r"$\geq$",
        "≤": r"$\leq$",
        "–": "--",
        "±": r"$\pm$",
        "×": r"$\times$",
    }
)


class Latex(str):
    """Markup, which a LaTeX table takes as it is. All other text is escaped."""


def table_of(columns: Mapping[str, type], rows: Iterable[Sequence[Any]]) -> Table:
    """Rows as columns of int, float, bool or str. None in a float column becomes NaN."""
    cells = list(zip(*rows, strict=True)) or [()] * len(columns)
    return {
        name: _column(values, kind)
        for (name, kind), values in zip(columns.items(), cells, strict=True)
    }


def _column(values: Sequence[Any], kind: type) -> NDArray[Any]:
    """An enumerated weight can hold more than 2^63 sets. Its column keeps Python's integers."""
    try:
        return np.array(values, dtype=_TYPES[kind])
    except OverflowError:
        return np.array(values, dtype=object)


def rows_of(table: Table) -> list[dict[str, Any]]:
    columns = (np.asarray(column).tolist() for column in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def stacked(key: str, tables: Sequence[tuple[str, Table]]) -> Table:
    """Tables with the same columns, one below another, with their names in a first column."""
    names = [(name,) for name, table in tables for _ in next(iter(table.values()))]
    columns = {name: np.concatenate([table[name] for _, table in tables]) for name in tables[0][1]}
    return {**table_of({key: str}, names), **columns}


def write_csv(path: Path, table: Table) -> None:
    """Numbers keep all their digits, NaN is an empty cell, and no text can pass for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, table))
    writer.writerows(map(_csv_cell, row.values()) for row in rows_of(table))
    write_text(path, text.getvalue())


def write_latex(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """A `tabular` that needs no package."""
    head, *body = (" & ".join(map(latex, row)) + r" \\" for row in [header, *rows])
    begin = rf"\begin{{tabular}}{{{'l' * len(header)}}}"
    lines = [begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
    write_text(path, "\n".join(lines))


def latex(value: object) -> Latex:
    """A cell: text escaped, integers in full, other numbers to three digits."""
    if isinstance(value, Latex):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return Latex("--")
    if isinstance(value, bool):
        return Latex("yes" if value else "no")
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e6):
        digits, _, power = f"{value:.3g}".partition("e")
        return Latex(rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$")
    text = str(int(value) if isinstance(value, float) else value)
    escaped = " ".join(text.split()).translate(_LATEX)
    return Latex(_RAISED.sub(lambda power: f"$^{{{power[0].translate(_LOWERED)}}}$", escaped))


def _csv_cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, str):
        return ("'" if _FORMULA.match(value) else "") + value.replace("\r", " ")
    return str(value)
