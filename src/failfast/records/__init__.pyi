from ._curves import row_at
from ._schema import BULK, COLUMNS, TABLES
from ._series import Series
from ._table import Row, Table, named_table, rows_of, stacked, table_from, table_of
from ._tables import ERROR, SKIPPED, Tables, estimate_in
from ._views import (
    StoredFit,
    StoredImportance,
    StoredLogicals,
    StoredOnset,
    StoredSplitting,
    StoredWeakSpots,
)

__all__ = [
    "BULK",
    "COLUMNS",
    "ERROR",
    "SKIPPED",
    "TABLES",
    "Row",
    "Series",
    "StoredFit",
    "StoredImportance",
    "StoredLogicals",
    "StoredOnset",
    "StoredSplitting",
    "StoredWeakSpots",
    "Table",
    "Tables",
    "estimate_in",
    "named_table",
    "row_at",
    "rows_of",
    "stacked",
    "table_from",
    "table_of",
]
