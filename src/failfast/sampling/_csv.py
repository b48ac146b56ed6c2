"""Counts in CSV files: a plain table, or the format of sinter."""

import csv
import io
import os
import re
import warnings
from collections.abc import Mapping

from failfast.core import (
    EQUIVALENT_COUNTS,
    Counts,
    InputError,
    Point,
    ViewError,
    did_you_mean,
    read_text,
    write_output,
)
from failfast.sampling._sinter_csv import OWN_COLUMNS, sinter_stats, sinter_text
from failfast.sampling._table import Numbers, Row, read_rows

_SYNONYMS = {
    "weight": ("w", "weights", "fault_weight"),
    "p": ("physical_error_rate",),
    "shots": ("trials", "samples", "t(w)", "num_shots"),
    "errors": ("failures", "fails", "f(w)", "num_errors", "logical_errors"),
    "discards": ("discarded", "discard"),
}
_TALLIES = ("shots", "errors", "invalid", "discards")
_SHARED = ("faults", "observables", "divisor", "rounds", "system", "decoder", "view_error")
_KNOWN = {"weight", "p", "enumerated", *_TALLIES, *_SHARED}
_IRRELEVANT = {"seconds", "strong_id", "origins"}
_GROUP_ERRORS, _GROUP_SIZE = "errors:", "observables:"


def read_counts(
    path: str | os.PathLike[str],
    *,
    faults: int | None = None,
    observables: int | None = None,
    divisor: float | None = None,
    select: Mapping[str, object] | None = None,
) -> Counts:
    r"""Read a table with the columns `shots`, `errors`, and `weight` or `p`, or sinter's CSV.

    Args:
        path: The file.
        faults: The number of faults N, if the file lacks it.
        observables: The number of observables K, if the file lacks it.
        divisor: The divisor b in q = p/b, if the file lacks it.
        select: Keep the rows with these values in their columns or in sinter's `json_metadata`.

    Returns:
        The `Counts`, with rows at one weight or p added up.

    Examples:
        >>> with open("mine.csv", "w") as file:
        ...     print("weight,shots,errors", "5,1000,3", "8,1000,41", sep="\n", file=file)
        >>> failfast.read_counts("mine.csv", faults=500, observables=1, divisor=1).shots
        2000
    """
    text = read_text(path, comment="#")
    try:
        rows, delimiter = read_rows(text, _column_name, {"shots", "errors"})
        numbers = _numbers(rows, delimiter)
        rows = _selected([_flattened(row, numbers) for row in rows], select or {})
        given = {"faults": faults, "observables": observables, "divisor": divisor}
        return _counts(rows, numbers, given)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_counts(counts: Counts, path: str | os.PathLike[str], *, sinter: bool = False) -> None:
    """Write counts as a CSV file that `read_counts` reads back whole.

    Args:
        counts: What to write.
        path: The file. One that exists is replaced only if failfast wrote it.
        sinter: Use sinter's format, with each row's weight or p in `json_metadata`.

    Examples:
        >>> point = failfast.Point(weight=2, shots=1000, errors=230)
        >>> counts = failfast.Counts(faults=16, observables=2, points=(point,))
        >>> failfast.write_counts(counts, "counts.csv")
        >>> failfast.read_counts("counts.csv").by_weight[0].errors
        230
    """
    records = [_record(counts, point, enumerated=True) for point in counts.enumerated]
    records += [_record(counts, point, enumerated=False) for point in counts.points]
    if counts.view_error.rows:
        # sinter merges files row by row, so there each row must stand alone.
        for record in records if sinter else records[:1]:
            record["view_error"] = counts.view_error.text
    write_output(path, sinter_text(records, _is_tally) if sinter else _plain_text(records))


def _column_name(cell: str) -> str:
    """Our name for a column. Groups keep the user's spelling."""
    name = re.sub(r"[ -]+", "_", cell.strip("# ").lower())
    name = next((ours for ours, others in _SYNONYMS.items() if name in others), name)
    for prefix in (_GROUP_ERRORS, _GROUP_SIZE):
        if name.startswith(prefix):
            return prefix + cell[len(prefix) :]
    return _GROUP_ERRORS + name.removesuffix("_errors") if name.endswith("_errors") else name


def _is_count(name: str) -> bool:
    return name in ("weight", "faults") or _is_tally(name)


def _is_tally(name: str) -> bool:
    return name in _TALLIES or name.startswith(_GROUP_ERRORS)


def _numbers(rows: list[Row], delimiter: str) -> Numbers:
    counts = (cell for row in rows for name, cell in row.cells.items() if _is_count(name))
    return Numbers.of(counts, delimiter)


def _flattened(row: Row, numbers: Numbers) -> Row:
    """With sinter's metadata and custom counts as cells."""
    cells = {name: cell for name, cell in row.cells.items() if name not in OWN_COLUMNS}
    if cells == row.cells:
        return row
    stats = sinter_stats(row, numbers)
    metadata = stats.json_metadata if isinstance(stats.json_metadata, dict) else {}
    if EQUIVALENT_COUNTS in (*metadata, *stats.custom_counts):
        raise InputError(
            f"line {row.line} is an estimate from failfast: its counts only stand for an "
            "interval, and cannot be used as shots"
        )
    counts = {key: n for key, n in stats.custom_counts.items() if _is_count(_column_name(key))}
    for key, value in (*metadata.items(), *counts.items()):
        if value is not None:
            cells.setdefault(_column_name(key), str(value))
    return Row(row.line, cells)


def _selected(rows: list[Row], select: Mapping[str, object]) -> list[Row]:
    if not rows:
        raise InputError("there are no rows of counts")
    for key, wanted in select.items():
        name, names = _column_name(key), {name for row in rows for name in row.cells}
        if name not in names:
            raise InputError(f"there is no column {key!r}. {did_you_mean(key, names)}")
        values = {row.cells[name] for row in rows if name in row.cells}
        if str(wanted) not in values:
            raise InputError(f"no row has {key}={wanted}. {did_you_mean(str(wanted), values)}")
        rows = [row for row in rows if row.cells.get(name) == str(wanted)]
    return rows


def _counts(rows: list[Row], numbers: Numbers, given: Mapping[str, float | None]) -> Counts:
    points = [_point(row, numbers) for row in rows]
    shared = _shared_cells(rows, points)
    sizes: dict[str, float] = {}
    for name, value in given.items():
        read = numbers.real if name == "divisor" else numbers.whole
        stored = read(shared[name]) if name in shared else None
        if value is not None and stored is not None and abs(value - stored) > 1e-9 * abs(stored):
            raise InputError(f"{name} is given as {value}, but the file says {stored}")
        if stored is None and value is None:
            if name == "faults":
                raise InputError("the number of faults N is not in the file; give it (--faults)")
            warnings.warn(f"Taking {name} as 1, since it is not given.", stacklevel=3)
        sizes[name] = next(size for size in (stored, value, 1) if size is not None)
    exact = [row.cells.get("enumerated", "").lower() in ("1", "true", "yes") for row in rows]
    return Counts(
        faults=int(sizes["faults"]),
        observables=int(sizes["observables"]),
        divisor=float(sizes["divisor"]),
        points=tuple(point for point, whole in zip(points, exact, strict=True) if not whole),
        enumerated=tuple(point for point, whole in zip(points, exact, strict=True) if whole),
        rounds=numbers.whole(shared["rounds"]) if "rounds" in shared else None,
        group_sizes=_with_prefix(shared, _GROUP_SIZE, numbers),
        system_key=shared.get("system", ""),
        decoder_key=shared.get("decoder", ""),
        origins=_origins(rows, points),
        view_error=ViewError.parse(shared["view_error"]) if "view_error" in shared else ViewError(),
    )


def _origins(rows: list[Row], points: list[Point]) -> tuple[str, ...]:
    """The random streams behind the rows. Two rows that hold the same shots are refused."""
    lines: dict[tuple[str, tuple[bool, float]], int] = {}
    for row, point in zip(rows, points, strict=True):
        for origin in filter(None, row.cells.get("origins", "").split(" + ")):
            if (first := lines.setdefault((origin, point.place), row.line)) != row.line:
                raise InputError(
                    f"lines {first} and {row.line} hold the same shots ({origin}): "
                    "give each run its own seed"
                )
    return tuple(dict.fromkeys(origin for origin, _ in lines))


def _point(row: Row, numbers: Numbers) -> Point:
    cells = row.cells
    try:
        if missing := {"shots", "errors"} - cells.keys():
            raise InputError(f"the number of {max(missing)} is missing")
        return Point(
            weight=numbers.whole(cells["weight"]) if "weight" in cells else None,
            # Beside a weight, p can only be the decoder's prior.
            p=numbers.real(cells["p"]) if "p" in cells and "weight" not in cells else None,
            group_errors=_with_prefix(cells, _GROUP_ERRORS, numbers),
            confidences={},
            **{name: numbers.whole(cells[name]) for name in _TALLIES if name in cells},
        )
    except InputError as error:
        raise InputError(f"line {row.line}: {error}") from None


def _with_prefix(cells: Mapping[str, str], prefix: str, numbers: Numbers) -> dict[str, int]:
    named = ((name, cell) for name, cell in cells.items() if name.startswith(prefix))
    return {name.removeprefix(prefix): numbers.whole(cell) for name, cell in named}


def _shared_cells(rows: list[Row], points: list[Point]) -> dict[str, str]:
    """The cells that describe the whole experiment. Rows of different experiments are refused."""
    shared, ignored = {}, []
    for name in dict.fromkeys(name for row in rows for name in row.cells):
        filled = zip(rows, points, strict=True)
        pairs = {(row.cells[name], point.place) for row, point in filled if name in row.cells}
        values, places = sorted({cell for cell, _ in pairs}), {place for _, place in pairs}
        if name in _SHARED or name.startswith(_GROUP_SIZE):
            shared[name], mixed = values[0], len(values) > 1
        elif name == "p":
            at_weights = [place for _, place in pairs if not place[0]]
            mixed = len(at_weights) > len(set(at_weights))
        elif name in _KNOWN or name in _IRRELEVANT or _is_count(name):
            continue
        else:
            ignored.append(name)
            # sinter's metadata may follow p, as a file name does, but must not group the rows.
            grouping = "strong_id" in rows[0].cells and 1 < len(values) < len(places)
            mixed = grouping or len(pairs) > len(places)
        if mixed:
            raise InputError(
                f"the rows differ in {name} ({values[0][:40]}, {values[1][:40]}); "
                f"choose one experiment with --select {name}=VALUE"
            )
    if ignored:
        warnings.warn(f"Ignoring the columns {', '.join(ignored)}.", stacklevel=4)
    return shared


def _record(counts: Counts, point: Point, *, enumerated: bool) -> dict[str, float | str | None]:
    own = (each for each in counts.origins if each.startswith(("a plan", f"{point.label},")))
    return {
        "weight": point.weight,
        "p": point.p,
        **{name: getattr(point, name) for name in _TALLIES},
        **{_GROUP_ERRORS + name: errors for name, errors in point.group_errors.items()},
        "enumerated": 1 if enumerated else None,
        **{name: getattr(counts, name) for name in _SHARED[:4]},
        **{_GROUP_SIZE + name: size for name, size in counts.group_sizes.items()},
        "system": counts.system_key,
        "decoder": counts.decoder_key,
        "origins": " + ".join(own) if not enumerated else None,
    }


def _plain_text(records: list[dict[str, float | str | None]]) -> str:
    text = io.StringIO()
    names = list(dict.fromkeys(name for record in records for name in record))
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()
