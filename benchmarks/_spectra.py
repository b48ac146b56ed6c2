"""Measured failure spectra that the studies of Technique I take as the truth.

Each is sampled heavily once and kept as a CSV file in a cache folder. A study then draws its
repeats binomially from the curve through those counts, so its truth is known exactly.
"""

import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from failfast.decoders._spec import DecoderSpec
from failfast.readers._load import load_system
from failfast.sampling._api import sample_weights
from failfast.sampling._csv import read_counts, write_counts
from failfast.sampling._enumerate import enumerate_weight
from failfast.tasks._runners import SerialRunner

CACHE = Path(tempfile.gettempdir()) / "failfast-spectra"


@dataclass(frozen=True)
class FigureData:
    system: str
    decoder: str
    enumerate_to: int
    """Weights up to this are enumerated."""
    sample_from: int
    """Weights between the two cannot fail: matching is optimal under uniform bit flips."""
    errors: int
    shots: int

    def __str__(self):
        return f"{self.system} with {self.decoder}"


RT12 = FigureData("rt12-bitflip", "matching", 2, 6, 10_000, 12_000_000)


def measured_counts(subject, cache=CACHE):
    path = Path(cache) / f"{subject.system}-{subject.decoder}.csv"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_counts(_measure(subject), path)
    return read_counts(path)


def _measure(subject):
    system = load_system(subject.system)
    decoder = DecoderSpec.parse(subject.decoder).resolve(system).build(system)
    limits = {"shots": subject.shots, "max_errors": subject.errors, "seed": 77}
    counts, weight = sample_weights(system, decoder, []), subject.sample_from
    while weight <= system.faults // 2:
        found = sample_weights(system, decoder, [weight], **limits)
        counts += found
        if found.points[0].estimate.value > 0.97 * (1 - 0.5**system.observables):
            break
        weight = max(weight + 1, math.floor(1.17 * weight))
    runner = SerialRunner(system, decoder)
    exact = [enumerate_weight(runner, w, 1e-5) for w in range(1, subject.enumerate_to + 1)]
    return replace(counts, enumerated=tuple(exact))
