"""Reading a stored curve at a physical error rate."""

import math
from collections.abc import Sequence

import numpy as np

from failfast.core import InputError
from failfast.records._table import Row

_WIDEST_GAP = 2.2
"""The most that two neighbouring values of p may differ by."""
_NEIGHBOURS = 4
_LISTED = 8


def row_at(rows: Sequence[Row], p: float, what: str) -> Row:
    """The stored row at p, or else one between its neighbours.

    That one follows a cubic in logarithms. Its interval is widened by the cubic's distance from a
    straight line, which is far more than the cubic's own error.
    """
    if own := next((row for row in rows if math.isclose(row["p"], p)), None):
        return own
    usable = sorted((row for row in rows if row["rate"] > 0), key=lambda row: row["p"])
    after = sum(row["p"] < p for row in usable)
    is_inside = len(usable) > 2 and 0 < after < len(usable)
    if not is_inside or usable[after]["p"] > _WIDEST_GAP * usable[after - 1]["p"]:
        raise InputError(
            f"the store holds {what} {_places(rows)}, and not at {p:g}: "
            "analyze the system again with that p"
        )
    first = max(min(after - _NEIGHBOURS // 2, len(usable) - _NEIGHBOURS), 0)
    return _between(usable[after - 1], usable[after], usable[first : first + _NEIGHBOURS], p)


def _between(below: Row, above: Row, near: Sequence[Row], p: float) -> Row:
    share = math.log(p / below["p"]) / math.log(above["p"] / below["p"])

    def straight(name: str) -> float:
        return float(below[name] ** (1 - share) * above[name] ** share)

    x, y = np.log([(row["p"] / p, row["rate"]) for row in near]).T
    bend = math.exp(np.polynomial.polynomial.polyfit(x, y, len(near) - 1)[0]) / straight("rate")
    doubt = max(bend, 1 / bend)
    shares = ("discard_rate", "unsampled_share", "extrapolated_share")
    # Kinds change as p leaves what was sampled, so the weaker of the two holds in between.
    kind = above["kind"] if below["kind"] == "estimate" else below["kind"]
    return below | {
        "p": p,
        "kind": kind,
        "rate": straight("rate") * bend,
        "low": straight("low") * bend / doubt,
        "high": min(straight("high") * bend * doubt, 1.0),
        **{name: straight(name) for name in shares},
    }


def _places(rows: Sequence[Row]) -> str:
    places = sorted(row["p"] for row in rows)
    if len(places) > _LISTED:
        return f"at {len(places)} values of p from {places[0]:g} to {places[-1]:g}"
    return "at p = " + ", ".join(f"{p:g}" for p in places) if places else "at no p"
