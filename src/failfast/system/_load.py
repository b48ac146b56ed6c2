"""Naming a system: what the command line, a config file and the library all go through."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar

from failfast.core import InputError, did_you_mean, other_keywords
from failfast.system._limits import LIMITS
from failfast.system._names import (
    CATALOG_NAME,
    MATRIX_SUFFIXES,
    check_catalog_size,
    is_catalog_name,
    parse_indices,
)

if TYPE_CHECKING:
    from failfast.system._system import System

P = ParamSpec("P")
T = TypeVar("T")
File: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]
Indices: TypeAlias = str | int | Iterable[int]

CHOICES = {
    "decoding": ("css", "xyz", "xz"),
    "noise": ("uniform", "si1000"),
    "perfect": ("first", "last", "both"),
    "basis": ("x", "z"),
}


@dataclass(frozen=True)
class SystemSpec:
    """A catalog name or a file, and how to read it."""

    source: str
    _: KW_ONLY
    decoding: str | None = None
    """css: the sector with the observables. xyz: all detectors together. xz: the sectors apart."""
    p_ref: float | None = None
    """The physical error rate at which a file's probabilities were written, or noise is added."""
    action: str | None = None
    """For a check matrix: the file of its action matrix."""
    dual: str | None = None
    """For a check matrix: the file of the code's other check matrix."""
    noise: str | None = None
    """uniform or si1000: noise to add to a noiseless circuit."""
    perfect: str | None = None
    """first, last or both: the rounds that `noise` leaves without any."""
    rounds: int | None = None
    """The noisy rounds to build for a catalog circuit, or those that a file holds."""
    basis: str | None = None
    """x or z: the basis of a catalog memory."""
    postselect: str | None = None
    """Detectors that discard a shot: indices and ranges such as `0-3,7`, `all` or `coords`."""
    groups: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """Named sets of observables whose failures are also counted apart."""
    hold: tuple[str, ...] = ()
    """Noise that stays as written while p scales the rest: kinds, instructions or tags."""
    ignore: tuple[str, ...] = ()
    """Instructions that only other simulators act on, such as `loss`, to read as Stim does."""

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"unknown {name} {value!r}. {did_you_mean(str(value), choices)}")
        if self.p_ref is not None and not 1e-100 <= self.p_ref <= 1e100:
            raise InputError(f"the reference error rate must be positive, not {self.p_ref}")
        if self.perfect and not self.noise:
            raise InputError("the option perfect says where to add no noise, so it needs --noise")
        if self.rounds is not None and self.rounds < 1:
            raise InputError(f"rounds must be at least 1, not {self.rounds}")
        if not all(isinstance(name, str) and name for name in (*self.hold, *self.ignore)):
            raise InputError("hold and ignore take names, such as measurement or a tag")
        if empty := [name for name, members in self.groups.items() if not len(members)]:
            raise InputError(f"the group {empty[0]!r} has no observables")
        check_catalog_size(self.source, self.rounds)

    def files(self) -> tuple[Path, ...]:
        """The files that loading reads."""
        source = None if is_catalog_name(self.source) else self.source
        return tuple(Path(name) for name in (source, self.action, self.dual) if name)

    @property
    def is_circuit(self) -> bool:
        name = CATALOG_NAME.fullmatch(self.source.lower())
        return name["noise"] == "circuit" if name else self.source.lower().endswith(".stim")

    def load(self) -> "System":
        # Imported here so that a spec can be made and checked without NumPy or Stim.
        from failfast.system import _catalog, _from_matrices, _from_stim

        if is_catalog_name(self.source):
            return _catalog.build(self)
        suffix = Path(self.source).suffix.lower()
        if suffix == ".stim":
            return _from_stim.from_circuit(self.source, self)
        if suffix == ".dem":
            return _from_stim.from_dem(self.source, self)
        if suffix in MATRIX_SUFFIXES:
            return _from_matrices.from_matrices(self.source, self.action, self.dual, self)
        raise _catalog.unknown_name(self.source)

    def allow_only(self, kind: str, *options: str) -> None:
        """Refuse an option that would have no effect on this kind of source."""
        for name in ("decoding", "action", "dual", "noise", "rounds", "basis", "ignore"):
            if name not in options and getattr(self, name) not in (None, ()):
                raise InputError(f"the option {name} does not apply to {kind}")


def make_spec(source: File, given: Mapping[str, Any] | None = None) -> SystemSpec:
    """A spec from Python values: paths for files, and any iterable of indices for a set."""
    options = {
        name: os.fspath(value) if isinstance(value, os.PathLike) else value
        for name, value in (given or {}).items()
    }
    if options.get("postselect") is not None:
        options["postselect"] = _spelled(options["postselect"]) or None
    for name in ("hold", "ignore"):
        names = options.get(name) or ()
        options[name] = (names,) if isinstance(names, str) else tuple(names)
    groups = {
        name: tuple(parse_indices(_spelled(members), "observable", LIMITS["observables"]))
        for name, members in (options.pop("groups", None) or {}).items()
    }
    return SystemSpec(os.fspath(source), groups=groups, **options)


def options_for(kind: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Refuses a misspelt option, and one that is set though it is for another kind of source."""

    def check(name: str, value: object) -> None:
        known = [item.name for item in dataclasses.fields(SystemSpec)[1:]]
        if name not in known:
            raise InputError(f"unknown option {name!r}. {did_you_mean(name, known)}")
        if value is not None:
            raise InputError(f"the option {name} does not apply to {kind}")

    return other_keywords(check)


def _spelled(indices: object) -> str:
    if isinstance(indices, str) or not isinstance(indices, Iterable):
        return str(indices)
    words = list(map(str, indices))
    if len(set(words)) < len(words):
        raise InputError("an index is repeated; give a list of indices, not a mask")
    return ",".join(words)


@options_for("any source")
def load_system(
    source: File,
    *,
    decoding: str | None = None,
    p_ref: float | None = None,
    action: File | None = None,
    dual: File | None = None,
    noise: str | None = None,
    perfect: str | None = None,
    rounds: int | None = None,
    basis: str | None = None,
    postselect: Indices | None = None,
    groups: Mapping[str, Indices] | None = None,
    hold: Names = (),
    ignore: Names = (),
) -> "System":
    """Load a system from the catalog or from a file.

    Args:
        source: A catalog name, a .stim or .dem file, or a check matrix in a .npz, .npy, .mtx or
            .alist file.
        decoding: "css" decodes only the CSS sector with the observables, "xyz" all detectors
            together, and "xz" the sectors apart. By default "css" for a circuit.
        p_ref: The physical error rate at which the probabilities were written, and at which
            decoders take their priors. By default a circuit's commonest two-qubit gate error, 1 for
            an error model, and otherwise 0.001.
        action: For a check matrix: the file of its action matrix.
        dual: For a check matrix: the file of the code's other check matrix, in place of `action`.
        noise: "uniform" or "si1000": the noise to add to a noiseless circuit. Instructions and
            blocks with the tag `noiseless` get none.
        perfect: "first", "last" or "both": the rounds that `noise` leaves without any.
        rounds: The noisy rounds to build for a catalog circuit, or those that a file holds.
        basis: "x" or "z": the basis of a catalog memory.
        postselect: The detectors that discard a shot: indices, text such as "0-3,7", "all", or
            "coords" for those with a non-zero fourth coordinate.
        groups: Named sets of observables whose failures are also counted apart.
        hold: The noise that stays as written while p scales the rest: kinds such as "measurement"
            or "idle", instructions such as "DEPOLARIZE2", tags, "qubit 3" or "round 1".
        ignore: Instructions that another simulator would act on, such as "loss" in
            `I_ERROR[loss]`, to read as Stim does. Without this they are refused.

    Returns:
        The `System`. Its `notes` say how the source was read.

    Examples:
        >>> failfast.load_system("rs3-circuit")
        <System rs3-circuit: 55 columns, 1908 faults, 16 detectors, 1 observables>
    """
    from failfast.system._system import announced

    options = {
        "decoding": decoding,
        "p_ref": p_ref,
        "action": action,
        "dual": dual,
        "noise": noise,
        "perfect": perfect,
        "rounds": rounds,
        "basis": basis,
        "postselect": postselect,
        "groups": groups,
        "hold": hold,
        "ignore": ignore,
    }
    return announced(make_spec(source, options).load())
