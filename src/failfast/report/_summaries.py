"""The tables that a paper would print, with a mark on each number that is not exact."""

from collections.abc import Callable
from typing import Any

from failfast.report._numbers import MISSING, count, number
from failfast.report._table import Latex, latex

Row = dict[str, Any]
Cells = dict[str, object]


def _answer(row: Row) -> Cells:
    def rate(value: float, low: float, high: float) -> object:
        if "lower" in row["kind"] or "conditional" in row["kind"]:
            return Latex(rf"$\geq$ {latex(low)}") if value == value else None
        return Latex(f"{latex(value)} [{latex(low)}, {latex(high)}]") if value == value else None

    return {
        Latex("$p$"): row["p"],
        "per shot [95% interval]": rate(row["rate"], row["low"], row["high"]),
        "per round": rate(row["per_round"], row["per_round_low"], row["per_round_high"]),
        "discarded": row["discard_rate"],
        "from": f"{row['technique']} ({row['kind']})" if row["technique"] else None,
        "check": row["verdict"] + ("" if row["finished"] else ", unfinished run"),
    }


def _system(row: Row) -> Cells:
    return {key: row[key] for key in ("columns", "faults", "detectors", "observables", "divisor")}


def minweight_cells(row: Row) -> dict[str, str]:
    """≥ marks a lower bound, and ± an estimate with its standard error."""
    low, high = count(row["distance_low"]), count(row["distance_high"])
    if MISSING in (low, high):
        distance = "no logical" if low == MISSING else f"≥ {low}"
    else:
        distance = low if low == high else f"{low} to {high}"
    listed = "" if row["complete"] else "≥ "
    counted = "≥ " if "bound" in row["kind"] else ""

    def marked(name: str, show: Callable[[Any], str]) -> str:
        if not row["kind"]:
            return MISSING
        if error := row[f"{name}_error"]:
            return f"{counted}{number(float(row[name]))} ± {number(error, 2)}"
        return counted + show(row[name])

    return {
        "distance": distance,
        "logicals, compressed": listed + count(row["compressed"]),
        "logicals, expanded": listed + count(row["expanded"]),
        "onset weight": ("≤ " if _may_be_lighter(row) else "") + count(row["onset_weight"]),
        "restrictions": marked("restrictions", count),
        "optimal fails": marked("fails", count),
        "onset fraction": marked("fraction", number),
    }


def _may_be_lighter(row: Row) -> bool:
    return bool((row["distance_low"] + 1) // 2 < row["onset_weight"])


SUMMARIES: dict[str, Callable[[Row], Any]] = {
    "answer": _answer,
    "system": _system,
    "minweight": minweight_cells,
}
