"""What becomes of a store's entries when a result is added.

The latest result has the plain name. An earlier one of that name goes only if the latest is the
same analysis carried at least as far. Otherwise it stays, under a name that says how it differs.
"""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from failfast.core import slug

_ANALYSIS = ("first_name", "system_hash", "p_ref", "decoder", "seeds")
_LONGEST_NAME, _LONGEST_LABEL = 40, 24
"""A slug is cut at 80 characters, and must still show the number that sets it apart."""

Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class Entry:
    attributes: Attributes
    source: str | int
    """Its group in the store as it stands, or its place among the results that are being added."""

    @property
    def group(self) -> str:
        return slug(self.attributes["name"])


def first_name(name: str) -> str:
    """What a result was called before it made way, for one that is copied to another store."""
    return re.sub(r" \(earlier( \d+)?: .*\)$", "", name)


def with_entry(entries: Sequence[Entry], new: Entry) -> list[Entry]:
    kept = [entry for entry in entries if not _is_continued(entry.attributes, new.attributes)]
    # Groups and figures are files, and some file systems ignore case.
    taken = {entry.group.lower() for entry in (*kept, new)}
    return [*(_made_way(entry, new, taken) for entry in kept), new]


def _is_continued(old: Attributes, new: Attributes) -> bool:
    return (
        all(old[name] == new[name] for name in _ANALYSIS)
        and set(old["rates"]) <= set(new["rates"])
        and (old["decodes"] or 0) <= (new["decodes"] or 0)
    )


def _made_way(entry: Entry, new: Entry, taken: Collection[str]) -> Entry:
    old, latest = dict(entry.attributes), new.attributes
    if entry.group.lower() == new.group.lower():
        old["name"] = _free_name(old["first_name"], _difference(old, latest), taken)
    if (old["first_name"], old["decoder"]) == (latest["first_name"], latest["decoder"]):
        again = {*old["superseded"], *latest["rates"]}
        old["superseded"] = [p for p in old["rates"] if p in again]
    return replace(entry, attributes=old)


def _difference(old: Attributes, new: Attributes) -> str:
    # Another decoder may also bring another reading of the same circuit, so it is named first.
    before, after = (each["decoder"].partition("(")[0] for each in (old, new))
    if before != after:
        return str(before)
    if (old["system_hash"], old["p_ref"]) != (new["system_hash"], new["p_ref"]):
        return f"system {old['system_hash'][:6]}"
    if old["decoder"] != new["decoder"]:
        return "other decoder settings"
    if missing := sorted(set(old["rates"]) - set(new["rates"])):
        return f"p={missing[0]:g}"
    if old["seeds"] != new["seeds"]:
        return "seed " + " ".join(map(str, old["seeds"]))
    return "more work" if old["first_name"] == new["first_name"] else "other name"


def _free_name(name: str, difference: str, taken: Collection[str]) -> str:
    numbers = itertools.chain([""], (f" {k}" for k in itertools.count(2)))
    label = difference[:_LONGEST_LABEL]
    names = (f"{name[:_LONGEST_NAME]} (earlier{number}: {label})" for number in numbers)
    return next(each for each in names if slug(each).lower() not in taken)
