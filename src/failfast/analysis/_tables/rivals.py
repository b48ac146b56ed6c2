"""The failures that other decoders share, and the kinds that they do not."""

from dataclasses import astuple

from failfast.analysis._findings import Findings
from failfast.analysis._tables.curves import Rows
from failfast.circuits import explain


def shared_rows(found: Findings) -> Rows:
    for each in found.shared.overlaps if found.shared else ():
        yield each.p, each.decoder, each.system, *astuple(each.share)


def exclusive_rows(found: Findings) -> Rows:
    for each in found.shared.overlaps if found.shared else ():
        for kind in each.kinds:
            how = "no valid correction" if kind.is_invalid else "wrong correction"
            columns = " ".join(map(str, kind.example.tolist()))
            yield each.p, each.decoder, each.system, how, len(kind.example), kind.share, columns


def exclusive_fault_rows(found: Findings) -> Rows:
    kinds = (kind for each in found.shared.overlaps for kind in each.kinds) if found.shared else ()
    if columns := sorted({column for kind in kinds for column in kind.example.tolist()}):
        yield from zip(columns, explain(found.system, columns), strict=True)
