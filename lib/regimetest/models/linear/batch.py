"""A batch of series, standardised for the vector path, and the way back to the data's units."""

from typing import Any, NamedTuple

import numpy as np

from regimetest.base.inputs import Array, lagged
from regimetest.base.parallel import blocks, check_interrupt, out_of_turn
from regimetest.kernels.estep import estep_address, estep_rows
from regimetest.kernels.lanes import WIDTH, aligned_rows
from regimetest.kernels.linear import climb, driver_rows
from regimetest.kernels.quasi_newton import make_queue
from regimetest.models.linear.layout import Blocks, Layout, Structure
from regimetest.models.multistart import Peaks, Stage

TOLERANCE = 1e-9  # of the log-likelihood, for up to 1,000 dates
MARGIN = 1e-4  # how far EM stays from a bound when BFGS is to follow
CALL_WORK = 4e8  # states times dates times steps in one kernel call: Ctrl-C is heard between calls


class Dynamics(NamedTuple):
    """Either linear family in one form: ``y[t] = level[s] + z[t]`` in regime s, where

    ``z[t] = intercept[s] + sum_j ar[s, j] @ z[t-1-j] + exog[t] @ exog_coef[s] + error``.
    """

    level: Array  # (M, q)
    intercept: Array  # (M, q)
    ar: Array  # (M, p, q, q)
    exog_coef: Array  # (M, k, q)
    variance: Array  # (M, q, q)
    transition: Array  # (M, M)


class Batch:
    """Series y (B, T, q) with regressors (B or 1, T, k), and their one-regime fits.

    Each series is centred and whitened, so that its one-regime errors have unit covariance and
    skew to the right. That makes the search blind to the data's units, level and sign.
    """

    def __init__(self, structure: Structure, y: Array, exog: Array) -> None:
        self.structure = structure
        q, p, switches = structure.q, structure.lags, np.array(structure.switches)
        x = np.ascontiguousarray(np.broadcast_to(exog, (len(y), *exog.shape[1:]))[:, p:])
        self.n = y.shape[1] - p
        # A switching slope on a centred column would act as a switching constant.
        centred = ~switches | switches[-1]
        with np.errstate(all="ignore"):
            self.y_centre = y.mean(axis=1) * centred[: p * q].all()
            self.x_centre, self.x_scale = x.mean(axis=1) * centred[p * q : -1], x.std(axis=1)
            x = (x - self.x_centre[:, None]) / self.x_scale[:, None]
            y = y - self.y_centre[:, None]
            coef, errors, root, self.failed = _least_squares(y[:, p:], lagged(y, p), x)
            inverse = np.linalg.inv(root)
            errors = errors @ inverse.swapaxes(1, 2)
            sign = np.where((errors * errors * errors).sum(axis=1) < 0, -1.0, 1.0)[:, None]
            self.root, self.inverse = root * sign, inverse * sign.swapaxes(1, 2)
            y = y @ self.inverse.swapaxes(1, 2)
            self.rows = np.concatenate([y[:, p:], lagged(y, p), x], axis=2)
            coef = self.inverse @ coef
            for j in range(p):
                coef[..., j * q : (j + 1) * q] = coef[..., j * q : (j + 1) * q] @ self.root
        self.rows[self.failed] = coef[self.failed] = 0.0
        self.linear = Blocks(
            coef[:, None],
            np.zeros((len(y), 1, q)),
            np.tile(np.sqrt(1 - structure.floor) * np.eye(q), (len(y), 1, 1, 1)),
            np.ones((len(y), 1, 1)),
        )
        self.linear_value = -0.5 * self.n * q * np.log(2 * np.pi * np.e)
        # Added to a standardised log-likelihood, this gives the data's.
        self.jacobian = np.where(self.failed, np.nan, -self.n * np.linalg.slogdet(root)[1])

    def climb(self, layout: Layout, starts: Array, stage: Stage) -> Peaks:
        """Run `stage` from starts (B, S, size)."""
        (count, each, size), (_, n, d), shape = starts.shape, self.rows.shape, layout.shape
        points = np.array(starts.reshape(-1, size), order="C")
        series = np.repeat(np.arange(count), each)
        values, converged = np.empty(len(points)), np.empty(len(points), dtype=bool)
        dimensions = (layout.M, layout.depth, shape.q, d)
        address = estep_address(*dimensions)
        memory = aligned_rows(driver_rows(shape, size) + n * d + estep_rows(*dimensions, n))
        work = (layout.states + d) * n * min(stage.steps, 20)
        for part in blocks(len(points), WIDTH * max(1, int(CALL_WORK / work / WIDTH))):
            check_interrupt()
            jobs = slice(part.start, part.stop)
            with out_of_turn():
                climb(
                    self.rows,
                    series[jobs],
                    points[jobs],
                    values[jobs],
                    converged[jobs],
                    stage.method == "em",
                    stage.steps,
                    TOLERANCE * max(1.0, n / 1000),
                    MARGIN if stage.steps < 100 else 0.0,
                    shape,
                    layout.table,
                    address,
                    memory,
                    make_queue(),
                )
        ends = points.reshape(starts.shape)
        return Peaks(ends, values.reshape(count, each), converged.reshape(count, each))

    def to_dynamics(self, b: int, point: Blocks) -> Dynamics:
        """One point of series `b`, in the data's units."""
        s, root, M = self.structure, self.root[b], len(point.weights)
        coef = root @ point.coef
        ar = coef[..., : s.lags * s.q].reshape(M, s.q, s.lags, s.q).swapaxes(1, 2) @ self.inverse[b]
        exog_coef = (coef[..., s.lags * s.q : -1] / self.x_scale[b]).swapaxes(1, 2)
        excess = point.root @ point.root.swapaxes(1, 2)
        variance = root @ (s.floor * np.eye(s.q) + excess) @ root.T
        return Dynamics(
            point.offset @ root.T,
            coef[..., -1] - self.drift(b, ar, exog_coef),
            ar,
            exog_coef,
            (variance + variance.swapaxes(1, 2)) / 2,
            s.least + (1 - M * s.least) * point.weights,
        )

    def to_blocks(self, stacked: Dynamics, margin: float = 0.0) -> Blocks:
        """S sets of parameters as points of series 0, at least `margin` inside the bounds."""
        s, inverse = self.structure, self.inverse[0]
        level, intercept, ar, exog_coef, variance, transition = stacked
        common = level[:, -1:] if s.offsets else level
        intercept = intercept + common - (ar.sum(axis=2) @ common[..., None])[..., 0]
        columns = [
            (ar @ self.root[0]).swapaxes(2, 3).reshape(*level.shape, -1),
            exog_coef.swapaxes(2, 3) * self.x_scale[0],
            (intercept + self.drift(0, ar, exog_coef))[..., None],
        ]
        values, vectors = np.linalg.eigh(inverse @ variance @ inverse.T)
        weights = np.maximum(transition - s.least, margin)
        return Blocks(
            inverse @ np.concatenate(columns, axis=3),
            (level - common) @ inverse.T,
            vectors * np.sqrt(np.maximum(values - s.floor, margin))[:, :, None],
            weights / weights.sum(axis=2, keepdims=True),
        )

    def drift(self, b: int, ar: Array, exog_coef: Array) -> Array:
        """What centring adds to each regime's intercept."""
        return ar.sum(axis=-3) @ self.y_centre[b] - self.y_centre[b] + self.x_centre[b] @ exog_coef


def _least_squares(y: Array, lags: Array, x: Array) -> tuple[Array, Array, Array, Any]:
    """Coefficients (B, q, C), errors, their covariance's lower root, and which series failed."""
    n, q = y.shape[1:]
    columns = np.concatenate([lags, x, np.ones_like(y[..., :1]), y], axis=2)
    norms = np.sqrt((columns * columns).sum(axis=1))
    failed = ~np.isfinite(norms).all(axis=1)
    columns[failed] = 0.0
    upper: Any = np.linalg.qr(columns, mode="r")
    failed |= ~(np.abs(np.diagonal(upper, axis1=1, axis2=2)) > 1e-13 * norms).all(axis=1)
    upper[failed] = np.eye(columns.shape[2])
    coef = np.linalg.solve(upper[:, :-q, :-q], upper[:, :-q, -q:])
    errors = columns[..., -q:] - columns[..., :-q] @ coef
    return coef.swapaxes(1, 2), errors, upper[:, -q:, -q:].swapaxes(1, 2) / np.sqrt(n), failed
