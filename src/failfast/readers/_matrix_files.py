"""Binary matrices from .npz, .npy, .mtx and .alist files. Nothing here unpickles."""

import io
import math
import re
import tokenize
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse

from failfast.circuits import first_sentence
from failfast.core import InputError, read_bytes, read_text
from failfast.readers._names import MATRIX_SUFFIXES
from failfast.system import BitMatrix, check_size

# What NumPy, SciPy and zipfile raise on a damaged file.
_DAMAGE = (
    *(ValueError, TypeError, LookupError, OverflowError, EOFError, OSError, RuntimeError),
    *(SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)
_INDEX, _NUMBER = r"\d+", r"-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?"


def read_matrix(path: Path) -> BitMatrix:
    suffix = path.suffix.lower()
    if suffix not in MATRIX_SUFFIXES:
        raise InputError(f"{path}: a matrix file must end in {', '.join(MATRIX_SUFFIXES)}")
    if suffix in (".mtx", ".alist"):
        content: Any = read_text(path, comment="%" if suffix == ".mtx" else "#")
    else:
        content = io.BytesIO(read_bytes(path))
    try:
        matrix = _READERS[suffix](content)
        _check_shape(matrix.shape)
        return BitMatrix.from_matrix(matrix)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is not a valid {suffix} file: {first_sentence(error)}") from None


def read_numbers(path: Path) -> Any:
    """An array from a .npy file, or else numbers in text, between spaces or commas."""
    is_array = path.suffix.lower() == ".npy"
    content: Any = io.BytesIO(read_bytes(path)) if is_array else read_text(path, comment="#")
    try:
        if is_array:
            return np.load(content, allow_pickle=False)
        return np.array(re.sub(r"#.*|,", " ", content).split(), dtype=np.float64)
    except (*_DAMAGE, MemoryError) as error:
        raise InputError(f"{path} is not a list of numbers: {first_sentence(error)}") from None


def _check_shape(shape: Any) -> tuple[int, int]:
    if len(shape) != 2 or min(shape) < 0:
        raise InputError(f"expected a matrix, not an array of shape {tuple(map(int, shape))}")
    check_size("the matrix", "detectors", int(shape[0]))
    check_size("the matrix", "columns", int(shape[1]))
    return int(shape[0]), int(shape[1])


def _npy(stream: IO[bytes]) -> Any:
    """One array, whose header is checked before any memory is set aside for it."""
    formats = np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which could run code; save plain arrays")
    check_size("an array", "bytes once unpacked", math.prod(shape) * max(dtype.itemsize, 1))
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)


def _npz(stream: IO[bytes]) -> Any:
    with zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        check_size("the archive", "bytes once unpacked", sum(item.file_size for item in members))
        names = [item.filename.removesuffix(".npy") for item in members]
        if len(names) != 1 and not {"format", "shape", "data"} <= set(names):
            raise InputError(
                f"expected one array or a matrix from scipy.sparse.save_npz, not {names[:8]}"
            )
        if any(item.compress_type > zipfile.ZIP_DEFLATED for item in members):
            raise InputError("it is compressed by a method that NumPy does not use")
        arrays = {name: _npy(archive.open(item)) for name, item in zip(names, members, strict=True)}
    if len(arrays) == 1:
        return arrays[names[0]]
    _check_shape(arrays["shape"])
    check_size("the matrix", "matrix entries", arrays["data"].size)
    stream.seek(0)
    matrix = scipy.sparse.load_npz(stream)
    if hasattr(matrix, "check_format"):
        # SciPy trusts stored indices, and writes out of bounds if they are wrong.
        matrix.check_format(full_check=True)
        if np.any(np.diff(matrix.indptr) < 0):
            raise InputError("its index pointers decrease")
    return matrix


def _matrix_market(text: str) -> Any:
    """SciPy reads it, from a checked and tidied copy.

    Left to itself it allocates whatever the header promises, and ignores the rest of a number that
    it cannot parse, so that 0.5 in a file of integers would read as 0.
    """
    banner = text.lstrip().partition("\n")[0].lower().split()
    if len(banner) != 5 or banner[:2] != ["%%matrixmarket", "matrix"]:
        raise InputError(
            "the first line must be like %%MatrixMarket matrix coordinate integer general"
        )
    layout, field, symmetry = banner[2:]
    if (
        layout not in ("coordinate", "array")
        or field not in ("pattern", "integer", "unsigned-integer", "real")
        or symmetry not in ("general", "symmetric")
    ):
        raise InputError(f"a binary matrix cannot be {' '.join(banner[2:])!r}")
    lines = [words for line in text.split("\n") if (words := line.partition("%")[0].split())]
    height, width = _check_shape([int(word) for word in lines[0][:2]])
    if layout == "coordinate":
        sizes, columns = [height, width, int(lines[0][2])], [_INDEX, _INDEX]
        expected = sizes[-1]
    else:
        sizes, columns = [height, width], []
        expected = height * width if symmetry == "general" else math.comb(height + 1, 2)
    if symmetry == "symmetric" and height != width:
        raise InputError(f"a symmetric matrix cannot be {height} by {width}")
    if len(lines) - 1 != expected:
        raise InputError(f"it promises {expected} entries but has {len(lines) - 1}")
    field = "pattern" if columns and field == "pattern" else "real"
    columns += [_NUMBER] * (field == "real")
    entries = [" ".join(word.lstrip("+") for word in words) for words in lines[1:]]
    well_formed = re.compile(" ".join(columns), re.ASCII | re.IGNORECASE).fullmatch
    if odd := next((entry for entry in entries if not well_formed(entry)), None):
        raise InputError(f"expected {len(columns)} numbers on the line {odd[:40]!r}")
    if not entries:
        return scipy.sparse.coo_array((height, width))
    head = [f"%%MatrixMarket matrix {layout} {field} {symmetry}", " ".join(map(str, sizes))]
    return scipy.io.mmread(io.StringIO("\n".join([*head, *entries, ""])))


def _alist(text: str) -> Any:
    """MacKay's format: sizes, largest weights, weights, then each column's and each row's list."""
    words = [word for line in text.split("\n") for word in line.partition("#")[0].split()]
    numbers = np.array(words, dtype=np.int64)
    if len(numbers) < 4:
        raise InputError("it ends before its sizes")
    height, width = _check_shape(numbers[1::-1])
    weights, lists = np.split(numbers[4:], [width + height])
    entries = lists[lists != 0] - 1  # Lists may be padded with zeros.
    total = sum(weights[:width].tolist())
    if len(weights) < width + height or not 2 * total == len(entries) == sum(weights.tolist()):
        raise InputError("its lists do not have the lengths that its header gives")
    if np.any(weights < 0):
        raise InputError("it has a negative weight")
    owners = np.repeat(np.r_[:width, :height], weights)
    ones, shape = np.ones(total, dtype=np.int64), (height, width)
    matrix = scipy.sparse.coo_array((ones, (entries[:total], owners[:total])), shape=shape)
    by_rows = scipy.sparse.coo_array((ones, (owners[total:], entries[total:])), shape=shape)
    if (matrix != by_rows).nnz:
        raise InputError("its column lists and its row lists describe different matrices")
    return matrix


_READERS: dict[str, Callable[[Any], Any]] = {
    ".npz": _npz,
    ".npy": _npy,
    ".mtx": _matrix_market,
    ".alist": _alist,
}
