"""Systems from a check matrix, in which each column is one fault."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import stim

from failfast.core import Floats, InputError
from failfast.readers._from_stim import from_dem
from failfast.readers._matrix_files import read_matrix, read_numbers
from failfast.readers._options import ReadOptions
from failfast.readers._selection import with_options
from failfast.system import (
    BitMatrix,
    System,
    check_size,
    logical_operators,
    multiply,
)


def from_matrices(
    checks: Any, spec: ReadOptions, action: Any = None, dual: Any = None, priors: Any = None
) -> System:
    """Each matrix is a path, an array or a SciPy sparse matrix."""
    spec.allow_only("a check matrix", "action", "dual", "priors", "rounds")
    if action is None and dual is None:
        action, dual = spec.action, spec.dual
    if (action is None) == (dual is None):
        raise InputError(
            "a check matrix needs either its action matrix (--action) or the code's other check "
            "matrix (--dual)"
        )
    matrix = _matrix(checks)
    other = _matrix(dual if action is None else action)
    if other.columns != matrix.columns:
        raise InputError(
            f"the check matrix has {matrix.columns} columns, but the "
            f"{'dual' if action is None else 'action'} matrix has {other.columns}"
        )
    actions = _actions_from_dual(matrix, other) if action is None else other
    check_size("the action matrix", "observables", actions.rows)
    if (priors := spec.priors if priors is None else priors) is not None:
        model = _error_model(matrix, actions, _priors(priors, matrix.columns))
        return from_dem(model, replace(spec, action=None, dual=None, priors=None, decoding="xyz"))
    system = System(
        name=Path(spec.source).stem,
        checks=matrix,
        actions=actions,
        multiplicities=np.ones(matrix.columns, dtype=np.int64),
        rounds=spec.rounds,
        notes=("Each column of the check matrix is one fault, of probability p.",),
    )
    return with_options(system, spec)


def _priors(source: Any, columns: int) -> Floats:
    is_file = isinstance(source, str | os.PathLike)
    try:
        priors = np.asarray(read_numbers(Path(source)) if is_file else source, dtype=np.float64)
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"the priors are not numbers: {error}") from None
    if priors.size != columns or priors.squeeze().ndim > 1:
        raise InputError(
            f"the check matrix has {columns} columns, but there are {priors.size} priors"
        )
    if (bad := priors[~((priors >= 0) & (priors <= 1))]).size:
        raise InputError(f"a prior must be a probability, not {bad[0]}")
    return priors.ravel()


def _error_model(checks: BitMatrix, actions: BitMatrix, priors: Floats) -> stim.DetectorErrorModel:
    lines = [
        " ".join(
            [
                f"error({p!r})",
                *(f"D{i}" for i in checks.column(j)),
                *(f"L{i}" for i in actions.column(j)),
            ]
        )
        for j, p in enumerate(priors.tolist())
    ]
    lines += [f"detector D{checks.rows - 1}"] * bool(checks.rows)
    return stim.DetectorErrorModel("\n".join([*lines, f"logical_observable L{actions.rows - 1}"]))


def _matrix(source: Any) -> BitMatrix:
    if isinstance(source, str | os.PathLike):
        return read_matrix(Path(source))
    return BitMatrix.from_matrix(source)


def _actions_from_dual(checks: BitMatrix, dual: BitMatrix) -> BitMatrix:
    size = max(checks.columns, checks.rows, dual.rows)
    check_size("the code", "qubits to find logical operators for", size)
    clashes = np.argwhere(multiply(checks.to_sparse(), dual.to_sparse().T))
    if clashes.size:
        raise InputError(
            "row {} of the check matrix and row {} of the dual do not commute, so they are not "
            "the two check matrices of a CSS code".format(*clashes[0])
        )
    logicals = logical_operators(checks.to_sparse(), dual.to_sparse())
    if not len(logicals):
        raise InputError("the check matrix and its dual give a code with no logical qubits")
    return BitMatrix.from_matrix(logicals)
