"""The parts of a system that no fault joins."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import Ints
from failfast.system import System


def independent_observables(system: System) -> list[Ints]:
    """The observables that can flip, in as few groups as hold at most one of each block.

    An irreducible logical stays within a block, so it flips the sum of a group just if it flips
    that block's member. One search then serves a whole group, and work is linear in the blocks.
    """
    effects = scipy.sparse.vstack([system.checks.to_sparse(), system.actions.to_sparse()], "coo")
    rows, size = effects.shape[0], effects.shape[0] + system.columns
    links = (np.ones(effects.nnz, dtype=bool), (effects.row, rows + system.site_of[effects.col]))
    labels = connected_components(scipy.sparse.coo_array(links, (size, size)), directed=False)[1]
    flipped = np.unique(system.actions.indices).astype(np.int64)
    flipped = flipped[np.argsort(labels[system.detectors + flipped], kind="stable")]
    blocks = labels[system.detectors + flipped]
    ranks = np.arange(len(blocks)) - np.searchsorted(blocks, blocks)
    groups = [flipped[ranks == rank] for rank in np.unique(ranks)]
    return sorted(groups, key=min)
