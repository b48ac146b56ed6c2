"""Formats 1 and 2 as the tables of format 3.

Those formats hold the published tables, and a tree of each technique's private state. Every rate
comes from the tables. The tree is read by name, and only for what the tables leave out, so this
file depends on no technique, and has no reason to change.
"""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from failfast.analysis import Result
from failfast.core import Ints, log_binomial, no_ints
from failfast.records import TABLES, Table, Tables, named_table, table_from
from failfast.store._entries import RECORD
from failfast.store._provenance import Tree, provenance_from
from failfast.store._records import read_arrays, read_tree

Rows = Iterator[tuple[Any, ...]]

_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z])")
_PROBLEMS = re.compile("; (?=known failures|a long kind|only failures)")
_NUMBERS = ("rate", "low", "high", "discard_rate", "unsampled_share", "extrapolated_share")
_EXTRAPOLATED = 0.1
_DECADES_BELOW, _POINTS_PER_DECADE = 3, 8


def migrated(store: Path, group: Any, root: Mapping[str, Any]) -> Result:
    tree = {"importance": None, "weak_spots": None} | read_tree(store, group[RECORD])
    stored = {name: read_arrays(store, group[name]) for name in group.attrs["tables"]}
    verdicts = stored["answer"]["verdict"]
    verdicts[verdicts == "agree"] = "confirmed"
    tables = {name: table_from(name, stored[name]) for name in TABLES if name in stored}
    old = Tables(tables)
    sets = list(_sets(tree, old))
    rows = {
        "summary": [_summary(tree, old)],
        "remarks": _remarks(tree, old, root["failfast_format"]),
        "curves": itertools.chain(_tabled_curves(tree, old), _onset_curve(tree, old)),
        "fit_kept": _kept_by_weight(tree, old),
        "starts": _starts(tree["splitting"]),
        "sets": [(source, *each.shape) for source, each in sets],
    }
    tables |= {name: named_table(name, each) for name, each in rows.items()}
    tables["set_columns"] = {"column": _joined([each.ravel() for _, each in sets])}
    tables |= _failures(tree)
    return Result(tables=Tables(tables), versions=root["versions"], **provenance_from(tree))


def _summary(tree: Tree, old: Tables) -> tuple[Any, ...]:
    spots, onset, fit, drawn = (tree[part] for part in ("weak_spots", "onset", "fit", "importance"))
    parts = (part["enumerated"] for part in (spots, tree["counts"]) if part)
    enumerated = {point["weight"] for part in parts for point in part}
    proven = spots["proven_weight"] if spots else 0
    guess = 1 - math.ldexp(1, -tree["system"]["actions"]["rows"])
    searches = [part["search"] for part in _lightest_parts(tree)]
    conditional = bool(onset and onset.get("conditional"))
    return (
        next(w for w in itertools.count(proven) if w + 1 not in enumerated),
        fit["posterior"]["centre"]["ceiling"] if fit else guess,
        *(bool(spots), max(len(spots["enumerated"]), proven) if spots else 0),
        searches[0]["trials"] if searches and searches[0] else 0,
        *(bool(onset), bool(onset and onset["complete"]), conditional),
        conditional and not old.rows("rates", technique="onset"),
        *(bool(fit and fit["uses_splitting"]), bool(drawn), drawn["decodes"] if drawn else 0),
    )


def _remarks(tree: Tree, old: Tables, version: int) -> Rows:
    for row in old.rows("answer"):
        yield from (("answer", row["p"], text) for text in _SENTENCES.split(row["reason"]))
    fit, chains, onset = (tree[part] or {} for part in ("fit", "splitting", "onset"))
    warnings = [note for note in tree["system"]["notes"] if note.startswith("Warning: ")]
    about = {
        "result": [*warnings, *_early_failure(tree, old)],
        "fit": fit.get("warnings", ()),
        "splitting": chains.get("problems", ()),
        "splitting's decoder": chains.get("warnings", ()),
        "onset": onset.get("notes", ()),
        "importance": list(_importance_problems(tree, old)),
        "origin": [
            f"An earlier release stored this result, in format {version}. Its numbers and verdicts "
            "are that release's, and the changelog lists the kinds of result that have changed "
            "since. The fit's curve joins the few points that it tabled."
        ],
    }
    yield from ((part, None, text) for part, texts in about.items() for text in texts)


def _early_failure(tree: Tree, old: Tables) -> Iterator[str]:
    weights = [each.shape[1] for name, each in _sets(tree, old) if name != "witness" and each.size]
    for row in old.rows("minweight"):
        if weights and 2 * (weight := min(weights)) < (distance := row["distance_low"]):
            least = "" if row["distance_high"] == distance else "at least "
            yield (
                f"Warning: the decoder fails on {weight} fault{'s' * (weight > 1)}, though the "
                f"distance is {least}{distance:.0f}, so another may fail far less at low p."
            )


def _importance_problems(tree: Tree, old: Tables) -> Iterator[str]:
    yield from tree["importance"]["unserved"] if tree["importance"] else ()
    for row in old.rows("importance"):
        for text in filter(None, _PROBLEMS.split(row["problems"])):
            state = "the interval cannot be trusted"
            if text.startswith(("known failures", "a long kind")):
                state = "the rate is not confirmed"
            elif text.startswith("only failures"):
                state = "the rate is only a floor"
            yield f"At p = {row['p']:g} {state}: {text}."


def _tabled_curves(tree: Tree, old: Tables) -> Rows:
    """The fit was tabled only where a rate was asked for or sampled."""
    for row in sorted(old.rows("rates"), key=lambda row: row["p"]):
        if (technique := row["technique"]) in ("direct", "fit"):
            kind = row["kind"]
            if kind == "poor fit":
                is_beyond = row["extrapolated_share"] > _EXTRAPOLATED
                kind = "extrapolation" if is_beyond else "interpolation"
            yield technique, row["p"], kind, *(row[name] for name in _NUMBERS), True
    for run in old.rows("splitting"):
        kind = "estimate" if run["converged"] else "unconverged"
        rows = {row["p"]: (row, False) for row in old.rows("rates", technique="splitting")}
        rows |= {row["p"]: (row, True) for row in old.rows("levels")}
        for p, (row, shown) in sorted(rows.items()):
            numbers = (row["rate"], row["low"], row["high"], _discarded(tree["splitting"], p))
            yield "splitting", p, kind, *numbers, None, None, shown
    parts = tree["importance"]["parts"] if tree["importance"] else ()
    for row, part in zip(old.rows("importance"), parts, strict=True):
        numbers = (row["rate"], row["low"], row["high"], 1 - part["tuning"]["kept"]["value"])
        yield "importance", row["p"], row["kind"], *numbers, None, None, row["rate"] > 0


def _discarded(chains: Tree, p: float) -> float:
    if not (kept := chains["kept"]):
        return 0.0
    slopes = [math.log(share["value"]) / at for at, share in kept]
    return -math.expm1(p * float(np.interp(p, [at for at, _ in kept], slopes)))


def _onset_curve(tree: Tree, old: Tables) -> Rows:
    """The probability of so many sets of one weight, which is a closed form."""
    if not (onset := tree["onset"]) or not onset["weight"] or not onset["fails"]:
        return
    weight, faults, divisor = onset["weight"], onset["faults"], onset["divisor"]
    places = {*tree["rates"], *(row["p"] for row in old.rows("rates") + old.rows("levels"))}
    low, high = min(places), max(*places, min(3 * min(places), divisor / 2))
    count = math.ceil((math.log10(high / low) + _DECADES_BELOW) * _POINTS_PER_DECADE)
    kind = "estimated lower bound" if onset["sampled"] else "lower bound"
    kind = "conditional bound" if onset.get("conditional") else kind
    holds = bool(old.rows("rates", technique="onset"))
    reach = 1.96 * onset["fails_error"] / onset["fails"]
    grid = np.geomspace(low / 10**_DECADES_BELOW, high, count).tolist()
    for p in sorted({*places, *grid}):
        q = p / divisor
        log_one = weight * math.log(q / onset.get("site_size", 1))
        rate = math.exp(math.log(onset["fails"]) + log_one + (faults - weight) * math.log1p(-q))
        shown = holds and low <= p <= weight * divisor / faults
        numbers = (rate, rate * max(1 - reach, 0), rate * (1 + reach))
        yield "onset", p, kind, *numbers, None, None, None, shown


def _kept_by_weight(tree: Tree, old: Tables) -> Rows:
    if kept := tree["fit"] and tree["fit"]["kept"]:
        weights = [row["weight"] for row in old.rows("spectrum", technique="fit")]
        logs = np.interp(weights, kept["weights"], kept["log_share"])
        yield from zip(weights, np.exp(logs), strict=True)


def _starts(chains: Tree | None) -> Rows:
    if not chains:
        return
    spectra = chains["log_spectra"]
    for p in (level["p"] for level in chains["levels"]):
        chances = log_binomial(chains["faults"], p / chains["divisor"], np.arange(spectra.shape[1]))
        logs = np.logaddexp.reduce(spectra + chances, axis=1)
        with np.errstate(invalid="ignore"):
            ratios = np.exp(logs - logs.max())
        yield from ((start, p, ratio) for start, ratio in enumerate(ratios / ratios.mean()))


def _lightest_parts(tree: Tree) -> list[Tree]:
    parts = tree["logicals"]["parts"] if tree["logicals"] else ()
    least = min(filter(None, (part["distance_high"] for part in parts)), default=None)
    return [part for part in parts if least and part["distance_high"] == least]


def _sets(tree: Tree, old: Tables) -> Iterator[tuple[str, Ints]]:
    if tree["logicals"]:
        yield "witness", old.table("witness")["column"][None]
    if tree["splitting"]:
        yield "splitting", tree["splitting"]["lightest"]
    if tree["weak_spots"]:
        yield from (("weak spots", rows) for rows in tree["weak_spots"]["failing"])


def _failures(tree: Tree) -> dict[str, Table]:
    """The sample that each tally kept, with the shares that make up for those it left out."""
    columns: dict[str, list[Any]] = {"p": [], "share": [], "trial": [], "weight": []}
    faults = []
    for part in tree["importance"]["parts"] if tree["importance"] else ():
        tuning, drawn = part["tuning"], part["drawn"]
        kept = 1 if tuning["method"] == "undetected" else tuning["kept"]["value"]
        has_second = tuning["stalls"] or tuning["branching"]
        for tally in (drawn["tally"], drawn["missed"]) if has_second else (drawn["tally"],):
            sample = tally["sample"]
            shares = np.maximum(sample["weights"], float(tally["threshold"]))
            columns["p"].append(np.full(len(shares), tuning["p"]))
            columns["share"].append(shares / (kept * max(tally["trials"], 1)))
            columns["trial"].append(sample["trials"])
            columns["weight"].append(np.diff(sample["faults"]["offsets"]))
            faults.append(sample["faults"]["columns"])
    failures = {name: _joined(parts) for name, parts in columns.items()}
    return {"failures": failures, "failure_columns": {"column": _joined(faults)}}


def _joined(parts: list[Any]) -> Any:
    return np.concatenate([no_ints(), *parts])
