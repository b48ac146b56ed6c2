"""The draws at every cut on the decoder's confidence."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from failfast.core import Estimate, Floats
from failfast.events import CUTS, Event, highest_passed
from failfast.importance._interval import gamma_interval
from failfast.importance._tally import Batch
from failfast.system import taken


@dataclass(frozen=True, eq=False)
class ByCut:
    sums: Floats
    """A column for each of the `CUTS` that some failure passes. The rows are the sum of the trials'
    weights, the root of the sum of their squares, and the largest."""

    def plus(self, other: Self) -> Self:
        width = max(self.sums.shape[1], other.sums.shape[1])
        a, b = (np.pad(x.sums, ((0, 0), (0, width - x.sums.shape[1]))) for x in (self, other))
        return type(self)(np.array([a[0] + b[0], np.hypot(a[1], b[1]), np.maximum(a[2], b[2])]))

    def means(self, trials: int) -> dict[float, Estimate]:
        """Per shot taken."""
        return {
            cut: gamma_interval(*own).scaled(1 / trials)
            for cut, own in zip(CUTS.tolist(), self.sums.T.tolist(), strict=False)
        }


def cut_batch(batch: Batch, event: Event) -> tuple[Batch, ByCut | None]:
    """Of failures that were drawn with the event's cut lifted, those that it keeps."""
    if not len(batch.weights):
        return batch, None
    verdicts = event.judge(batch.failures)
    assert verdicts.confidence is not None
    wrong, kept = np.flatnonzero(verdicts.mistaken), np.flatnonzero(verdicts.failed)
    passed = highest_passed(verdicts.confidence[wrong])
    trial = np.unique(batch.trial_of[wrong], return_inverse=True)[1]
    table = np.zeros((trial.max(initial=0) + 1, passed.max(initial=-1) + 1))
    np.add.at(table, (trial, passed), batch.weights[wrong])
    table = np.cumsum(table[:, ::-1], axis=1)[:, ::-1]
    largest = table.max(axis=0)
    norms = largest * np.linalg.norm(table / largest, axis=0)
    own = replace(
        batch,
        failures=taken(batch.failures, kept),
        weights=batch.weights[kept],
        trial_of=batch.trial_of[kept],
    )
    return own, ByCut(np.array([table.sum(axis=0), norms, largest]))
