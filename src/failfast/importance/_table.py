"""The proposals, in the order in which they are tried."""

from failfast.importance._proposal import Proposal
from failfast.importance.proposals.direct import Direct
from failfast.importance.proposals.grown import Grown
from failfast.importance.proposals.listed import Listed
from failfast.importance.proposals.stalls import Stalls
from failfast.importance.proposals.undetected import Undetected
from failfast.importance.proposals.walks import Walks

PROPOSALS: tuple[tuple[type[Proposal], ...], ...] = (
    (
        Walks,
        Direct,
        Undetected,
    ),
    (
        Stalls,
        Grown,
        Listed,
    ),
)
"""The first that suits and can be tuned serves an error rate. A later group is asked only about
the error rates that are left, since its proposals take long to prepare."""
