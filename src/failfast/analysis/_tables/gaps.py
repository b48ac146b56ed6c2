"""The error rate against the discard rate, as the cut on the decoder's confidence rises."""

from dataclasses import astuple

from failfast.analysis._findings import Findings
from failfast.analysis._tables.curves import Rows
from failfast.core import Estimate
from failfast.sampling import sampled_at


def gap_rows(found: Findings) -> Rows:
    """From direct samples. A row stands at each step of confidence that some shot has."""
    for share in found.kept.shares if found.kept else ():
        point, p = share.point, share.point.p or 0
        for other in filter(None, (sampled_at(found.direct, p), sampled_at(found.counts, p))):
            point += other
        kept, errors, at_first = point.kept, point.errors, 1 - found.discard_rate(p).value
        for gap, (shots, wrong) in sorted(point.confidences.items()):
            rate = astuple(Estimate.from_counts(errors, kept))
            yield p, gap, *rate, 1 - at_first * kept / point.kept, kept, errors
            kept, errors = kept - shots, errors - wrong
