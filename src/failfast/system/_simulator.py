"""A user's own simulator: their places, their function, and the checks on what it returns."""

import importlib.util
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from failfast.core import (
    Bools,
    InputError,
    Ints,
    Packed,
    blame,
    code_of,
    content_hash,
    is_users,
    pack,
    stream,
)
from failfast.system._faults import FaultSets
from failfast.system._simulation import SEED_BITS, Simulation

_MOST_CELLS = 2**24
"""Shots times places in one call."""
_TRIALS = 128
"""Shots on which the function is tried, with from no fault to a fault at every other place."""
_FUNCTIONS: dict[tuple[str, str], Callable[..., object]] = {}
"""By their files and digests. A stored system holds no code, so opening one runs none."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulator(Simulation):
    """It has two detectors: the first fires if a shot is discarded, and the second never."""

    name: str
    digest: str
    """Of the function's code and the modules that it uses, and once it is tried, of its answers.
    Those show what code does not, such as a file of settings that it reads."""
    file: str
    """The file that defines the function, or "" if it was given as an object."""
    shapes: tuple[tuple[str, tuple[int, ...]], ...]
    """The name and the shape of each array of places. A lone array has no name."""
    places: Ints
    """For each column its place, counted through all the arrays. One that cannot fail has none."""
    discards: bool = False
    observables: int = 1

    @property
    def identity(self) -> object:
        return self.digest, self.shapes, self.places

    def tried(self, function: Callable[..., object]) -> "Simulator":
        """With the form of its answers, which must not depend on the call or on the other shots."""
        _FUNCTIONS[self.file, self.digest] = function
        rng, count = stream(0, "simulator trial"), len(self.places)
        weights = np.geomspace(1, count / 2 + 1, _TRIALS).astype(np.int64)
        sets = [weights[:0], *(rng.choice(count, weight, replace=False) for weight in weights)]
        seeds = rng.integers(2**SEED_BITS, size=len(sets))
        kept, failed = self.outcomes(FaultSets.from_lists(sets[:7]), seeds[:7])
        own = replace(self, discards=kept is not None, observables=failed.shape[1])

        def answers(order: Any) -> Any:
            return np.hstack(own.run(FaultSets.from_lists(sets[k] for k in order), seeds[order]))

        everyone = np.arange(len(sets))
        first, some = answers(everyone), rng.permutation(everyone)[1:]
        for order, cause in ((everyone, "the second time"), (some, "in another batch")):
            if changed := np.count_nonzero((answers(order) != first[order]).any(axis=1)):
                raise InputError(
                    f"simulator {self.name} is not repeatable: it answered {changed} of "
                    f"{len(order)} shots differently {cause}. A shot's answer may depend only on "
                    "its faults and on its own seed, which a function of (faults, seeds) gets"
                )
        if not self.seed_bits and first[0].any():
            raise InputError(
                f"a shot of simulator {self.name} with no fault "
                f"{'is discarded' if first[0, 0] else 'fails'}. The function returns failed, or "
                "the pair kept, failed in that order"
            )
        own = replace(own, digest=content_hash(self.digest, first))
        _FUNCTIONS[own.file, own.digest] = _FUNCTIONS.pop((self.file, self.digest))
        return own

    def run(self, faults: FaultSets, seeds: Ints) -> tuple[Packed, Packed]:
        fired = np.zeros((len(faults), 1), dtype=np.uint8)
        flipped = np.zeros((len(faults), (self.observables + 7) // 8), dtype=np.uint8)
        size = max(_MOST_CELLS // int(self._ends[-1]), 1)
        for first in range(0, len(faults), size):
            offsets, part = faults.offsets[first : first + size + 1], slice(first, first + size)
            batch = FaultSets(offsets - offsets[0], faults.columns[offsets[0] : offsets[-1]])
            kept, failed = self.outcomes(batch, seeds[part])
            if (kept is not None, failed.shape[1]) != (self.discards, self.observables):
                raise InputError(f"simulator {self.name} changed the form of its answer")
            fired[part, 0], flipped[part] = False if kept is None else ~kept, pack(failed)
        return fired, flipped

    def outcomes(self, faults: FaultSets, seeds: Ints) -> tuple[Bools | None, Bools]:
        """One call: which shots are kept, if it says, and a row of failures for each."""
        shots, function = len(faults), self._function()
        table = np.zeros((shots, int(self._ends[-1])), dtype=bool)
        owners = np.repeat(np.arange(shots), faults.weights)
        np.logical_xor.at(table, (owners, self.places[faults.columns]), True)
        parts = zip(self.shapes, np.split(table, self._ends[:-1], axis=1), strict=True)
        named = {name: part.reshape(shots, *shape) for (name, shape), part in parts}
        with _importing_beside(self.file), blame(f"simulator {self.name} failed", self.file):
            answer = function(named.get("", named), *[_spread(seeds)] * bool(self.seed_bits))
        if not isinstance(answer, tuple):
            return None, self._checked(answer, "failed", shots, 2)
        if len(answer) != 2:
            raise InputError(
                f"simulator {self.name} returned {len(answer)} values: return failed, or the pair "
                "kept, failed"
            )
        kept = self._checked(answer[0], "kept", shots, 1)[:, 0]
        return kept, self._checked(answer[1], "failed", shots, 2)

    @property
    def kinds(self) -> Ints:
        """For each column that is a place, the number of its array."""
        return np.searchsorted(self._ends, self.places, side="right").astype(np.int64)

    def describe(self, column: int) -> str:
        kind = int(np.searchsorted(self._ends, self.places[column], side="right"))
        name, shape = self.shapes[kind]
        index = np.unravel_index(self.places[column] - self._ends[kind] + math.prod(shape), shape)
        return f"{name or 'faults'}[{', '.join(map(str, index))}]" if shape else name

    @property
    def _ends(self) -> Ints:
        return np.cumsum([math.prod(shape) for _, shape in self.shapes], dtype=np.int64)

    def _checked(self, given: Any, what: str, shots: int, most_axes: int) -> Bools:
        with blame(f"simulator {self.name} returned no array for {what}"):
            values = np.asarray(given)
        if values.shape[:1] != (shots,) or values.ndim > most_axes or not values.size:
            also = f", or ({shots}, observables)" * (most_axes > 1)
            got = "None" if given is None else f"an array of shape {values.shape}"
            raise InputError(
                f"simulator {self.name} returned {got} for {what}, and a batch of {shots} shots "
                f"needs the shape ({shots},){also}"
            )
        if values.dtype != bool and (values.dtype.kind not in "iu" or (values >> 1).any()):
            raise InputError(
                f"simulator {self.name} returned {values.dtype} for {what}, which must hold only "
                "True and False, or the integers 0 and 1"
            )
        return values.astype(bool).reshape(shots, -1)

    def _function(self) -> Callable[..., object]:
        if (self.file, self.digest) not in _FUNCTIONS:
            if not self.file:
                raise InputError(
                    f"a stored system does not hold the function of simulator {self.name}: load "
                    "its file, or build it again with System.from_simulator"
                )
            module, digest = imported(Path(self.file))
            if replace(self, digest=digest).tried(module.simulate).digest != self.digest:
                raise InputError(
                    f"{self.file} answers differently here than where the run began. Either it or "
                    "something that it reads has changed, or it draws random numbers as it is "
                    "loaded. Run again in a new process, and give such numbers a fixed seed"
                )
        return _FUNCTIONS[self.file, self.digest]

    def __reduce__(self) -> tuple[object, ...]:
        """Another process imports the file, or else gets the function itself."""
        import cloudpickle

        function = None if self.file else _FUNCTIONS.get(("", self.digest))
        with blame(f"simulator {self.name} cannot be sent to another process"):
            return partial(_restored, vars(self)), (function and cloudpickle.dumps(function),)


def _restored(fields: Mapping[str, Any], function: bytes | None) -> Simulator:
    import cloudpickle

    simulator = Simulator(**fields)
    if function and ("", simulator.digest) not in _FUNCTIONS:
        _FUNCTIONS["", simulator.digest] = cloudpickle.loads(function)
    return simulator


def imported(file: Path) -> tuple[ModuleType, str]:
    """A file as a module, which may import those beside it, and a digest of all their code."""
    name = "simulator_in_a_file"
    spec = importlib.util.spec_from_file_location(
        name, file, loader=SourceFileLoader(name, str(file))
    )
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    importlib.invalidate_caches()
    _forget_namesakes.cache_clear()
    with _importing_beside(str(file)):
        with blame(f"cannot load {file}", str(file)):
            # Python's cache of compiled code misses an edit that keeps the size and the second.
            exec(compile(file.read_bytes(), file, "exec"), vars(module))
        return module, content_hash(code_of([name]))


@contextmanager
def _importing_beside(file: str) -> Iterator[None]:
    """As for a script, the modules in its folder come first."""
    before = sys.path
    if file:
        _forget_namesakes(folder := str(Path(file).absolute().parent))
        sys.path = [folder, *before]
    try:
        yield
    finally:
        if file:
            sys.path = before + [each for each in sys.path if each not in (folder, *before)]


@lru_cache(maxsize=1)
def _forget_namesakes(folder: str) -> None:
    """Another simulator's folder may have had modules of the same names."""
    for top in [name for name in sys.modules if "." not in name and name != "__main__"]:
        beside, known = (
            PathFinder.find_spec(top, [folder]),
            getattr(sys.modules[top], "__spec__", None),
        )
        # Two folders without an `__init__.py` have no files by which to tell that they are one.
        if (
            beside
            and known
            and (beside.origin != known.origin or not known.origin)
            and is_users(top)
        ):
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                del sys.modules[name]


def _spread(seeds: Ints) -> Any:
    """SplitMix64's output, so that each of the 64 bits can serve as a coin."""
    z = (seeds.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))
