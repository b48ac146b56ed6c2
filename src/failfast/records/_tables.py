"""All the tables of one result, and the ways to look something up in them."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from failfast.core import Estimate, Ints
from failfast.records._table import Row, Table, named_table, rows_of

ERROR, SKIPPED = "error", "skipped"
"""What a remark is about if a table could not be made, or was left out for lack of time."""


class Tables:
    """Tables that were concluded earlier. A subclass may make each when it is first asked for."""

    def __init__(self, tables: Mapping[str, Table]) -> None:
        self._tables = dict(tables)
        self._rows: dict[str, list[Row]] = {}

    def table(self, name: str) -> Table:
        return self._tables.get(name) or named_table(name)

    def rows(self, name: str, **wanted: object) -> list[Row]:
        """Those that have the given values in the given columns."""
        if name not in self._rows:
            self._rows[name] = rows_of(self.table(name))
        rows = self._rows[name]
        return [row for row in rows if wanted.items() <= row.items()] if wanted else rows

    def at(self, name: str, p: float) -> Row | None:
        """The first row at this physical error rate."""
        places = np.flatnonzero(np.isclose(self.table(name)["p"], p, rtol=1e-9, atol=0))
        return self.rows(name)[places[0]] if places.size else None

    @property
    def summary(self) -> Row:
        return self.rows("summary")[0]

    def remarks(self, about: str, p: float | None = None) -> tuple[str, ...]:
        """The sentences about one part of the result, or about its answer at p."""
        return tuple(self._remarks.get((about, p), ()))

    def sets(self, source: str) -> tuple[Ints, ...]:
        """For each weight an array, whose rows are the columns of a set of faults."""
        blocks = self.rows("sets")
        ends = np.cumsum([block["sets"] * block["weight"] for block in blocks], dtype=np.int64)
        parts = np.split(self.table("set_columns")["column"], ends)
        return tuple(
            part.reshape(block["sets"], block["weight"])
            for block, part in zip(blocks, parts, strict=False)
            if block["source"] == source
        )

    @cached_property
    def _remarks(self) -> dict[tuple[str, float | None], list[str]]:
        found = defaultdict(list)
        for row in self.rows("remarks"):
            found[row["about"], None if np.isnan(row["p"]) else row["p"]].append(row["text"])
        return found


def estimate_in(row: Row, value: str = "rate") -> Estimate:
    return Estimate(row[value], row["low"], row["high"])
