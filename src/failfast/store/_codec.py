"""Plain data (see `failfast.tasks._runners`) as a JSON tree and one flat array for each dtype.

Decoding follows the annotations of the class that the caller asks for. A file never names a
module, so opening one runs no code of its choosing. Where an annotation is an abstract dataclass,
the file says which of its subclasses is meant, and can choose nothing else.
"""

import dataclasses
import functools
import inspect
import math
import types
import typing
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Pools = dict[str, NDArray[Any]]
_VARIANT = "is a"
"""No field can have this name."""


class Fields(dict[str, Any]):
    """Named values that are written as a JSON object, as the fields of a dataclass are."""


def encode(value: object) -> tuple[Any, Pools]:
    """The tree, whose arrays are references into the pools, and the pools by dtype."""
    pieces: defaultdict[str, list[NDArray[Any]]] = defaultdict(list)
    used: Counter[str] = Counter()

    def walk(item: Any) -> Any:
        if isinstance(item, np.generic):
            item = item.item()
        if isinstance(item, float) and not math.isfinite(item):
            return repr(item)
        if item is None or isinstance(item, int | float | str):
            return item
        if isinstance(item, np.ndarray) and item.dtype.kind in "biuf":
            pool = item.dtype.name
            pieces[pool].append(item.ravel())
            used[pool] += item.size
            return {"array": pool, "start": used[pool] - item.size, "shape": list(item.shape)}
        if dataclasses.is_dataclass(item):
            own = (f for f in dataclasses.fields(item) if f.init)
            return _tag(type(item)) | {f.name: walk(_as_read(item, f)) for f in own}
        if isinstance(item, Fields):
            return {name: walk(member) for name, member in item.items()}
        if isinstance(item, Mapping):
            return [[walk(key), walk(member)] for key, member in item.items()]
        if isinstance(item, tuple | list):
            return [walk(member) for member in item]
        raise TypeError(f"cannot store a {type(item).__name__}")

    tree = walk(value)
    # The view turns C's `long long` into the `int64` that Zarr knows.
    return tree, {pool: np.concatenate(parts).view(pool) for pool, parts in pieces.items()}


def _as_read(item: object, field: dataclasses.Field[Any]) -> object:
    """An int in a float's field is read as a float, so a resumed task would write other bytes."""
    value = getattr(item, field.name)
    return float(value) if field.type is float and type(value) is int else value


def with_arrays(tree: Any, pools: Pools) -> Any:
    """The tree as it was written, with no class: only its arrays are put back."""
    if isinstance(tree, list):
        return [with_arrays(item, pools) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if tree.keys() == {"array", "start", "shape"}:
        return _decode(np.ndarray, tree, pools)
    return {name: with_arrays(item, pools) for name, item in tree.items()}


def decode(kind: type[T], tree: Any, pools: Pools) -> T:
    return typing.cast(T, _decode(kind, tree, pools))


def _decode(kind: Any, tree: Any, pools: Pools) -> Any:
    kind = getattr(kind, "__value__", kind)
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    origin = get_origin(getattr(origin, "__value__", None)) or origin
    if origin in (types.UnionType, typing.Union):
        others = [argument for argument in arguments if argument is not types.NoneType]
        # Only scalars may stand side by side in a union, and JSON already tells them apart.
        return tree if tree is None or len(others) > 1 else _decode(others[0], tree, pools)
    if origin is float:
        return float(tree)
    if origin in (bool, int, str, Literal):
        return tree
    if origin is np.ndarray:
        start, shape = tree["start"], tree["shape"]
        return pools[tree["array"]][start : start + math.prod(shape)].reshape(shape).copy()
    if origin in (tuple, list):
        if origin is list or arguments[-1] is Ellipsis:
            arguments = arguments[:1] * len(tree)
        return origin(_decode(a, t, pools) for a, t in zip(arguments, tree, strict=True))
    if origin in (dict, Mapping):
        keys, values = arguments
        return {_decode(keys, k, pools): _decode(values, v, pools) for k, v in tree}
    if _VARIANT in tree:
        tree = dict(tree)
        origin = _variants(origin)[tree.pop(_VARIANT)]
    hints = _hints(origin)
    return origin(**{name: _decode(hints[name], item, pools) for name, item in tree.items()})


def _tag(kind: type) -> dict[str, Any]:
    is_variant = any(dataclasses.is_dataclass(x) and inspect.isabstract(x) for x in kind.__mro__)
    return {_VARIANT: kind.__name__} if is_variant else {}


def _variants(kind: type[object]) -> dict[str, type[object]]:
    found = {kind.__name__: kind}
    for subclass in kind.__subclasses__():
        found |= _variants(subclass)
    return found


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    if not dataclasses.is_dataclass(kind):
        raise TypeError(f"cannot read a {kind}")
    return typing.get_type_hints(kind)
