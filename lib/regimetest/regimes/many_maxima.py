"""Climb thousands of small likelihoods at once, where a SciPy call for each would take minutes."""

from collections.abc import Callable

import numpy as np

from regimetest.kernels.bfgs_step import advance

Objective = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

TOLERANCE = 1e-9
MAX_EVALUATIONS = 500
STATIONARY = 1e-5


def ascend(objective: Objective, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Maximise from every row of ``starts`` (N, k) by BFGS.

    ``objective(points, rows)`` gives the values (A,) and gradients (A, k) of the problems numbered
    ``rows`` at ``points``; it should be scaled to a curvature near one. Returns the points reached,
    their values, and whether the gradient vanishes there. No row depends on any other.
    """
    count, k = starts.shape
    point, trial = starts.copy(), starts.copy()
    value, gradient = np.full(count, -np.inf), np.zeros((count, k))
    inverse = np.tile(np.eye(k), (count, 1, 1))
    active = np.arange(count)
    for _ in range(MAX_EVALUATIONS):
        values, gradients = objective(trial[active], active)
        left = advance(active, values, gradients, trial, point, value, gradient, inverse, TOLERANCE)
        active = active[:left]
        if not left:
            break
    return point, value, np.isfinite(value) & (np.abs(gradient).max(axis=1) < STATIONARY)
