"""The tables that a paper would print, with a mark on each number that is not exact."""

import math
from collections.abc import Callable
from typing import Any

from failfast.core import MISSING, count, number, percent, setting
from failfast.records import Row
from failfast.report._table import Latex

Cells = dict[str, str]


def _answer(row: Row) -> Cells:
    def rate(value: float, low: float, high: float) -> str:
        if math.isnan(low):
            return MISSING
        if math.isnan(high):
            return f"≥ {number(low)}"
        return f"{number(value)} [{number(low)}, {number(high)}]" if value else f"≤ {number(high)}"

    return {
        Latex("$p$"): setting(row["p"]),
        "per kept shot [95% interval]": rate(row["rate"], row["low"], row["high"]),
        "per round": rate(row["per_round"], row["per_round_low"], row["per_round_high"]),
        "discarded": percent(row["discard_rate"]),
        "from": f"{row['technique']} ({row['kind']})" if row["technique"] else MISSING,
        "check": row["verdict"] + ("" if row["finished"] else ", unfinished run"),
    }


def _system(row: Row) -> Cells:
    sizes = {key: count(row[key]) for key in ("columns", "faults", "detectors", "observables")}
    return {**sizes, "divisor": f"{row['divisor']:.10g}"}


def minweight_cells(row: Row) -> Cells:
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


SUMMARIES: dict[str, Callable[[Row], Cells]] = {
    "answer": _answer,
    "system": _system,
    "minweight": minweight_cells,
}
