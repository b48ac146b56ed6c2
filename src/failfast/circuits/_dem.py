"""To and from Stim's detector error models."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse
import stim

from failfast._native import models
from failfast.core import Floats, Ints
from failfast.system import Mechanisms, System, check_size, weights_of

_TAG = re.compile(r"^error(?:\[([^\]\n]*)\])?\(", re.MULTILINE)


def to_dem(system: System, p: float) -> stim.DetectorErrorModel:
    """The system's model at error rate p: one error for each column, in order, undecomposed."""
    targets = scipy.sparse.vstack([system.checks.to_sparse(), system.actions.to_sparse()], "csc")
    names = [f"D{row}" for row in range(system.detectors)]
    names += [f"L{row}" for row in range(system.observables)]
    words = [names[row] for row in targets.indices.tolist()]
    probabilities = system.column_probabilities(p).tolist()
    spans = pairwise(targets.indptr.tolist())
    lines = [
        f"error({probability!r}) {' '.join(words[start:end])}"
        for probability, (start, end) in zip(probabilities, spans, strict=True)
    ]
    if system.detectors:
        lines.append(f"detector D{system.detectors - 1}")
    lines.append(f"logical_observable L{system.observables - 1}")
    return stim.DetectorErrorModel("\n".join(lines))


def check_dem_size(dem: stim.DetectorErrorModel, name: str) -> None:
    check_size(name, "matrix entries", _unrolled_size(dem))
    check_size(name, "columns", dem.num_errors)
    check_size(name, "detectors", dem.num_detectors)
    check_size(name, "observables", dem.num_observables)


def errors_of(dem: stim.DetectorErrorModel, *, split: bool = False) -> tuple[Any, Floats]:
    """The effect and the probability of each error, with loops unrolled.

    The components that `^` separates are added up, or with `split` each stands alone.
    """
    if not split:
        return numbered_errors(dem)[1:]
    effects, offsets, probabilities = parts_of(dem)
    return effects, np.repeat(probabilities, np.diff(offsets))


def parts_of(dem: stim.DetectorErrorModel) -> tuple[Any, Ints, Floats]:
    """The effect of each component, the offsets of each error's, and its probability."""
    _, probabilities, part_ends, row_ends, rows = models.read(str(dem), dem.num_detectors)
    return _effects(dem, row_ends, rows), part_ends, probabilities


def tags_of(dem: stim.DetectorErrorModel) -> list[str]:
    """The tag of each error of a flat model."""
    return _TAG.findall(str(dem))


def numbered_errors(dem: stim.DetectorErrorModel) -> tuple[Ints, Any, Floats]:
    """The tag, the effect and the probability of each error. A tag that is no number is -1."""
    tags, probabilities, part_ends, row_ends, rows = models.read(str(dem), dem.num_detectors)
    return tags, _effects(dem, row_ends[part_ends], rows), probabilities


def mechanisms_of(dem: stim.DetectorErrorModel, *, split: bool = False) -> Mechanisms:
    """The merged errors of a model, with weights -ln(1 - 2p) / 2, less what is certain."""
    effects, probabilities = errors_of(dem, split=split)
    weights = weights_of(np.minimum(probabilities, 1 - probabilities))
    return Mechanisms.merged(effects[:, weights > 0], dem.num_detectors, weights[weights > 0])


def tagged_effects(dem: stim.DetectorErrorModel, count: int) -> Any:
    """A CSC matrix whose column k is the effect of the error with tag k, if there is one."""
    tags, effects, _ = numbered_errors(dem)
    found = effects.tocoo()
    entries = (found.data, (found.row, tags[found.col]))
    return scipy.sparse.csc_array(entries, shape=(effects.shape[0], count))


def _effects(dem: stim.DetectorErrorModel, ends: Ints, rows: Ints) -> Any:
    """A CSC matrix, in which a row that is named twice cancels."""
    shape = dem.num_detectors + dem.num_observables, len(ends) - 1
    effects = scipy.sparse.csc_array((np.ones(len(rows), dtype=np.uint8), rows, ends), shape)
    effects.sum_duplicates()
    effects.data %= 2
    effects.eliminate_zeros()
    return effects


def _unrolled_size(dem: stim.DetectorErrorModel) -> int:
    """Counted from the text, in Python's integers: Stim's own counts wrap around."""
    size, repeats = 0, [1]
    for line in str(dem).splitlines():
        words = line.split()
        if words and words[0].startswith("repeat"):
            repeats.append(repeats[-1] * max(int(words[-2]), 1))
        elif words == ["}"]:
            size += repeats.pop()
        else:
            size += repeats[-1] * len(words)
    return size
