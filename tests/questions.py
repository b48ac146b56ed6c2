"""A small graph on which groups, cuts and ratios can be summed over every set of faults."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failfast import System

_RAILS = [
    [(None, 0), (0, 1), (1, 2), (2, 3), (3, None)],
    [(None, 4), (4, 5), (5, 6), (6, 7), (7, None)],
]
_EDGES = [*_RAILS[0], *_RAILS[1], (0, 4), (1, 5), (2, 6), (3, 7), (0, 5), (2, 7)]
CHECKS = np.array([[node in edge for edge in _EDGES] for node in range(8)], dtype=int)
LEFT = np.array([edge[0] is None for edge in _EDGES], dtype=int)


@dataclass(frozen=True, eq=False)
class Strip:
    """Two rails between two boundaries, with rungs. The observable is the left boundary."""

    priors: np.ndarray
    postselect: tuple

    @classmethod
    def random(cls, seed, postselect=(), scale=1):
        priors = scale * np.random.default_rng(seed).uniform(0.005, 0.03, len(_EDGES))
        return cls(priors, tuple(postselect))

    @cached_property
    def system(self):
        postselect = list(self.postselect) or None
        return System.from_matrices(
            CHECKS, action=[LEFT], priors=self.priors, postselect=postselect
        )

    @cached_property
    def sets(self):
        return np.arange(2 ** len(_EDGES))[:, None] >> np.arange(len(_EDGES)) & 1

    @cached_property
    def chances(self):
        return np.where(self.sets, self.priors, 1 - self.priors).prod(axis=1)

    @cached_property
    def is_silent(self):
        return ~(self.sets @ CHECKS[list(self.postselect)].T % 2).any(axis=1)

    def margins(self, assumed=None):
        """For each set in decibels: the lightest wrong explanation less the lightest right one."""
        assumed = self.priors if assumed is None else assumed
        syndromes, flips = self.sets @ CHECKS.T % 2 @ (1 << np.arange(8)), self.sets @ LEFT % 2
        lightest = np.full((256, 2), np.inf)
        np.minimum.at(lightest, (syndromes, flips), self.sets @ np.log10(1 / assumed - 1) * 10)
        return lightest[syndromes, 1 - flips] - lightest[syndromes, flips]

    def rate(self, assumed=None):
        return self.chances[self.margins(assumed) < 0].sum()

    def model(self, priors):
        """As the text of an error model."""
        return System.from_matrices(CHECKS, action=[LEFT], priors=priors).origin.model

    def beside(self, other, groups=None):
        """One system of both, with a group for each."""
        checks, action = np.kron(np.eye(2, dtype=int), CHECKS), np.kron(np.eye(2, dtype=int), LEFT)
        priors, groups = np.append(self.priors, other.priors), groups or {"a": [0], "b": [1]}
        return System.from_matrices(checks, action=action, priors=priors, groups=groups)

    def under_a_cut(self, cut):
        """The rate, the kept share, and the share of failures that post-selection missed."""
        margins = self.margins()
        kept = self.chances * self.is_silent * (np.abs(margins) >= cut)
        watched = CHECKS[list(self.postselect)].any(axis=0) @ (1 << np.arange(len(_EDGES)))
        failed, alone = kept * (margins < 0), margins[np.arange(len(margins)) & watched]
        return failed.sum() / kept.sum(), kept.sum(), failed[alone < -cut].sum() / failed.sum()
