"""The system, the samples and the account of a run, field by field under fixed names.

Every format has had these names. A field that an earlier one lacks keeps its default.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from failfast.analysis import Result
from failfast.core import Counts, Point, ViewError
from failfast.store._codec import Fields
from failfast.system import (
    BitMatrix,
    Law,
    Layout,
    Origin,
    Program,
    Sector,
    Simulation,
    Simulator,
    System,
)

Tree = Mapping[str, Any]

FIELDS: dict[type, tuple[str, ...]] = {
    Result: (
        *("name", "system", "decoder", "rates", "seeds", "counts", "direct", "core_seconds"),
        *("decodes", "precision", "shortfall", "unfinished", "notes", "decoder_grounds"),
        *("metadata", "target_rate", "grows_with_rounds"),
    ),
    System: (
        *("name", "checks", "actions", "multiplicities", "divisor", "p_ref", "rounding_error"),
        *("rounds", "postselected", "groups", "sectors", "default_decoder", "decoder_defaults"),
        *("layout", "origin", "notes", "site_size", "heralds", "left_out", "split_by_default"),
        *("law", "held", "p_means", "postselected_observables", "simulation", "model"),
    ),
    Simulator: (
        *("seed_bits", "name", "digest", "file", "shapes", "places", "discards", "observables"),
    ),
    Program: (
        *("seed_bits", "registers", "coins", "detectors", "observables", "steps", "fault_steps"),
        *("fault_ends", "positions", "case_columns", "losses"),
    ),
    BitMatrix: ("rows", "indptr", "indices"),
    Sector: ("detectors", "observables"),
    Layout: ("check_of", "round_of", "shifts"),
    Origin: ("circuit", "model", "detectors", "observables", "p_ref", "held_lines"),
    Law: (
        *("reference", "chances", "cases", "paulis", "paulis_held", "indptr", "terms", "counts"),
        *("max_p", "limit"),
    ),
    Counts: (
        *("faults", "observables", "divisor", "points", "enumerated", "rounds", "group_sizes"),
        *("system_key", "decoder_key", "origins", "view_error"),
    ),
    Point: ("weight", "p", "shots", "errors", "invalid", "discards", "group_errors", "confidences"),
}
"""All that is stored of each class. A test fails if one of them gains a field that is not here."""


def fields_of(value: Any) -> Any:
    if isinstance(value, tuple):
        return [fields_of(item) for item in value]
    if isinstance(value, ViewError):
        return value.text
    if (names := FIELDS.get(type(value))) is None:
        return value
    return Fields({name: fields_of(getattr(value, name)) for name in names})


def provenance_from(tree: Tree) -> dict[str, Any]:
    """The arguments of `Result`, but for its tables."""
    given = _known(Result, tree, tuples=("rates", "seeds", "unfinished", "notes"))
    given |= {name: dict(tree.get(name, ())) for name in ("core_seconds", "metadata")}
    given |= {name: tree.get(name) and _counts(tree[name]) for name in ("counts", "direct")}
    return given | {"system": _system(tree["system"])}


def _system(tree: Tree) -> System:
    given = _known(System, tree, tuples=("notes", "held"))
    given |= {name: BitMatrix(**tree[name]) for name in ("checks", "actions")}
    given["groups"] = {name: tuple(members) for name, members in tree["groups"]}
    given["sectors"] = tuple(Sector(**sector) for sector in tree["sectors"])
    given["decoder_defaults"] = {name: dict(pairs) for name, pairs in tree["decoder_defaults"]}
    given["layout"] = Layout(**_known(Layout, tree["layout"], tuples=("shifts",)))
    if origin := tree["origin"]:
        # Only the catalog's circuits are written at a rate of their own, which is the default.
        own_rate = {} if tree["default_decoder"] else {"p_ref": tree["p_ref"]}
        given["origin"] = Origin(**(own_rate | origin))
    if law := tree.get("law"):
        given["law"] = Law(**(law | {"max_p": float(law["max_p"])}))
    given["simulation"] = tree.get("simulation") and _simulation(tree["simulation"])
    given["model"] = tree.get("model") and _system(tree["model"])
    return System(**given)


def _simulation(tree: Tree) -> Simulation:
    """A user's simulator comes without its file, so that a store cannot choose code to run."""
    if "steps" in tree:
        return Program(**tree)
    shapes = tuple((name, tuple(shape)) for name, shape in tree["shapes"])
    return Simulator(**{**tree, "shapes": shapes, "file": ""})


def _counts(tree: Tree) -> Counts:
    given = _known(Counts, tree, tuples=("origins",))
    given["group_sizes"] = dict(tree["group_sizes"])
    given["view_error"] = ViewError.parse(text) if (text := tree.get("view_error")) else ViewError()
    given |= {name: _points(tree[name]) for name in ("points", "enumerated")}
    return Counts(**given)


def _points(trees: Iterable[Tree]) -> tuple[Point, ...]:
    def point(tree: Tree) -> Point:
        steps = {gap: tuple(counts) for gap, counts in tree.get("confidences", ())}
        return Point(**{**tree, "group_errors": dict(tree["group_errors"]), "confidences": steps})

    return tuple(map(point, trees))


def _known(kind: type, tree: Tree, *, tuples: tuple[str, ...]) -> dict[str, Any]:
    given = {name: tree[name] for name in FIELDS[kind] if name in tree}
    return given | {name: tuple(given[name]) for name in tuples if name in given}
