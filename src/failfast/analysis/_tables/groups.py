"""The rate of each group of observables."""

from dataclasses import astuple

from failfast.analysis._evidence import group_evidence
from failfast.analysis._findings import Findings
from failfast.analysis._tables.curves import Rows
from failfast.analysis._verdict import answer


def group_rows(found: Findings) -> Rows:
    """A group that had rounds of its own has their answers. Others have what the samples give."""
    answers = [(name, answer(own, p)) for name, own in found.groups.items() for p in found.rates]
    answered = {(name, each.p): each for name, each in answers if each.technique}
    for (name, p), each in answered.items():
        yield name, p, each.technique, each.kind, *astuple(each.numbers)
    for name, p, sampled in group_evidence(found):
        if (name, p) not in answered:
            yield name, p, sampled.technique, sampled.kind, *astuple(sampled.numbers)


def group_verdict_rows(found: Findings) -> Rows:
    for name, own in found.groups.items():
        for each in (answer(own, p) for p in found.rates):
            yield name, each.p, each.verdict, " ".join(each.reasons)
