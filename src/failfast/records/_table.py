"""A table is columns of equal length, by name.

A number that does not apply is NaN, and a count that may pass 2^63 is decimal text.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from failfast.records._schema import COLUMNS

Table = Mapping[str, NDArray[Any]]
Row = dict[str, Any]

_TYPES: dict[type, Any] = {
    int: np.int64,
    float: np.float64,
    bool: np.bool_,
    str: np.dtypes.StringDType(),
}


def table_of(columns: Mapping[str, type], rows: Iterable[Sequence[Any]]) -> Table:
    """Rows as columns of int, float, bool or str. None in a float column becomes NaN."""
    cells = list(zip(*rows, strict=True)) or [()] * len(columns)
    return {
        name: _column(values, kind)
        for (name, kind), values in zip(columns.items(), cells, strict=True)
    }


def table_from(name: str, columns: Mapping[str, Iterable[Any]]) -> Table:
    """One of a result's tables, from columns as a file holds them: a number may be text or None."""
    return {
        title: _column([None if cell is None else kind(cell) for cell in columns[title]], kind)
        for title, kind in COLUMNS[name].items()
    }


def _column(values: Sequence[Any], kind: type) -> NDArray[Any]:
    """An enumerated weight can hold more than 2^63 sets. Its column keeps Python's integers."""
    try:
        return np.array(values, dtype=_TYPES[kind])
    except OverflowError:
        return np.array(values, dtype=object)


def rows_of(table: Table) -> list[Row]:
    columns = (np.asarray(column).tolist() for column in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def stacked(key: str, tables: Sequence[tuple[str, Table]]) -> Table:
    """Tables with the same columns, one below another, with their names in a first column."""
    names = [(name,) for name, table in tables for _ in next(iter(table.values()))]
    columns = {name: np.concatenate([table[name] for _, table in tables]) for name in tables[0][1]}
    return {**table_of({key: str}, names), **columns}


def named_table(name: str, rows: Iterable[Sequence[Any]] = ()) -> Table:
    """One of a result's tables, from rows in the order of its columns."""
    return table_of(COLUMNS[name], rows)
