"""Naming a system: what the command line, a config file and the library all go through."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from failfast.core import InputError
from failfast.readers._names import parse_indices
from failfast.readers._options import ReadOptions
from failfast.system import LIMITS, File, Indices, Names

if TYPE_CHECKING:
    from failfast.system import System


@dataclass(frozen=True)
class SystemSpec(ReadOptions):
    """A catalog name or a file, and how to read it."""

    def load(self) -> "System":
        # Imported here so that a spec can be made and checked without NumPy or Stim.
        from failfast.readers import _formats

        return _formats.read(self)


def read_object(kind: str, source: Any, options: Mapping[str, Any]) -> "System":
    """What the `from_` methods of `System` do, for a source that may be an object or a path."""
    from failfast.readers import _formats

    name = os.fspath(source) if isinstance(source, str | os.PathLike) else kind
    objects = {k: options[k] for k in ("action", "dual", "priors", "simulate") if k in options}
    spec = make_spec(name, {key: options[key] for key in options.keys() - objects.keys()})
    return _announced(_formats.READERS[kind](source, spec, **objects), depth=5)


def _announced(system: "System", depth: int) -> "System":
    """For callers from Python, who would not otherwise see the notes."""
    from failfast.system import WARNING, warnings_of

    for note in warnings_of(system):
        warnings.warn(f"{system.name}: {note.removeprefix(WARNING)}", stacklevel=depth)
    return system


def make_spec(source: File, given: Mapping[str, Any] | None = None) -> SystemSpec:
    """A spec from Python values: paths for files, and any iterable of indices for a set."""
    options = {
        name: os.fspath(value) if isinstance(value, os.PathLike) else value
        for name, value in (given or {}).items()
    }
    for name in ("postselect", "postselect_observables"):
        if options.get(name) is not None:
            options[name] = _spelled(options[name]) or None
    for name in ("hold", "ignore"):
        names = options.get(name) or ()
        options[name] = (names,) if isinstance(names, str) else tuple(names)
    groups = {
        name: tuple(parse_indices(_spelled(members), "observable", LIMITS["observables"]))
        for name, members in (options.pop("groups", None) or {}).items()
    }
    return SystemSpec(os.fspath(source), groups=groups, **options)


def _spelled(indices: object) -> str:
    if isinstance(indices, str) or not isinstance(indices, Iterable):
        return str(indices)
    words = list(map(str, indices))
    if len(set(words)) < len(words):
        raise InputError("an index is repeated; give a list of indices, not a mask")
    return ",".join(words)


def load_system(
    source: File,
    *,
    decoding: str | None = None,
    p_ref: float | None = None,
    action: File | None = None,
    dual: File | None = None,
    priors: File | None = None,
    noise: str | None = None,
    loss: float | None = None,
    lost_readout: str | None = None,
    perfect: str | None = None,
    rounds: int | None = None,
    basis: str | None = None,
    postselect: Indices | None = None,
    postselect_observables: Indices | None = None,
    groups: Mapping[str, Indices] | None = None,
    hold: Names = (),
    ignore: Names = (),
) -> "System":
    """Load a system from the catalog or from a file.

    Args:
        source: A catalog name, a .stim or .dem file, a check matrix in a .npz, .npy, .mtx or
            .alist file, or a simulator in a .py file.
        decoding: "css" decodes only the CSS sector with the observables, "xyz" all detectors
            together, and "xz" the sectors apart. By default "css" for a circuit.
        p_ref: The physical error rate at which the probabilities were written, and at which
            decoders take their priors. By default the `p=` in a file's name, else a circuit's
            commonest two-qubit gate error, 1 for an error model, and otherwise 0.001.
        action: For a check matrix: the file of its action matrix.
        dual: For a check matrix: the file of the code's other check matrix, in place of `action`.
        priors: For a check matrix: a .npy or text file with a probability for each column.
        noise: "uniform" or "si1000": the noise to add to a noiseless circuit. Instructions and
            blocks with the tag `noiseless` get none. "loss", "uniform+loss" and "si1000+loss" add
            atom loss.
        loss: The loss to add to each atom of each two-qubit gate at `p_ref`, if not `p_ref` itself.
        lost_readout: What a lost atom reads. "flag" is a coin and a flag that the decoder gets, and
            is the default. "coin", "zero" and "one" give no flag.
        perfect: "first", "last" or "both": the rounds that `noise` leaves without any.
        rounds: The noisy rounds to build for a catalog circuit, or those that a file holds.
        basis: "x" or "z": the basis of a catalog memory.
        postselect: The detectors that discard a shot: indices, text such as "0-3,7", "all", or
            "coords" for those with a non-zero fourth coordinate.
        postselect_observables: The observables that discard a shot if the decoder gets them wrong.
        groups: Named sets of observables whose failures are also counted apart.
        hold: The noise that stays as written while p scales the rest: kinds such as "measurement"
            or "idle", instructions such as "DEPOLARIZE2", tags, "qubit 3" or "round 1".
        ignore: Instructions that another simulator would act on, such as "T" in `S[T]`, to read as
            Stim does. Without this they are refused. "loss" leaves a circuit's loss out.

    Returns:
        The `System`. Its `notes` say how the source was read.

    Examples:
        >>> failfast.load_system("rs3-circuit")
        <System rs3-circuit: 55 columns, 1908 faults, 16 detectors, 1 observables>
    """
    options = {
        "decoding": decoding,
        "p_ref": p_ref,
        "action": action,
        "dual": dual,
        "priors": priors,
        "noise": noise,
        "loss": loss,
        "lost_readout": lost_readout,
        "perfect": perfect,
        "rounds": rounds,
        "basis": basis,
        "postselect": postselect,
        "postselect_observables": postselect_observables,
        "groups": groups,
        "hold": hold,
        "ignore": ignore,
    }
    return _announced(make_spec(source, options).load(), depth=3)
