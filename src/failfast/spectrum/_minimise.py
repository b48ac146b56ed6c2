"""Levenberg–Marquardt on many small problems at once.

A fit solves about a hundred problems of some twenty parameters. One at a time, as SciPy takes
them, nearly all the time would go to the interpreter.
"""

from collections.abc import Callable

import numpy as np

from failfast.core import Floats

TOLERANCE = 1e-2
"""A search ends when its next step would gain less than this."""

Model = Callable[[Floats], tuple[Floats, Floats]]
"""From parameters [problem, k] to residuals [problem, i] and their Jacobian [problem, i, k]."""


def minimise(
    model: Model,
    start: Floats,
    *,
    precision: Floats | float = 0.0,
    bounds: tuple[Floats, Floats] | None = None,
    tolerance: float = TOLERANCE,
    iterations: int = 60,
) -> tuple[Floats, Floats, Floats]:
    """Minimise Σ residual² + Σ precision · parameter².

    Returns the parameters, the minima, and half the Gauss–Newton Hessians.
    """
    identity = np.eye(start.shape[1])
    ridge = np.broadcast_to(precision, start.shape)[:, :, None] * identity

    def state(point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        residual, jacobian = model(point)
        pull = precision * point
        cost = (residual**2).sum(axis=1) + (pull * point).sum(axis=1)
        gradient = (residual[:, None, :] @ jacobian)[:, 0] + pull
        return point, cost, gradient, jacobian.swapaxes(1, 2) @ jacobian + ridge

    point, cost, gradient, hessian = current = state(start.copy())
    damping = np.full(len(start), 1e-9)
    for _ in range(iterations):
        scale = np.diagonal(hessian, axis1=1, axis2=2) * damping[:, None] + 1e-9
        if bounds:
            held = np.where(gradient > 0, point <= bounds[0], point >= bounds[1])
            scale = np.where(held, 1e30, scale)
        step = np.linalg.solve(hessian + scale[:, :, None] * identity, gradient[:, :, None])[..., 0]
        if np.all((step * gradient).sum(axis=1) < tolerance):
            break
        trial = state(np.clip(point - step, *bounds) if bounds else point - step)
        better = trial[1] < cost
        for old, new in zip(current, trial, strict=True):
            old[better] = new[better]
        damping = np.clip(np.where(better, damping / 8, np.maximum(damping * 8, 1e-5)), 1e-12, 1e9)
    return point, cost, hessian
