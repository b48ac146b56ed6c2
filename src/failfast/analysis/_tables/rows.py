"""Each technique's result as rows of the tables that `failfast.records` names.

Nothing depends on timing, so equal runs give equal tables.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple
from typing import Any

import numpy as np

from failfast.analysis._findings import Findings
from failfast.analysis._tables.curves import Curves, Rows
from failfast.analysis._tables.groups import group_rows, group_verdict_rows
from failfast.analysis._tables.rivals import exclusive_fault_rows, exclusive_rows, shared_rows
from failfast.circuits import explain
from failfast.core import Estimate, Ints, Point, no_ints, random_guess_rate
from failfast.importance import drawn_kind
from failfast.minweight import has_refuted_onset
from failfast.records import Table

_NOTHING = Estimate(math.nan, math.nan, math.nan)


def _summary(found: Findings) -> Rows:
    spots, onset, fit, drawn = found.weak_spots, found.onset, found.fit, found.importance
    search = found.logicals and found.logicals.search
    yield (
        found.cleared_weight,
        fit.posterior.centre.ceiling if fit else random_guess_rate(found.system.observables),
        *(bool(spots), spots.cleared_weight if spots else 0, search.trials if search else 0),
        *(bool(onset), bool(onset and onset.complete), bool(onset and onset.conditional)),
        *(has_refuted_onset(found), bool(fit and fit.uses_splitting)),
        *(bool(drawn), drawn.decodes if drawn else 0),
    )


def technique_remarks(found: Findings) -> Rows:
    about = {
        "fit": found.fit and found.fit.warnings,
        "splitting": found.splitting and found.splitting.problems,
        "splitting's decoder": found.splitting and found.splitting.warnings,
        "importance": found.importance and found.importance.problems,
        "onset": found.onset and found.onset.notes,
    }
    return ((part, None, text) for part, texts in about.items() for text in texts or ())


def _sampled_points(found: Findings) -> Iterator[tuple[bool, tuple[Point, ...]]]:
    for counts in filter(None, (found.counts, found.direct)):
        yield from ((True, counts.enumerated), (False, counts.points))


def _samples(found: Findings) -> Rows:
    for exact, points in _sampled_points(found):
        for pt in points:
            rate = [pt.estimate.value] * 3 if exact else astuple(pt.estimate)
            yield pt.weight, pt.p, pt.shots, pt.errors, pt.invalid, pt.discards, *rate, exact


def _fit_parameters(found: Findings) -> Rows:
    if fit := found.fit:
        yield from ((fit.model, True, *item) for item in fit.parameters.items())
        for rival in fit.rivals:
            model = f"{rival.size}-parameter ansatz"
            yield from ((model, False, *item) for item in rival.parameters.items())


def _group_samples(found: Findings) -> Rows:
    if not (counts := found.counts):
        return
    for name in counts.groups:
        group = counts.group(name)
        for exact, points in ((True, group.enumerated), (False, group.points)):
            yield from ((name, p.weight, p.p, p.shots, p.errors, p.discards, exact) for p in points)


def _minweight(found: Findings) -> Rows:
    if not (logicals := found.logicals):
        return
    onset, coverage = found.onset, logicals.search and logicals.search.coverage
    distance = (logicals.distance_low, logicals.distance_high)
    listed = (str(logicals.compressed), str(logicals.expanded), logicals.complete, logicals.method)
    counted: tuple[Any, ...] = (None, "", None, "", None, None, None, "")
    if onset and onset.weight:
        restrictions = (str(onset.restrictions), onset.restrictions_error)
        fails = (str(onset.fails), onset.fails_error, onset.fraction, onset.fraction_error)
        counted = (onset.weight, *restrictions, *fails, onset.kind)
    actual = (*astuple((onset and onset.decoder_fails) or _NOTHING), found.lightest_failure)
    yield *distance, *listed, coverage and coverage.value, *counted, *actual


def _witness(found: Findings) -> Rows:
    if logicals := found.logicals:
        yield from zip(logicals.witness, logicals.explain(found.system), strict=True)


def _splitting(found: Findings) -> Rows:
    if run := found.splitting:
        yield (
            *(run.moves, run.seeds, run.chains, run.start, run.direct.shots, run.direct.errors),
            *(run.decodes, run.screened is not None, run.lightest_weight, run.converged),
            " ".join(run.problems),
        )


def _levels(found: Findings) -> Rows:
    if run := found.splitting:
        for level in run.levels:
            rates = (*astuple(run.rate(level.p)), level.bennett_mean, level.bennett_deviation)
            mixing = (level.mean_weight, level.r_hat, level.ess, level.sectors, level.seeds)
            work = (level.steps, level.transition_rates, level.decode_rates)
            yield level.p, *rates, *mixing, *(chains.mean() for chains in work)


def _histograms(found: Findings) -> Rows:
    for level in found.splitting.levels if found.splitting else ():
        yield from ((level.p, w, level.histogram[w]) for w in np.flatnonzero(level.histogram))


def _overlap(found: Findings) -> Rows:
    for check in found.splitting.overlap if found.splitting else ():
        sampled = (check.sampled.shots, check.sampled.errors)
        yield check.weight, *sampled, *astuple(check.predicted), check.agrees


def _lightest(found: Findings) -> Rows:
    if run := found.splitting:
        numbers = np.repeat(np.arange(len(run.lightest)), run.lightest_weight)
        faults = explain(found.system, run.lightest)
        yield from zip(numbers, run.lightest.ravel(), faults, strict=True)


def _importance(found: Findings) -> Rows:
    for part in found.importance.parts if found.importance else ():
        tuning, tally = part.tuning, part.drawn.tally
        yield (
            *(part.p, drawn_kind(part), *astuple(part.rate), tuning.method, tuning.complete),
            *(tally.trials, tally.hits, part.effective, part.tail_index),
            *(*astuple(part.covered_share or _NOTHING), part.reading.chains),
            *(tuning.lower_bound or math.nan, part.upper_bound, part.drawn.decodes),
            "; ".join(filter(None, (part.doubt, part.caveat, part.gap))),
        )


def _importance_weights(found: Findings) -> Rows:
    for part in found.importance.parts if found.importance else ():
        rates = part.by_weight()
        whole = sum(rate.value for rate in rates.values())
        for weight, rate in rates.items():
            yield part.p, weight, *astuple(rate), rate.value / whole


def _causes(found: Findings) -> Rows:
    for part in found.importance.parts if found.importance else ():
        if part.is_floor or not (kinds := part.reading.kinds()):
            continue
        spread = part.reading.seed_spread
        names = iter(explain(found.system, [c for kind in kinds for c in kind.example]))
        for rank, kind in enumerate(kinds, 1):
            faults = "; ".join(next(names) for _ in kind.example)
            yield part.p, rank, kind.sets, kind.wrong, kind.stalled, spread, faults


def _weak_spots(found: Findings) -> Rows:
    if not (spots := found.weak_spots):
        return
    listed = {table.shape[1]: len(table) for table in spots.failing}
    fractions = found._known.log_fractions
    for weight in sorted({*range(1, spots.cleared_weight + 1), *listed}):
        ruled = (weight <= len(spots.enumerated), weight <= spots.proven_weight)
        yield weight, *ruled, listed.get(weight, 0), fractions.get(weight, math.nan) / math.log(10)


def _starts(found: Findings) -> Rows:
    """Each start's estimate over their mean."""
    if not (run := found.splitting):
        return
    ladder = [level.p for level in run.levels]
    logs = np.array([run.log_rates(p) for p in ladder]).T
    with np.errstate(invalid="ignore"):  # Under a screen, no start may have met a failure.
        ratios = np.exp(logs - logs.max(axis=0))
        ratios /= ratios.mean(axis=0)
    for start, row in enumerate(ratios):
        yield from ((start, *point) for point in zip(ladder, row, strict=True))


def _sets_by_source(found: Findings) -> Iterator[tuple[str, Ints]]:
    if found.logicals:
        yield "witness", found.logicals.witness[None]
    if found.splitting:
        yield "splitting", found.splitting.lightest
    if found.weak_spots:
        yield from (("weak spots", rows) for rows in found.weak_spots.failing)


def bulk_tables(found: Findings) -> dict[str, Table]:
    """The fault sets that were kept, which are too many to go through rows."""
    parts = found.importance.parts if found.importance else ()
    drawn = [(part.p, part.failures) for part in parts]
    sets = (rows.ravel() for _, rows in _sets_by_source(found))
    failures = {
        "p": np.concatenate([[], *(np.full(len(each.weights), p) for p, each in drawn)]),
        "share": np.concatenate([[], *(each.weights for _, each in drawn)]),
        "trial": np.concatenate([no_ints(), *(each.trials for _, each in drawn)]),
        "weight": np.concatenate([no_ints(), *(each.faults.weights for _, each in drawn)]),
    }
    columns = np.concatenate([no_ints(), *(each.faults.columns for _, each in drawn)])
    return {
        "set_columns": {"column": np.concatenate([no_ints(), *sets])},
        "failures": failures,
        "failure_columns": {"column": columns},
    }


TECHNIQUE_ROWS: dict[str, Callable[[Findings], Rows]] = {
    "summary": _summary,
    "curves": lambda found: Curves.of(found).rate_rows(),
    "spectrum": lambda found: Curves.of(found).spectrum_rows(),
    "fit": lambda found: Curves.of(found).fit_rows(),
    "fit_kept": lambda found: Curves.of(found).kept_rows(),
    "fit_parameters": _fit_parameters,
    "samples": _samples,
    "groups": group_rows,
    "group_verdicts": group_verdict_rows,
    "shared": shared_rows,
    "exclusive": exclusive_rows,
    "exclusive_faults": exclusive_fault_rows,
    "group_samples": _group_samples,
    "minweight": _minweight,
    "witness": _witness,
    "splitting": _splitting,
    "levels": _levels,
    "histograms": _histograms,
    "overlap": _overlap,
    "starts": _starts,
    "lightest": _lightest,
    "importance": _importance,
    "importance_weights": _importance_weights,
    "causes": _causes,
    "weak_spots": _weak_spots,
    "sets": lambda found: ((source, *rows.shape) for source, rows in _sets_by_source(found)),
}
