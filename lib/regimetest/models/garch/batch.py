"""A batch of return series, standardised for the vector path, and the coordinates it climbs in."""

from typing import NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.parallel import blocks, check_interrupt, out_of_turn
from regimetest.kernels.garch import CAP, DF_OFFSET, LEAST_DF, climb, climb_rows
from regimetest.kernels.garch_pass import COMMON, DF, MEAN, pass_address
from regimetest.kernels.lanes import WIDTH, aligned_rows
from regimetest.kernels.quasi_newton import make_queue
from regimetest.models.markov import Path
from regimetest.models.multistart import Peaks, Stage

TOLERANCE = 1e-9  # of the log-likelihood, for up to 1,000 dates
CALL_WORK = 2e8  # regimes times dates times steps in one kernel call: Ctrl-C is heard between calls


class Regimes(NamedTuple):
    """Standardised parameters, with any leading axes.

    A regime's variance is ``floor + excess + weight * (an average of past squares)``, where the
    average has exponential weights that decay by `beta`.
    """

    mean: Array  # (...)
    df: Array  # (...)
    excess: Array  # (..., M)
    weight: Array  # (..., M)
    beta: Array  # (..., M)
    tilt: Array  # (..., M): gamma / (2 alpha + gamma), from -1 to 1
    chain: Array  # (..., M, M): the transition probabilities above their bound, as shares

    def take(self, source: Path) -> "Regimes":
        """From axes (B, 1), copies (B, S) in which start s has the regimes source[s]."""
        mean, df = (np.repeat(a, len(source), axis=1) for a in self[:2])
        own = (a[:, 0].take(source, axis=1) for a in self[2:6])
        chain = self.chain[:, 0][:, source[:, :, None], source[:, None]]
        return Regimes(mean, df, *own, np.ascontiguousarray(chain))


def pack(r: Regimes, asymmetric: bool, margin: float = 0.0) -> Array:
    """The kernel's points, at least `margin` inside the bounds, on which BFGS would stick."""
    shares = r.chain / r.chain.sum(axis=-1, keepdims=True)
    tails = 1 / np.maximum(r.df - LEAST_DF, 1e-12) - DF_OFFSET
    own = [
        np.sqrt(np.maximum(r.excess, margin)),
        *(np.arctanh(np.sqrt((x / CAP).clip(margin, 1 - 1e-12))) for x in (r.weight, r.beta)),
    ]
    if asymmetric:
        own.append(np.tan(np.arcsin(r.tilt.clip(100 * margin - 1, 1 - 100 * margin)) / 2))
    return np.concatenate(
        [
            r.mean[..., None],
            np.arcsinh(np.sqrt(np.maximum(tails, margin)))[..., None],
            np.stack(own, axis=-1).reshape(*r.mean.shape, -1),
            np.sqrt(np.maximum(shares, margin)).reshape(*r.mean.shape, -1),
        ],
        axis=-1,
    )


def count_regimes(points: Array) -> int:
    """M, from the length of a point, which lies between (M + 1) ** 2 and (M + 2) ** 2."""
    return int(np.sqrt(points.shape[-1])) - 1


def unpack(points: Array) -> Regimes:
    """The inverse of `pack`."""
    M, lead = count_regimes(points), points.shape[:-1]
    u, a, b, *c = np.moveaxis(points[..., COMMON : -M * M].reshape(*lead, M, -1), -1, 0)
    squares = points[..., -M * M :].reshape(*lead, M, M) ** 2 + 1e-100
    return Regimes(
        points[..., MEAN],
        LEAST_DF + 1 / (DF_OFFSET + np.sinh(points[..., DF]) ** 2),
        u * u,
        CAP * np.tanh(a) ** 2,
        CAP * np.tanh(b) ** 2,
        2 * c[0] / (1 + c[0] ** 2) if c else np.zeros_like(u),
        squares / squares.sum(axis=-1, keepdims=True),
    )


class Batch:
    """Series y (B, T), centred if their mean is free, of unit mean square and skewed to the right.

    That makes the search blind to the data's units and sign, and to their level if it is free.
    """

    def __init__(
        self, y: Array, free_mean: bool, student: bool, asymmetric: bool, floor: float, least: float
    ) -> None:
        self.free_mean, self.student, self.floor, self.least = free_mean, student, floor, least
        self.asymmetric = asymmetric
        y = np.ascontiguousarray(y)
        with np.errstate(all="ignore"):
            self.centre = y.mean(axis=1) if free_mean else np.zeros(len(y))
            y = y - self.centre[:, None]
            size = np.sqrt((y * y).mean(axis=1))
            self.failed = ~((size > 1e-150) & (size < 1e150))
            y /= size[:, None]
            sign = np.where((y * y * y).sum(axis=1) < 0, -1.0, 1.0)
            # Added to a standardised log-likelihood, this gives the data's.
            self.jacobian = np.where(self.failed, np.nan, -(y.shape[1] - 1) * np.log(size))
        self.scale, self.y = sign * size, np.where(self.failed[:, None], 1.0, y * sign[:, None])

    def climb(self, starts: Array, stage: Stage) -> Peaks:
        """Run `stage` of BFGS from starts (B, S, size)."""
        (count, each, size), T, M = starts.shape, self.y.shape[1], count_regimes(starts)
        points = np.array(starts.reshape(-1, size), order="C")
        series = np.repeat(np.arange(count), each)
        values, converged = np.empty(len(points)), np.empty(len(points), dtype=bool)
        K = 3 + self.asymmetric
        address, memory = pass_address(M, self.student, K), aligned_rows(climb_rows(M, T, K))
        calls = int(CALL_WORK / (M * T * min(stage.steps, 100)) / WIDTH)
        for part in blocks(len(points), WIDTH * max(1, calls)):
            check_interrupt()
            jobs = slice(part.start, part.stop)
            with out_of_turn():
                climb(
                    self.y,
                    series[jobs],
                    points[jobs],
                    values[jobs],
                    converged[jobs],
                    stage.steps,
                    TOLERANCE * max(1.0, T / 1000),
                    M,
                    self.free_mean,
                    self.student,
                    self.floor,
                    self.least,
                    address,
                    memory,
                    make_queue(),
                )
        shape = (count, each)
        return Peaks(points.reshape(starts.shape), values.reshape(shape), converged.reshape(shape))
