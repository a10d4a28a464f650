"""One BFGS iteration for each of many small, unrelated maximisation problems."""

import numpy as np

from regimetest.kernels.jit import kernel

LONGEST_STEP = 1.0
SHORTEST_STEP = 1e-13
ROUNDING = 1e-14


@kernel
def advance(
    active: np.ndarray,
    trial_value: np.ndarray,
    trial_gradient: np.ndarray,
    trial: np.ndarray,
    point: np.ndarray,
    value: np.ndarray,
    gradient: np.ndarray,
    inverse: np.ndarray,
    tolerance: float,
) -> int:
    """Accept or shorten each active problem's trial step, and propose its next one.

    Row ``a`` of ``trial_value`` (A,) and ``trial_gradient`` (A, k) belongs to problem
    ``active[a]``. ``trial``, ``point``, ``gradient`` (N, k), ``value`` (N,) and the inverse
    curvature ``inverse`` (N, k, k) are updated in place. The unfinished problems move to the front
    of ``active``, and their number is returned.
    """
    k = point.shape[1]
    step, change, image = np.empty(k), np.empty(k), np.empty(k)
    unfinished = 0
    for a in range(len(active)):
        i = active[a]
        slope = curvature = length = 0.0
        for j in range(k):
            step[j] = trial[i, j] - point[i, j]
            change[j] = gradient[i, j] - trial_gradient[a, j]
            slope += step[j] * gradient[i, j]
            curvature += step[j] * change[j]
            length = max(length, abs(step[j]))

        # Near the top the gain is below rounding, and only the gradient still leads anywhere.
        if not trial_value[a] >= value[i] + 1e-4 * slope - ROUNDING * (1.0 + abs(value[i])):
            if length > SHORTEST_STEP:
                for j in range(k):
                    trial[i, j] = point[i, j] + 0.3 * step[j]
                active[unfinished] = i
                unfinished += 1
            continue

        value[i] = trial_value[a]
        steepest = 0.0
        for j in range(k):
            point[i, j] = trial[i, j]
            gradient[i, j] = trial_gradient[a, j]
            steepest = max(steepest, abs(gradient[i, j]))
        if steepest < tolerance:
            continue

        concave = curvature > 1e-8 * slope and curvature > 0.0
        if concave:
            weight = curvature
            for j in range(k):
                total = 0.0
                for m in range(k):
                    total += inverse[i, j, m] * change[m]
                image[j] = total / curvature
                weight += change[j] * total
            weight = weight / curvature / curvature
            for j in range(k):
                for m in range(k):
                    inverse[i, j, m] += (
                        weight * step[j] * step[m] - image[j] * step[m] - step[j] * image[m]
                    )

        proposed = 0.0
        for j in range(k):
            total = 0.0
            for m in range(k):
                total += inverse[i, j, m] * gradient[i, m]
            step[j] = total
            proposed = max(proposed, abs(total))
        # On convex ground the curvature says nothing about how far to go: keep doubling.
        wanted = proposed if concave else max(proposed, 2.0 * length)
        stretch = min(wanted, LONGEST_STEP) / proposed
        for j in range(k):
            trial[i, j] = point[i, j] + stretch * step[j]
        active[unfinished] = i
        unfinished += 1
    return unfinished
