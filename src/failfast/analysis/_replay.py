"""Failures as files, for a decoder's author to replay."""

import os
from pathlib import Path

import numpy as np
import stim

from failfast.core import Bools, InputError, unpack
from failfast.system import FaultSets, System, explain, with_faults


def save_failures(system: System, failures: FaultSets, folder: str | os.PathLike[str]) -> None:
    """Syndromes are in Stim's 01 format, with the detectors and observables of the user's file."""
    folder, origin = Path(folder), system.origin
    if folder.is_file():
        raise InputError(f"{folder} is a file, and the failures need a folder")
    folder.mkdir(parents=True, exist_ok=True)
    fired = unpack(system.checks.flips(failures), system.detectors).astype(bool)
    flipped = unpack(system.actions.flips(failures), system.observables).astype(bool)
    if origin and origin.circuit:
        circuits = [with_faults(system, failures[index]) for index in range(len(failures))]
        for number, text in enumerate(circuits, 1):
            (folder / f"failure-{number}.stim").write_text(text, encoding="utf-8")
        (folder / "noisy.stim").write_text(origin.circuit + "\n", encoding="utf-8")
        samplers = (stim.Circuit(text).compile_detector_sampler() for text in circuits)
        fired = np.concatenate([sampler.sample(1) for sampler in samplers])
    elif origin:
        whole = np.zeros((len(fired), stim.DetectorErrorModel(origin.model).num_detectors), bool)
        whole[:, origin.detectors] = fired
        fired = whole
    _write_bits(folder / "syndromes.01", fired)
    _write_bits(folder / "observables.01", flipped)
    faults = iter(explain(system, failures.columns))
    lines = (
        line
        for number, weight in enumerate(failures.weights.tolist(), 1)
        for line in (f"failure {number}", *(f"  {next(faults)}" for _ in range(weight)))
    )
    (folder / "faults.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _write_bits(path: Path, rows: Bools) -> None:
    path.write_text("".join("".join(map(str, row)) + "\n" for row in rows.astype(int).tolist()))
