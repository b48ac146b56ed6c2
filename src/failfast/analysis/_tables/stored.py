"""Answers as a store holds them. Nothing here estimates."""

import math

from failfast.analysis._answer import UNCONFIRMED, Answer
from failfast.core import Ceiling, Estimate, Floor, InputError, Rate
from failfast.records import Row, Tables, estimate_in, row_at

_DOUBTFUL = ("unconverged", "poor fit")


def stored_answer(tables: Tables, p: float) -> Answer:
    if not (row := tables.at("answer", p)):
        return _from_a_curve(tables, p)
    return Answer(
        p=row["p"],
        rate=_rate_in(row),
        technique=row["technique"],
        kind=row["kind"],
        verdict=row["verdict"],
        reasons=tables.remarks("answer", row["p"]),
    )


def stored_discard_rate(tables: Tables, p: float) -> Estimate:
    if not (row := tables.at("answer", p)):
        raise InputError(f"the store holds the discard rate {_only_at(tables, p)}")
    return Estimate(row["discard_rate"], row["discard_low"], row["discard_high"])


def _rate_in(row: Row) -> Rate:
    if math.isnan(row["high"]) and not math.isnan(row["low"]):
        return Floor.exact(row["low"])
    return Ceiling(row["high"]) if row["kind"] == "upper bound" else estimate_in(row)


def _from_a_curve(tables: Tables, p: float) -> Answer:
    """From the narrowest sound curve that reaches p, and that the nearest answer bears out."""
    found = [row for name in ("splitting", "fit") if (row := _borne_out(tables, name, p))]
    if not found:
        raise InputError(f"the store holds answers {_only_at(tables, p)}")
    row = min(found, key=lambda row: (row["kind"] in _DOUBTFUL, -row["low"] / row["high"]))
    reason = f"No answer was stored at this p, so it is read off the curve of {row['technique']}."
    return Answer(
        p=p,
        rate=estimate_in(row),
        technique=row["technique"],
        kind=row["kind"],
        verdict=UNCONFIRMED,
        reasons=(reason.replace("of fit", "of the fit"),),
    )


def _borne_out(tables: Tables, technique: str, p: float) -> Row | None:
    if not 0 < p < math.inf or not (answers := tables.rows("answer")):
        return None
    nearest = min(answers, key=lambda row: abs(math.log(row["p"] / p)))
    curve = tables.rows("curves", technique=technique)
    try:
        there, here = (row_at(curve, at, technique) for at in (nearest["p"], p))
    except InputError:
        return None
    if there["high"] < nearest["low"] or there["low"] > nearest["high"] or not here["rate"] > 0:
        return None
    is_poor = technique == "fit" and tables.rows("fit")[0]["poor"]
    return here | {"kind": "poor fit"} if is_poor else here


def _only_at(tables: Tables, p: float) -> str:
    asked = ", ".join(f"{row['p']:g}" for row in tables.rows("answer"))
    return f"at p = {asked}, and not at {p:g}: analyze the system again with that p"
