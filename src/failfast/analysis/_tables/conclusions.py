"""From the techniques' findings to the tables that are stored and drawn."""

import math
from dataclasses import astuple
from functools import cached_property
from typing import Any

from failfast.analysis._answer import Answer
from failfast.analysis._early_failure import early_failure
from failfast.analysis._evidence import evidence_at
from failfast.analysis._findings import Findings
from failfast.analysis._floors import lightest_set
from failfast.analysis._sensitivity.result import sensitivity_of
from failfast.analysis._tables.curves import Rows
from failfast.analysis._tables.dominant import dominant_failures
from failfast.analysis._tables.gaps import gap_rows
from failfast.analysis._tables.rows import TECHNIQUE_ROWS, bulk_tables, technique_remarks
from failfast.analysis._verdict import judge
from failfast.circuits import explain, groupings_of
from failfast.core import Estimate, per_round
from failfast.records import BULK, Table, Tables, named_table
from failfast.system import warnings_of
from failfast.tasks import Evidence

COSTLY = ("witness", "dominant", "lightest", "causes", "sensitivity", "groups", "exclusive_faults")
"""The tables that take an analysis of the circuit, or fits of their own."""


class Conclusions(Tables):
    """Makes each answer and each table when it is first asked for, and keeps it."""

    def __init__(self, found: Findings) -> None:
        super().__init__({})
        self.found = found
        self._evidence: dict[float, list[Evidence]] = {}
        self._answers: dict[float, Answer] = {}
        self._discards: dict[float, Estimate] = {}

    def table(self, name: str) -> Table:
        if name in BULK and name not in self._tables:
            self._tables |= bulk_tables(self.found)
        if name not in self._tables:
            own = TECHNIQUE_ROWS.get(name)
            rows = own(self.found) if own else _JOINT_ROWS[name](self)
            self._tables[name] = named_table(name, rows)
        return self._tables[name]

    def evidence(self, p: float) -> list[Evidence]:
        if p not in self._evidence:
            self._evidence[p] = evidence_at(self.found, p)
        return self._evidence[p]

    def answer(self, p: float) -> Answer:
        if p not in self._answers:
            self.found.system.check_p(p)
            self._answers[p] = judge(p, self.evidence(p), self.found)
        return self._answers[p]

    def discard_rate(self, p: float) -> Estimate:
        if p not in self._discards:
            self._discards[p] = self.found.discard_rate(p)
        return self._discards[p]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = self.found
        lightest = lightest_set(found.system, found.seen)
        return (*warnings_of(found.system), *early_failure(found.system, found.logicals, lightest))

    @property
    def answers(self) -> list[Answer]:
        return [self.answer(p) for p in self.found.rates]


def _rate_cells(made: Conclusions, p: float, source: Answer | Evidence) -> tuple[Any, ...]:
    rate, rounds = source.numbers, made.found.system.rounds
    each = astuple(per_round(rate, rounds, made.summary["guess_rate"])) if rounds else [None] * 3
    return (p, source.technique, source.kind, *astuple(rate), *each)


def _answers(made: Conclusions) -> Rows:
    for each in made.answers:
        discards = astuple(made.discard_rate(each.p))
        yield (
            *_rate_cells(made, each.p, each),
            *discards,
            each.verdict,
            " ".join(each.reasons),
            True,
        )


def _rates(made: Conclusions) -> Rows:
    found, asked = made.found, set(made.found.rates)
    sampled = [point.p for point in found.counts.by_rate if point.p] if found.counts else []
    others = [p for p in sampled if not any(math.isclose(p, q) for q in asked)]
    for p in sorted({*asked, *others}, reverse=True):
        for each in made.evidence(p):
            fit = found.fit if each.technique == "fit" else None
            shares = (fit.unsampled_share(p), fit.extrapolated_share(p)) if fit else (None, None)
            yield *_rate_cells(made, p, each), each.discard_rate, *shares, p in asked


def _system(made: Conclusions) -> Rows:
    system = made.found.system
    yield (
        *(system.columns, system.faults, system.detectors, system.observables),
        *(len(system.postselected), system.rounds, system.divisor, system.p_ref),
        *(system.rounding_error, "", system.key),
    )


def _remarks(made: Conclusions) -> Rows:
    yield from (("answer", each.p, text) for each in made.answers for text in each.reasons)
    yield from (("result", None, text) for text in made.warnings)
    yield from technique_remarks(made.found)
    for each in made.answers if made.found.system.model else ():
        if found := sensitivity_of(made.found, each.p, "kind", each.technique):
            yield "makeup", each.p, found.makeup


def _dominant(made: Conclusions) -> Rows:
    found = list(dominant_failures(made.found, made.answers))
    # Naming a fault analyses the whole circuit, so all are named at once.
    columns = sorted({column for each in found for column in each.example.tolist()})
    names = dict(zip(columns, explain(made.found.system, columns), strict=True))
    for each in found:
        for place, column in enumerate(each.example.tolist()):
            yield each.p, each.weight, each.share, each.takes_over, place, column, names[column]


def _sensitivity(made: Conclusions) -> Rows:
    """At each p where failures are held, for each way to divide the noise."""
    for by in groupings_of(made.found.system):
        for answer in made.answers:
            if found := sensitivity_of(made.found, answer.p, by, answer.technique):
                whence = found.held.technique, " ".join(found.problems)
                for name, each in (*found.sources.items(), ("all", found.slope)):
                    yield answer.p, by, name, *astuple(each), *whence


_JOINT_ROWS = {
    "answer": _answers,
    "rates": _rates,
    "system": _system,
    "remarks": _remarks,
    "dominant": _dominant,
    "gaps": lambda made: gap_rows(made.found, made.answers),
    "sensitivity": _sensitivity,
}
