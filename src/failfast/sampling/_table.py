"""Tables of counts as people and spreadsheets save them."""

import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from failfast.core import InputError

_DELIMITERS = ",;\t|"
_TITLE_LINES = 200
"""The header must be within this many lines of the top."""
_MAX_DIGITS = 80
_ASIDE = re.compile(r"|(?i:totals?|sum)|#(?![A-Z/0]+[!?]$|N/A$|##+$).*")
"""The first cell of a blank row, a total or a comment; not a spreadsheet's error, such as #REF!."""
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<mark>[,. '’_])\d{3}(?:(?P=mark)\d{3})*")
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    """The cells that are not empty, by column."""


def read_rows(
    text: str, name_of: Callable[[str], str], required: set[str]
) -> tuple[list[Row], str]:
    """The rows under the first line whose names include `required`, and the delimiter."""
    lines = text.split("\n")
    for start, delimiter in itertools.product(range(min(len(lines), _TITLE_LINES)), _DELIMITERS):
        _, cells = next(_records(lines[start], delimiter, start), (0, []))
        names = [name_of(cell) for cell in cells]
        if required <= set(names):
            return list(_rows(lines, start, delimiter, names)), delimiter
    raise InputError(f"no header row names the columns {' and '.join(sorted(required))}")


def _records(text: str, delimiter: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield skipped + reader.line_num, [" ".join(cell.split()) for cell in cells]
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}") from None


def _rows(lines: list[str], start: int, delimiter: str, names: list[str]) -> Iterator[Row]:
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"line {start + 1}: two columns both mean {repeated[0]!r}")
    records = _records("\n".join(lines[start:]), delimiter, start)
    _, header = next(records)
    for line, cells in records:
        first = next(filter(None, cells), "")
        if _ASIDE.fullmatch(first) or cells == header:
            continue
        if any(cells[len(names) :]):
            raise InputError(f"line {line} has more cells than the header has names")
        yield Row(line, {n: cell for n, cell in zip(names, cells, strict=False) if n and cell})


@dataclass(frozen=True)
class Numbers:
    """Reads numbers with either decimal mark, and counts with any thousands separator."""

    grouping: frozenset[str]
    """The marks that this file clearly uses between thousands."""

    @classmethod
    def of(cls, counts: Iterable[str], delimiter: str) -> "Numbers":
        grouped = filter(None, map(_GROUPED.fullmatch, counts))
        marks = {match["mark"] for match in grouped if not _may_be_decimal(match[0])}
        return cls(frozenset(marks | {delimiter}))

    def whole(self, cell: str) -> int:
        if len(cell) <= _MAX_DIGITS and (match := _GROUPED.fullmatch(cell)):
            if _may_be_decimal(cell) and match["mark"] not in self.grouping:
                raise InputError(
                    f"{cell!r} could be {cell[:-4]} or {cell[:-4]}000; write it without separators"
                )
            return int(cell.replace(match["mark"], ""))
        if len(cell) <= _MAX_DIGITS and _DECIMAL.fullmatch(cell):
            value = Decimal(cell.replace(",", "."))
            if value == int(value) and value.adjusted() < _MAX_DIGITS:
                return int(value)
        raise InputError(f"{cell[:40]!r} is not a whole number")

    def real(self, cell: str) -> float:
        digits = cell.removesuffix("%").strip()
        if not _DECIMAL.fullmatch(digits) or math.isinf(value := float(digits.replace(",", "."))):
            raise InputError(f"{cell[:40]!r} is not a number")
        return value / 100 if cell.endswith("%") else value


def _may_be_decimal(grouped: str) -> bool:
    return re.fullmatch(r"\d+[.,]000", grouped) is not None
