"""To and from Stim's detector error models."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse
import stim

from failfast.core import Floats, Ints
from failfast.system import Mechanisms, System, check_size, weights_of

_ERROR = re.compile(r"^error(?:\[[^\]\n]*\])?\((.*)$", re.MULTILINE)
_TAG = re.compile(r"^error(?:\[([^\]\n]*)\])?\(", re.MULTILINE)
_BATCH = 50_000
"""Instructions that are parsed at once. It only bounds the memory."""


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
    """The effect and the probability of each error of a flat model.

    The components that `^` separates are added up, or with `split` each stands alone.
    """
    detectors, rows = dem.num_detectors, dem.num_detectors + dem.num_observables
    blocks, chances = [scipy.sparse.csc_array((rows, 0), dtype=np.uint8)], [np.zeros(0)]
    for batch in _batches(dem):
        text = ") ".join(_ERROR.findall(batch)).replace("^", "0.25" if split else "")
        effects, probabilities = _parse(text, detectors, rows)
        blocks.append(effects)
        chances.append(probabilities)
    return scipy.sparse.hstack(blocks, "csc"), np.concatenate(chances)


def tags_of(dem: stim.DetectorErrorModel) -> list[str]:
    """The tag of each error of a flat model."""
    return [tag for batch in _batches(dem) for tag in _TAG.findall(batch)]


def numbered_errors(dem: stim.DetectorErrorModel) -> tuple[Ints, Any, Floats]:
    """The tag, the effect and the probability of each error, where every tag is a number."""
    return np.array(tags_of(dem), dtype=np.int64), *errors_of(dem)


def mechanisms_of(dem: stim.DetectorErrorModel, *, split: bool = False) -> Mechanisms:
    """The merged errors of a flat model, with weights -ln(1 - 2p) / 2, less what is certain."""
    effects, probabilities = errors_of(dem, split=split)
    weights = weights_of(np.minimum(probabilities, 1 - probabilities))
    return Mechanisms.merged(effects[:, weights > 0], dem.num_detectors, weights[weights > 0])


def tagged_effects(dem: stim.DetectorErrorModel, count: int) -> Any:
    """A CSC matrix whose column k is the effect of the error with tag k, if there is one."""
    tags, effects, _ = numbered_errors(dem)
    found = effects.tocoo()
    entries = (found.data, (found.row, tags[found.col]))
    return scipy.sparse.csc_array(entries, shape=(effects.shape[0], count))


def _batches(dem: stim.DetectorErrorModel) -> Iterator[str]:
    return (str(dem[start : start + _BATCH]) for start in range(0, len(dem), _BATCH))


def _parse(text: str, detectors: int, rows: int) -> tuple[Any, Floats]:
    """Read probabilities, each followed by its targets, without a Python object for each."""
    # Each target becomes a negative marker of its kind, followed by its index.
    text = text.replace(")", " ").replace("D", "-1 ").replace("L", "-2 ")
    numbers = np.fromstring(text, sep=" ") if text else np.zeros(0)
    markers = np.flatnonzero(numbers < 0)
    is_probability = numbers >= 0
    is_probability[markers + 1] = False
    targets = numbers[markers + 1].astype(np.int64) + detectors * (numbers[markers] == -2)
    columns = np.cumsum(is_probability)[markers] - 1
    effects = scipy.sparse.csc_array(
        (np.ones(len(markers), dtype=np.uint8), (targets, columns)),
        shape=(rows, is_probability.sum()),
    )
    effects.data %= 2
    effects.eliminate_zeros()
    return effects, numbers[is_probability]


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
