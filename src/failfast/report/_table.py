"""Tables as CSV and LaTeX."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from failfast.core import DIGITS, SUPERSCRIPTS, write_output
from failfast.records import Series, Table, rows_of, table_of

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


def series_table(series: Iterable[Series], x: str = "x", y: str = "y") -> Table:
    """All points in one table, with these names for the two axes."""
    columns = {"series": str, x: float, y: float, "low": float, "high": float, "kind": str}
    rows = (
        (each.label, *point)
        for each in series
        for point in zip(each.x, each.y, each.low, each.high, each.kinds, strict=True)
    )
    return table_of(columns, rows)


def write_csv(path: Path, table: Table) -> None:
    """Numbers keep all their digits, NaN is an empty cell, and no text can pass for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, table))
    writer.writerows(map(_csv_cell, row.values()) for row in rows_of(table))
    write_output(path, text.getvalue())


def write_latex(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """A `tabular` that needs no package."""
    head, *body = (" & ".join(map(latex, row)) + r" \\" for row in [header, *rows])
    begin = rf"\begin{{tabular}}{{{'l' * len(header)}}}"
    lines = [begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
    write_output(path, "\n".join(lines))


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
