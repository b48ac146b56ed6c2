"""Failures as files, for a decoder's author to replay."""

import os
from pathlib import Path

import numpy as np
import stim

from failfast.circuits import explain, with_faults
from failfast.core import Bools, InputError, check_output, unpack, write_output
from failfast.system import FaultSets, System


def save_failures(system: System, failures: FaultSets, folder: str | os.PathLike[str]) -> None:
    """Nothing is written if a file of someone else's is in the way."""
    if Path(folder).is_file():
        raise InputError(f"{folder} is a file, and the failures need a folder")
    files = {Path(folder, name): text for name, text in _files(system, failures).items()}
    for path in files:
        check_output(path)
    for path, text in files.items():
        write_output(path, text)


def _files(system: System, failures: FaultSets) -> dict[str, str]:
    """Syndromes are in Stim's 01 format, with the detectors and observables of the user's file."""
    files, origin = {}, None if system.simulation else system.origin
    syndromes, actions = system.flips(failures)
    fired = unpack(syndromes, system.detectors).astype(bool)
    flipped = unpack(actions, system.observables).astype(bool)
    if origin and origin.circuit:
        circuits = [with_faults(system, failures[index]) for index in range(len(failures))]
        files = {f"failure-{number}.stim": text for number, text in enumerate(circuits, 1)}
        files["noisy.stim"] = origin.circuit + "\n"
        samplers = (stim.Circuit(text).compile_detector_sampler() for text in circuits)
        fired = np.concatenate([sampler.sample(1) for sampler in samplers])
    elif origin:
        whole = np.zeros((len(fired), stim.DetectorErrorModel(origin.model).num_detectors), bool)
        whole[:, origin.detectors] = fired
        fired = whole
    failures = system.apart_from_seeds(failures)[0]
    faults = iter(explain(system, failures.columns))
    lines = (
        line
        for number, weight in enumerate(failures.weights.tolist(), 1)
        for line in (f"failure {number}", *(f"  {next(faults)}" for _ in range(weight)))
    )
    bits = {"syndromes.01": _bits(fired), "observables.01": _bits(flipped)}
    return files | bits | {"faults.txt": "\n".join(lines) + "\n"}


def _bits(rows: Bools) -> str:
    return "".join("".join(map(str, row)) + "\n" for row in rows.astype(int).tolist())
