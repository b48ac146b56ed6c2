"""What was concluded, as plain named tables, and views that read them with no estimator."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.records._curves import row_at
    from failfast.records._schema import BULK, COLUMNS, TABLES
    from failfast.records._series import Series
    from failfast.records._table import (
        Row,
        Table,
        named_table,
        rows_of,
        stacked,
        table_from,
        table_of,
    )
    from failfast.records._tables import ERROR, SKIPPED, Tables, estimate_in
    from failfast.records._views import (
        StoredFit,
        StoredImportance,
        StoredLogicals,
        StoredOnset,
        StoredSplitting,
        StoredWeakSpots,
    )
else:
    __getattr__, __dir__ = lazy_exports(__name__)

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
