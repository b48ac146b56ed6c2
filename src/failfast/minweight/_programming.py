"""The distance by integer programming: the paper's exact method, and a check on the tree."""

import numpy as np
import scipy.sparse

from failfast.core import FailfastError
from failfast.system import System

_INFEASIBLE = 2


def distance_by_programming(system: System, *, budget: float = 60.0) -> int | None:
    """Find the distance by integer programming, as an independent check on `find_logicals`.

    Args:
        system: A decoding problem of up to a few hundred columns.
        budget: The seconds that one observable may take. Past that it raises FailfastError.

    Returns:
        The least weight that flips an observable and no detector, or None if nothing does.

    Examples:
        >>> failfast.distance_by_programming(failfast.load_system("rt4-bitflip"))
        4
    """
    checks, actions = system.checks.to_sparse().tocsr(), system.actions.to_sparse().tocsr()
    rows, columns = system.detectors + 1, system.columns
    # Each parity becomes an equation by an integer slack: H x - 2 s = syndrome.
    slack = -2 * scipy.sparse.identity(rows)
    syndrome = np.arange(rows) == system.detectors
    weights = []
    for observable in range(system.observables):
        extended = scipy.sparse.vstack([checks, actions[[observable]]], "csr")
        result = scipy.optimize.milp(
            np.concatenate([np.ones(columns), np.zeros(rows)]),
            constraints=scipy.optimize.LinearConstraint(
                scipy.sparse.hstack([extended, slack]), syndrome, syndrome
            ),
            integrality=np.ones(columns + rows),
            bounds=scipy.optimize.Bounds(
                0, np.concatenate([np.ones(columns), np.diff(extended.indptr) // 2])
            ),
            options={"time_limit": budget},
        )
        if result.success:
            weights.append(round(result.fun))
        elif result.status != _INFEASIBLE:
            raise FailfastError(f"integer programming gave up on {system.name}: {result.message}")
    return min(weights, default=None)
