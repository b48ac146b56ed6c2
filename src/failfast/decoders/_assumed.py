"""Another model of the noise than the one that is sampled, for a decoder to be built from."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from failfast.circuits import stim_source
from failfast.core import InputError, content_hash, read_bytes
from failfast.readers import SystemSpec
from failfast.system import Sector, System, sector_system

_SUFFIXES = (".stim", ".dem")


def model_digest(file: str) -> str:
    if Path(file).suffix.lower() not in _SUFFIXES:
        raise InputError(f"decoder option model must name a .stim or .dem file, not {file!r}")
    return content_hash(read_bytes(Path(file)).hex())


def assumed_system(system: System, file: str) -> System:
    """The file's errors on the system's detectors. As written, it stands at the system's p_ref."""
    return _assumed(system, file, model_digest(file))


@lru_cache(maxsize=1)
def _assumed(system: System, file: str, digest: str) -> System:
    model = SystemSpec(file, decoding="xyz", p_ref=system.p_ref).load()
    source, sizes = stim_source(system, system.p_ref), (system.detectors, system.observables)
    if source is not None:
        sizes = source.num_detectors, source.num_observables
    if (model.detectors, model.observables) != sizes:
        raise InputError(
            f"the decoder's model {file} has {model.detectors} detectors and {model.observables} "
            f"observables, but {system.name} has {sizes[0]} and {sizes[1]}"
        )
    if (origin := system.origin) and model.detectors != system.detectors:
        seen = Sector(detectors=origin.detectors, observables=origin.observables)
        model = sector_system(model, seen)
    return replace(
        model,
        postselected=system.postselected,
        sectors=system.sectors,
        left_out=system.left_out,
        split_by_default=system.split_by_default,
    )
