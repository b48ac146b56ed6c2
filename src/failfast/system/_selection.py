"""The options that every kind of source shares: post-selection and groups of observables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from failfast.core import InputError, Ints, no_ints
from failfast.system._load import SystemSpec
from failfast.system._names import parse_indices
from failfast.system._system import System


def postselected(
    text: str | None, detectors: int, coordinates: Mapping[int, Sequence[float]]
) -> Ints:
    if text is None:
        return no_ints()
    if text == "all":
        return np.arange(detectors)
    if text != "coords":
        return np.array(parse_indices(text, "detector", detectors), dtype=np.int64)
    marked = [index for index, point in coordinates.items() if len(point) > 3 and point[3]]
    if not marked:
        raise InputError("no detector has a non-zero fourth coordinate to post-select on")
    return np.array(sorted(marked), dtype=np.int64)


def with_options(system: System, spec: SystemSpec) -> System:
    """Apply the shared options to a system that was built without them."""
    return replace(
        system,
        p_ref=spec.p_ref or system.p_ref,
        postselected=postselected(spec.postselect, system.detectors, {}),
        groups=spec.groups or system.groups,
    )
