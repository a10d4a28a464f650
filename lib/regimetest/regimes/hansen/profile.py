"""The likelihood of Hansen's alternative, maximised at each point of its grid."""

from dataclasses import dataclass

import numpy as np

from regimetest.base.inputs import Array
from regimetest.kernels.hansen import shifted_score, work_rows
from regimetest.kernels.lanes import aligned_rows
from regimetest.regimes.many_maxima import ascend
from regimetest.regimes.whitening import Whitened

STARTS = 3


@dataclass(frozen=True, eq=False)
class Profile:
    """At each of G points, in the null fit's whitened units: the maximum and where it is.

    `ratios` (G, n) is each date's log density less the null's, `coef` (G, k) the change in the
    first regime's coefficients, and `sd` (G, 2) both standard deviations.
    """

    ratios: Array
    coef: Array
    sd: Array
    converged: Array


def profile(null: Whitened, switching: Array, shifts: Array, stay: Array, floor: float) -> Profile:
    """Maximise over the first regime's coefficients and standard deviation.

    `switching` (n, m) holds the columns whose coefficients move by ``shifts[:, :m]``; the standard
    deviation moves by ``shifts[:, m]``, and stays at or above `floor` in both regimes.
    """
    (n, k), count = null.design.shape, len(shifts)
    work = aligned_rows(work_rows(n, k, switching.shape[1]))
    above_lower = np.maximum(0, shifts[:, -1:] * [-1, 1])
    fixed = np.hstack([np.zeros((count, k)), shifts[:, :-1], above_lower, stay])

    def evaluate(free: Array, points: np.ndarray, terms: Array) -> tuple[Array, Array]:
        # The lower standard deviation is hypot(floor, free[:, k]), so nothing is constrained.
        lower = np.sqrt(floor**2 + free[:, k] ** 2)
        params = fixed[points]
        params[:, :k] = free[:, :k]
        params[:, -4:-2] += lower[:, None]
        value, gradient = np.empty(len(free)), np.empty(free.shape)
        shifted_score(null.errors, null.design, switching, params, work, value, gradient, terms)
        gradient[:, k] *= free[:, k] / lower
        return value, gradient

    # A large shift leaves several modes. Start with the null fit as the average of the regimes,
    # as the first regime, and as the second.
    ergodic = (1 - stay[:, :1]) / (2 - stay.sum(axis=1, keepdims=True))
    moved = shifts[:, :-1] @ (switching.T @ null.design / n)
    starts = []
    for share in (ergodic, 0.0, 1.0):
        lower = 1 - (1 - share) * above_lower[:, :1] - share * above_lower[:, 1:]
        starts.append(np.hstack([-share * moved, np.maximum(lower, 0.3)]))
    free, value, converged = ascend(
        lambda trial, rows: evaluate(trial, rows % count, np.empty((0, n))), np.vstack(starts)
    )

    # Among starts that reach one mode, take the first, so that rounding does not choose.
    value = value.reshape(STARTS, count)
    best = np.argmax(value >= value.max(axis=0) - 1e-12, axis=0) * count + np.arange(count)
    terms = np.empty((count, n))
    evaluate(free[best], np.arange(count), terms)
    sd = above_lower + np.hypot(floor, free[best, k:])
    return Profile(terms + 0.5 * null.errors**2, free[best, :k], sd, converged[best])
