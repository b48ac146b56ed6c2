"""Rows in sinter's format, which sinter itself reads and writes."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from failfast.core import InputError, content_hash
from failfast.sampling._table import Numbers, Row

OWN_COLUMNS = ("json_metadata", "custom_counts")
_TALLIES = ("shots", "errors", "discards")


def sinter_stats(row: Row, numbers: Numbers) -> Any:
    """One row's `sinter.TaskStats`. Given a whole file, sinter would add up a repeated row."""
    import sinter

    cells = {"seconds": "0", "decoder": "", "strong_id": "", "json_metadata": "null"}
    cells |= {name: row.cells[name] for name in OWN_COLUMNS if name in row.cells}
    text = io.StringIO()
    try:
        cells |= {name: str(numbers.whole(row.cells.get(name, "0"))) for name in _TALLIES}
        csv.writer(text).writerows([cells.keys(), cells.values()])
        (stats,) = sinter.read_stats_from_csv_files(io.StringIO(text.getvalue()))
    except AssertionError:
        cause = "sinter takes only whole counts, with no more errors and discards than shots"
        raise InputError(f"line {row.line}: {cause}") from None
    except InputError as error:
        raise InputError(f"line {row.line}: {error}") from None
    except (ValueError, RecursionError):
        cause = f"{' or '.join(OWN_COLUMNS)} is not valid JSON"
        raise InputError(f"line {row.line}: {cause}") from None
    return stats


def sinter_text(records: Iterable[Mapping[str, Any]], is_count: Callable[[str], bool]) -> str:
    """Counts for which sinter has no column are custom counts, and the rest is metadata."""
    import sinter

    lines = [sinter.CSV_HEADER]
    for record in records:
        rest = {name: value for name, value in record.items() if value not in (None, "")}
        tallies = {name: rest.pop(name) for name in _TALLIES}
        stats = sinter.TaskStats(
            custom_counts=Counter({name: rest.pop(name) for name in list(rest) if is_count(name)}),
            strong_id=content_hash(rest),
            decoder=rest.pop("decoder", ""),
            json_metadata=rest,
            **tallies,
        )
        lines.append(stats.to_csv_line())
    return "\n".join(lines) + "\n"
