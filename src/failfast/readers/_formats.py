"""Which reader a source goes to. A new file format is a reader and a row in each table here."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from failfast.catalog import (
    EXAMPLES,
    Request,
    build,
    is_catalog_name,
    lossy_distance,
    misspelt,
    reloading_memory,
)
from failfast.core import InputError
from failfast.readers._from_matrices import from_matrices
from failfast.readers._from_simulator import from_simulator
from failfast.readers._from_stim import from_circuit, from_dem
from failfast.readers._names import MATRIX_SUFFIXES
from failfast.readers._options import ReadOptions
from failfast.readers._selection import with_options
from failfast.system import DEFAULT_PRIOR, System


def from_catalog(name: str, spec: ReadOptions) -> System:
    if (distance := lossy_distance(name)) is not None:
        return _lossy_memory(name.lower(), distance, spec)
    spec.allow_only(name.lower(), "decoding", "rounds", "basis")
    system = build(Request(name, decoding=spec.decoding, rounds=spec.rounds, basis=spec.basis))
    by_default = spec.decoding is None and bool(system.left_out or system.sectors)
    return replace(with_options(system, spec), split_by_default=by_default)


def _lossy_memory(name: str, distance: int, spec: ReadOptions) -> System:
    """The catalog gives its circuit, to which the loss is added as to any other."""
    spec.allow_only(name, "decoding", "rounds", "basis", "loss", "lost_readout")
    p_ref, rounds = spec.p_ref or DEFAULT_PRIOR, spec.rounds or distance
    circuit = reloading_memory(distance, rounds, spec.basis or "x", p_ref)
    read = replace(spec, source=name, noise="loss", p_ref=p_ref, rounds=rounds, basis=None)
    return from_circuit(circuit, read)


READERS: dict[str, Callable[..., System]] = {
    "catalog": from_catalog,
    "circuit": from_circuit,
    "model": from_dem,
    "matrix": from_matrices,
    "simulator": from_simulator,
}
_KINDS = {
    ".stim": "circuit",
    ".dem": "model",
    **dict.fromkeys(MATRIX_SUFFIXES, "matrix"),
    ".py": "simulator",
}


def read(spec: ReadOptions) -> System:
    source, suffix = spec.source, Path(spec.source).suffix.lower()
    if kind := "catalog" if is_catalog_name(source) else _KINDS.get(suffix):
        return READERS[kind](source, spec)
    raise (not suffix and misspelt(source)) or InputError(
        f"{source!r} is neither a catalog name ({', '.join(EXAMPLES)}) nor a file that ends in "
        f"{', '.join(_KINDS)}"
    )
