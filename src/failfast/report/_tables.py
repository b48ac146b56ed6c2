"""A result as tables. Their names and columns are a stored format: see docs/report.md.

A number that does not apply is NaN, and a count that may pass 2^63 is decimal text. Nothing depends
on timing, so equal runs give equal tables.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import astuple
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from failfast.analysis import (
    CONDITIONAL,
    CONFIRMED,
    Answer,
    Evidence,
    Result,
    Sensitivity,
    dominant_failure,
    drawn_kind,
    evidence_at,
    group_evidence,
    has_conditional_onset,
    lightest_failure,
    sensitivity_of,
)
from failfast.core import Estimate, Point
from failfast.report import _series
from failfast.report._table import table_of
from failfast.store import Table
from failfast.system import explain, groupings_of

Rows = Iterator[tuple[Any, ...]]
Builder = Callable[[Result], Rows]

_NOTHING = Estimate(math.nan, math.nan, math.nan)
_AGREE = "agree"
"""The verdict "confirmed", as tables have spelled it since format 1."""
_SENSITIVITIES: "WeakKeyDictionary[Result, tuple[Sensitivity, ...]]" = WeakKeyDictionary()
"""They take an analysis of the circuit, and a table and a figure both need them."""
_MADE: "WeakKeyDictionary[Result, dict[Builder, Table]]" = WeakKeyDictionary()
"""The store and the report hold the same tables."""
_TABLES: dict[str, tuple[dict[str, type], Builder]] = {}


def result_tables(result: Result) -> dict[str, Table]:
    """Every table in which the result has a row."""
    tables = {}
    for name in _TABLES:
        # The record is stored whatever becomes of a table. The report meets the error and names it.
        with suppress(Exception):
            tables[name] = result_table(result, name)
    return {name: table for name, table in tables.items() if len(next(iter(table.values())))}


def empty_table(name: str) -> Table:
    return table_of(_TABLES[name][0], [])


def result_table(result: Result, name: str) -> Table:
    columns, rows = _TABLES[name]
    if rows not in (made := _MADE.setdefault(result, {})):
        made[rows] = table_of(columns, rows(result))
    return made[rows]


def _table(name: str, columns: str) -> Callable[[Builder], Builder]:
    """Columns are floats unless written as name:int, name:bool or name:str."""
    kinds = {"": float, "int": int, "bool": bool, "str": str}
    parts = (column.partition(":") for column in columns.split())
    schema = {column: kinds[kind] for column, _, kind in parts}

    def register(rows: Builder) -> Builder:
        _TABLES[name] = schema, rows
        return rows

    return register


_RATE = "p technique:str kind:str rate low high per_round per_round_low per_round_high"


def _rate_cells(
    result: Result, p: float, source: Answer | Evidence, rate: Estimate
) -> tuple[Any, ...]:
    numbers = (rate.value, rate.low, rate.high, *astuple(result.per_round(rate)))
    return (p, source.technique, source.kind, *numbers)


@_table(
    "answer", f"{_RATE} discard_rate discard_low discard_high verdict:str reason:str finished:bool"
)
def _answers(result: Result) -> Rows:
    for p in result.rates:
        found = result.answer(p)
        verdict = _AGREE if found.verdict == CONFIRMED else found.verdict
        yield (
            *_rate_cells(result, p, found, found),
            *astuple(result.discard_rate(p)),
            *(verdict, " ".join(found.reasons), not result.unfinished),
        )


@_table("rates", f"{_RATE} discard_rate unsampled_share extrapolated_share requested:bool")
def _rates(result: Result) -> Rows:
    sampled = [point.p for point in result.counts.by_rate if point.p] if result.counts else []
    others = [p for p in sampled if not any(math.isclose(p, q) for q in result.rates)]
    for p in sorted({*result.rates, *others}, reverse=True):
        for found in evidence_at(result, p):
            fit = result.fit if found.technique == "fit" else None
            shares = (fit.unsampled_share(p), fit.extrapolated_share(p)) if fit else (None, None)
            cells = _rate_cells(result, p, found, found.rate)
            yield *cells, found.discard_rate, *shares, p in result.rates


@_table(
    "system",
    "columns:int faults:int detectors:int observables:int postselected:int rounds divisor p_ref "
    "rounding_error decoder:str hash:str",
)
def _system(result: Result) -> Rows:
    system = result.system
    yield (
        *(system.columns, system.faults, system.detectors, system.observables),
        *(len(system.postselected), system.rounds, system.divisor, system.p_ref),
        *(system.rounding_error, result.decoder, system.key),
    )


def _sampled_points(result: Result) -> Iterator[tuple[bool, tuple[Point, ...]]]:
    for counts in filter(None, (result.counts, result.direct)):
        yield from ((True, counts.enumerated), (False, counts.points))


@_table(
    "samples",
    "weight p shots:int errors:int invalid:int discards:int rate low high enumerated:bool",
)
def _samples(result: Result) -> Rows:
    for exact, points in _sampled_points(result):
        for pt in points:
            rate = [pt.estimate.value] * 3 if exact else astuple(pt.estimate)
            yield pt.weight, pt.p, pt.shots, pt.errors, pt.invalid, pt.discards, *rate, exact


@_table("spectrum", "technique:str weight:int kind:str fraction low high")
def _spectrum(result: Result) -> Rows:
    for series in (
        result.counts and _series.sampled_spectrum(result.counts, "samples"),
        result.fit and _series.fitted_spectrum(result.fit, label="fit"),
        result.splitting and _series.split_spectrum(result.splitting, "splitting"),
        result.onset and _series.onset_spectrum(result.onset, "onset"),
    ):
        if series:
            conditional = series.label == "onset" and has_conditional_onset(result)
            kinds = (CONDITIONAL,) if conditional else series.kinds
            for row in zip(series.x, kinds, series.y, series.low, series.high, strict=True):
                yield series.label, *row


@_table(
    "fit",
    "model:str deviance degrees_of_freedom p_value poor:bool onset_weight:int onset_low:int "
    "onset_high:int warnings:str",
)
def _fit(result: Result) -> Rows:
    if fit := result.fit:
        quality = (fit.deviance, fit.degrees_of_freedom, fit.p_value, fit.poor)
        yield fit.model, *quality, fit.onset_weight, *fit.onset_range, " ".join(fit.warnings)


@_table("fit_parameters", "model:str quoted:bool parameter:str value")
def _fit_parameters(result: Result) -> Rows:
    if fit := result.fit:
        yield from ((fit.model, True, *item) for item in fit.parameters.items())
        for rival in fit.rivals:
            model = f"{rival.size}-parameter ansatz"
            yield from ((model, False, *item) for item in rival.parameters.items())


@_table("groups", "group:str p technique:str kind:str rate low high")
def _groups(result: Result) -> Rows:
    for name, p, found in group_evidence(result):
        yield name, p, found.technique, found.kind, *astuple(found.rate)


@_table("group_samples", "group:str weight p shots:int errors:int discards:int enumerated:bool")
def _group_samples(result: Result) -> Rows:
    if not (counts := result.counts):
        return
    for name in counts.groups:
        group = counts.group(name)
        for exact, points in ((True, group.enumerated), (False, group.points)):
            yield from ((name, p.weight, p.p, p.shots, p.errors, p.discards, exact) for p in points)


@_table(
    "minweight",
    "distance_low distance_high compressed:str expanded:str complete:bool method:str coverage "
    "onset_weight restrictions:str restrictions_error fails:str fails_error fraction "
    "fraction_error kind:str decoder_fails decoder_fails_low decoder_fails_high lightest_failure",
)
def _minweight(result: Result) -> Rows:
    if not (found := result.logicals):
        return
    onset, coverage = result.onset, found.search and found.search.coverage
    distance = (found.distance_low, found.distance_high)
    logicals = (str(found.compressed), str(found.expanded), found.complete, found.method)
    counted: tuple[Any, ...] = (None, "", None, "", None, None, None, "")
    if onset and onset.weight:
        restrictions = (str(onset.restrictions), onset.restrictions_error)
        fails = (str(onset.fails), onset.fails_error, onset.fraction, onset.fraction_error)
        counted = (onset.weight, *restrictions, *fails, onset.kind)
    actual = (*astuple((onset and onset.decoder_fails) or _NOTHING), lightest_failure(result))
    yield *distance, *logicals, coverage and coverage.value, *counted, *actual


@_table("witness", "column:int fault:str")
def _witness(result: Result) -> Rows:
    if found := result.logicals:
        yield from zip(found.witness, found.explain(result.system), strict=True)


@_table(
    "splitting",
    "moves:str seeds:int chains:int start start_shots:int start_errors:int decodes:int "
    "screened:bool lightest_weight:int converged:bool problems:str",
)
def _splitting(result: Result) -> Rows:
    if run := result.splitting:
        yield (
            *(run.moves, run.seeds, run.chains, run.start, run.direct.shots, run.direct.errors),
            *(run.decodes, run.screened is not None, run.lightest_weight, run.converged),
            " ".join(run.problems),
        )


@_table(
    "levels",
    "p rate low high bennett_mean bennett_deviation mean_weight r_hat ess sectors:int seeds:int "
    "steps transition_rate decode_rate",
)
def _levels(result: Result) -> Rows:
    if run := result.splitting:
        for level in run.levels:
            rates = (*astuple(run.rate(level.p)), level.bennett_mean, level.bennett_deviation)
            mixing = (level.mean_weight, level.r_hat, level.ess, level.sectors, level.seeds)
            work = (level.steps, level.transition_rates, level.decode_rates)
            yield level.p, *rates, *mixing, *(chains.mean() for chains in work)


@_table("histograms", "p weight:int share")
def _histograms(result: Result) -> Rows:
    for level in result.splitting.levels if result.splitting else ():
        yield from ((level.p, w, level.histogram[w]) for w in np.flatnonzero(level.histogram))


@_table("overlap", "weight:int shots:int errors:int fraction low high agrees:bool")
def _overlap(result: Result) -> Rows:
    for check in result.splitting.overlap if result.splitting else ():
        sampled = (check.sampled.shots, check.sampled.errors)
        yield check.weight, *sampled, *astuple(check.predicted), check.agrees


@_table("lightest", "failure:int column:int fault:str")
def _lightest(result: Result) -> Rows:
    if run := result.splitting:
        numbers = np.repeat(np.arange(len(run.lightest)), run.lightest_weight)
        faults = explain(result.system, run.lightest)
        yield from zip(numbers, run.lightest.ravel(), faults, strict=True)


@_table(
    "importance",
    "p kind:str rate low high method:str complete:bool trials:int failures:int effective_failures "
    "tail_index covered_share covered_share_low covered_share_high chains:int lower_bound "
    "upper_bound decodes:int problems:str",
)
def _importance(result: Result) -> Rows:
    for part in result.importance.parts if result.importance else ():
        tuning, tally = part.tuning, part.drawn.tally
        yield (
            *(part.p, drawn_kind(part), *astuple(part.rate), tuning.method, tuning.complete),
            *(tally.trials, tally.hits, part.effective, part.tail_index),
            *(*astuple(part.covered_share or _NOTHING), len(part.drawn.visits)),
            *(tuning.lower_bound or math.nan, part.upper_bound, part.drawn.decodes),
            "; ".join(filter(None, (part.doubt, part.caveat, part.gap))),
        )


@_table("importance_weights", "p weight:int rate low high share")
def _importance_weights(result: Result) -> Rows:
    for part in result.importance.parts if result.importance else ():
        rates = part.by_weight()
        whole = sum(rate.value for rate in rates.values())
        for weight, rate in rates.items():
            yield part.p, weight, *astuple(rate), rate.value / whole


@_table("causes", "p kind:int sets:int wrong stalled seed_spread faults:str")
def _causes(result: Result) -> Rows:
    for part in result.importance.parts if result.importance else ():
        if not part.stalls or part.is_floor:
            continue
        kinds, spread = part.stalls.kinds(), part.stalls.seed_spread
        names = iter(explain(result.system, [c for kind in kinds for c in kind.example]))
        for rank, kind in enumerate(kinds, 1):
            faults = "; ".join(next(names) for _ in kind.example)
            yield part.p, rank, kind.sets, kind.wrong, kind.stalled, spread, faults


@_table("weak_spots", "weight:int enumerated:bool proven:bool listed:int log10_fraction")
def _weak_spots(result: Result) -> Rows:
    if not (spots := result.weak_spots):
        return
    listed = {table.shape[1]: len(table) for table in spots.failing}
    fractions = result._known.log_fractions
    for weight in sorted({*range(1, spots.cleared_weight + 1), *listed}):
        ruled = (weight <= len(spots.enumerated), weight <= spots.proven_weight)
        yield weight, *ruled, listed.get(weight, 0), fractions.get(weight, math.nan) / math.log(10)


@_table("dominant", "p weight:int share takes_over place:int column:int fault:str")
def _dominant(result: Result) -> Rows:
    found = [each for p in result.rates if (each := dominant_failure(result, p))]
    # Naming a fault analyses the whole circuit, so all are named at once.
    names = iter(explain(result.system, [c for each in found for c in each.example]))
    for each in found:
        for place, column in enumerate(each.example):
            yield each.p, each.weight, each.share, each.takes_over, place, column, next(names)


def sensitivities(result: Result) -> tuple[Sensitivity, ...]:
    """At each p where failures are held, for each way to divide the noise."""
    if result not in _SENSITIVITIES:
        ways = groupings_of(result.system)
        found = (sensitivity_of(result, p, ways[0]) for p in result.rates)
        _SENSITIVITIES[result] = tuple(each.divided(by) for each in found if each for by in ways)
    return _SENSITIVITIES[result]


@_table("sensitivity", "p by:str source:str sensitivity low high technique:str problems:str")
def _sensitivity(result: Result) -> Rows:
    for found in sensitivities(result):
        whence = found.held.technique, " ".join(found.problems)
        for name, each in (*found.sources.items(), ("all", found.slope)):
            yield found.p, found.by, name, *astuple(each), *whence
