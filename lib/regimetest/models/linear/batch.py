"""A batch of series, standardised for the vector path, and the way back to the data's units."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array, lagged
from regimetest.base.parallel import call_kernel, share
from regimetest.kernels.estep import Form, estep_address
from regimetest.kernels.lanes import aligned_rows
from regimetest.kernels.linear import maximise_jobs
from regimetest.kernels.linear_options import options_address
from regimetest.kernels.linear_state import state_rows, work_rows
from regimetest.kernels.quasi_newton import make_queue
from regimetest.models.linear import penalty
from regimetest.models.linear.layout import DF_RANGE, Blocks, Layout, Structure, layout_of
from regimetest.models.multistart import Peaks, Stage, race

TOLERANCE = 1e-9  # of the log-likelihood, for up to 1,000 dates
MARGIN = 1e-4  # how far EM stays from a bound when BFGS is to follow
CALL_WORK = 4e8  # about the vector operations in one kernel call: Ctrl-C is heard between calls
# Single precision is for series whose root mean square and largest value, in one-regime errors,
# are below these: sums of their squares must keep the digits of a narrow regime's errors.
TYPICAL, LARGEST = 16.0, 256.0


class Dynamics(NamedTuple):
    """Either linear family in one form: ``y[t] = level[s] + z[t]`` in regime s, where

    ``z[t] = intercept[s] + sum_j ar[s, j] @ z[t-1-j] + exog[t] @ exog_coef[s] + error``.
    """

    level: Array  # (M, q)
    intercept: Array  # (M, q)
    ar: Array  # (M, p, q, q)
    exog_coef: Array  # (M, k, q)
    variance: Array  # (M, q, q)
    transition: Array  # (M, M); with drivers, where they are at `centre`
    df: float = np.inf
    slopes: Any = None  # (drivers, M, M): of the log-odds against staying
    centre: Any = None  # (drivers,)


class Batch:
    """Series y (B, T, q) with regressors (B or 1, T, k), and their one-regime fits.

    Each series is centred and whitened, so that its one-regime errors have unit covariance (with
    t errors, unit scale) and skew to the right. That makes the search blind to the data's units,
    level and sign. The columns are whitened in their `canonical_order`, so it is blind to the order
    that they came in too, and `root` is a triangle with its rows permuted. A date that is NaN in
    every series is a gap. `drivers` has shape (T, drivers).
    """

    root: Array  # (B, q, q): of the one-regime errors' covariance
    inverse: Array

    def __init__(self, structure: Structure, y: Array, exog: Array, drivers: Any = None) -> None:
        self.structure = structure
        q, p, switches = structure.q, structure.lags, np.array(structure.switches)
        known: Any = ~np.isnan(y).any(axis=2).all(axis=0)
        self.used = known[p:] & ~np.isnan(exog[:, p:]).any(axis=2).all(axis=0)
        self.used &= lagged(known[:, None], p).all(axis=1)
        self.n = int(self.used.sum())
        if not self.n:  # every draw failed
            self.used, self.n = ~self.used, len(self.used)
        self._used: Any = slice(None) if self.used.all() else self.used
        self._set_dates(drivers)
        x = np.broadcast_to(exog, (len(y), *exog.shape[1:]))[:, p:][:, self._used]
        x = np.ascontiguousarray(x)
        # A switching slope on a centred column would act as a switching constant.
        centred = ~switches | switches[-1]
        with np.errstate(all="ignore"):
            present = y if known.all() or not known.any() else np.ascontiguousarray(y[:, known])
            self.y_centre = present.mean(axis=1) * centred[: p * q].all()
            self.order, self.term_ranks = canonical_order(present), _term_ranks(structure, x)
            self.x_centre, self.x_scale = x.mean(axis=1) * centred[p * q : -1], x.std(axis=1)
            x = (x - self.x_centre[:, None]) / self.x_scale[:, None]
            y = y - self.y_centre[:, None]
            if q > 1:
                y = np.take_along_axis(y, self.order[:, None], axis=2)
            coef, errors, root, self.failed = _least_squares(*self._with_lags(y), x)
            errors = _transform(errors, _inverse(root))
            sign = np.where((errors * errors * errors).sum(axis=1) < 0, -1.0, 1.0)[:, None]
            self._whiten(y, x, coef, root * sign)
            self.linear_value = np.full(len(y), -0.5 * self.n * q * (np.log(2 * np.pi) + 1))
            self.linear_converged = ~self.failed
            if structure.student:
                self._fit_student(y, x)
        if q > 1:
            ranks = np.argsort(self.order, axis=1)
            self.root = np.take_along_axis(self.root, ranks[:, :, None], axis=1)
            self.inverse = np.take_along_axis(self.inverse, ranks[:, None], axis=2)

    def _set_dates(self, drivers: Any) -> None:
        """`dates`: for each date that the filter passes, whether it counts, and its drivers."""
        s, z = self.structure, np.empty((len(self.used), 0))
        # A driven chain starts at the first date of all, so the lags go by as gaps.
        self._lead = s.lags if s.drivers and s.moves != "forward" else 0
        if s.drivers:
            self.z_centre, self.z_scale = drivers.mean(axis=0), drivers.std(axis=0)
            z = ((drivers - self.z_centre) / self.z_scale)[s.lags - self._lead :]
        self.dates = np.column_stack([np.append(np.zeros(self._lead), self.used), z]).copy("C")

    def _with_lags(self, y: Array) -> tuple[Array, Array]:
        p = self.structure.lags
        return y[:, p:][:, self._used], lagged(y, p)[:, self._used]

    def _whiten(self, y: Array, x: Array, coef: Array, root: Array) -> None:
        """Standardise by `root`, and keep the one-regime coefficients as `linear`."""
        s, count = self.structure, len(y)
        self.root, self.inverse = root, _inverse(root)
        rows = np.concatenate([*self._with_lags(_transform(y, self.inverse)), x], axis=2)
        self.rows = self._data = np.ascontiguousarray(rows)
        coef = _change_units(coef, self.inverse, root, s.lags)
        self.rows[self.failed] = coef[self.failed] = 0.0
        if self.n < len(self.dates):
            self._data = np.zeros((count, len(self.dates), rows.shape[2]))
            self._data[:, self.dates[:, 0] > 0] = self.rows
        squares = (self.rows * self.rows).reshape(count, -1)
        self._mild = (squares.mean(axis=1) < TYPICAL**2) & (squares.max(axis=1) < LARGEST**2)
        self.linear = Blocks(
            coef[:, None],
            np.zeros((count, 1, s.q)),
            np.tile(np.sqrt(1 - s.floor) * np.eye(s.q), (count, 1, 1, 1)),
            np.ones((count, 1, 1)),
            np.full(count, DF_RANGE[1]),
            np.zeros((count, s.drivers, 1, 1)),
        )
        # Added to a standardised log-likelihood, this gives the data's.
        self.jacobian = np.where(self.failed, np.nan, -self.n * np.linalg.slogdet(root)[1])

    def _fit_student(self, y: Array, x: Array) -> None:
        """Put the one-regime t fit in the place of least squares, which outliers can rule."""
        s = self.structure
        plain = Structure(s.q, s.lags, (False,) * len(s.switches), False, False, 1e-10, 0.0, True)
        layout, centre = layout_of(plain, 1), np.median(self.rows[..., : s.q], axis=1)
        starts = Blocks(*(np.repeat(a[:, None], 3, axis=1) for a in self.linear))
        starts.df[:] = 8.0, 3.0, 3.0
        for i, kept in ((1, 0.0), (2, 0.7)):  # an outlier among the lags makes a second peak
            starts.coef[:, i, 0, :, : s.lags * s.q] = kept * np.eye(s.q, s.lags * s.q)
            starts.coef[:, i, 0, :, -1] = (1 - kept * (s.lags > 0)) * centre
            starts.root[:, i] *= 0.5
        stages = [Stage("em", 12, 2), Stage("bfgs", 400, 1)]
        best = race(lambda *job: self.climb(layout, *job), layout.pack(starts), stages)
        fit, jacobian = layout.unpack(best.points[:, 0]), self.jacobian
        scale = plain.floor * np.eye(s.q) + fit.root[:, 0] @ fit.root[:, 0].swapaxes(1, 2)
        self.failed |= ~np.isfinite(best.values[:, 0])
        scale[self.failed] = np.eye(s.q)
        coef = _change_units(fit.coef[:, 0], self.root, self.inverse, s.lags)
        self._whiten(y, x, coef, self.root @ np.linalg.cholesky(scale))
        self.linear = self.linear._replace(df=np.where(self.failed, DF_RANGE[1], fit.df))
        self.linear_value = np.nan_to_num(best.values[:, 0] + jacobian - self.jacobian)
        self.linear_converged = best.converged[:, 0] & ~self.failed

    def climb(self, layout: Layout, starts: Array, stage: Stage) -> Peaks:
        """Run `stage` from starts (B, S, size)."""
        if stage.memory:
            layout = layout_of(layout.structure, layout.M, stage.memory)
        (count, each, size), single = starts.shape, self._mild & stage.single
        if layout.shape.pinned and len(self.dates) > 1000:  # a break's date needs the whole future
            single = np.zeros(count, dtype=bool)
        points, series = (
            np.array(starts.reshape(-1, size), order="C"),
            np.arange(count).repeat(each),
        )
        jobs = series, points, np.full(len(points), -np.inf), np.zeros(len(points), dtype=bool)
        if single.any():
            self._run(layout, jobs, single.repeat(each), stage, True)
        if (left := jobs[2] == -np.inf).any():  # and those that failed at their start
            self._run(layout, jobs, left, stage, False)
        values = jobs[2].reshape(count, each) - 0.5 * self.n * layout.shape.q * np.log(2 * np.pi)
        return Peaks(points.reshape(starts.shape), values, jobs[3].reshape(count, each))

    def _run(self, layout: Layout, jobs: Any, chosen: Any, stage: Stage, single: bool) -> None:
        """Climb the `chosen` of jobs (series, points, values, converged), in place."""
        s, (_, n, d), shape = layout.structure, self._data.shape, layout.shape
        if s.penalty:
            shape = shape._replace(**self._weights(s, layout.M)._asdict())
        gaps = self.n < n or shape.pinned > 0 or s.drivers > 0
        form = Form(layout.M, layout.depth, s.q, d, single, s.student, gaps, s.drivers)
        state, dates = state_rows(shape), self.dates[:, : 1 + s.drivers].copy()
        settings = (
            stage.method == "em",
            single,
            stage.steps,
            max(stage.gain, TOLERANCE) * max(1.0, n / 1000),
            MARGIN if stage.steps < 100 else 0.0,
            shape,
            layout.table,
            layout.allowed.ravel(),
            estep_address(form),
            options_address(shape),
            work_rows(shape),
            state,
        )
        own = jobs if chosen.all() else [a[chosen] for a in jobs]
        work = 20 * (layout.states * s.q + layout.M * d * d) * n + shape.coefs**3 + layout.size**2

        def climb(part: slice) -> None:
            memory = aligned_rows(2 * state + n * d + form.rows(n)), make_queue()
            some, passes = (a[part] for a in own), 1 + int(CALL_WORK / work)
            arguments = self._data, dates, *some, *settings, *memory, passes
            while not call_kernel(maximise_jobs, arguments, long=work > CALL_WORK):
                pass

        share(climb, len(own[0]))
        if own is not jobs:
            for whole, part in zip(jobs, own, strict=True):
                whole[chosen] = part

    def logliks(self, many: Sequence[Dynamics]) -> Array:
        """Of series 0, without the penalty, the floor or the bound on probabilities."""
        free = self.structure._replace(floor=0.0, least=0.0, penalty=0.0)
        layout = layout_of(free, len(many[0].level))
        points = layout.pack(self.to_blocks(many, structure=free))
        return self.climb(layout, points[None], Stage("em", 1, 1)).values[0] + self.jacobian[0]

    def penalty(self, d: Dynamics) -> float:
        """What the penalty adds to series 0's log-likelihood."""
        s, M = self.structure, len(d.level)
        stays = np.diag(self._central(d))[np.diag(s.allowed(M)) > 0]
        return self._weights(s, M).penalty(stays, np.linalg.eigvalsh(self._relative(d)))

    def _weights(self, s: Structure, M: int) -> Any:
        exact = s.q - 1 + sum(s.switches) + s.offsets
        return penalty.weights(s.penalty * (M > 1), exact, s.variance, self.n)

    def _relative(self, d: Dynamics) -> Array:
        return (1 - 2 / d.df) * self.inverse[0] @ d.variance @ self.inverse[0].T

    def _central(self, d: Dynamics) -> Array:
        """The transition matrix where the drivers are at their means."""
        if not self.structure.drivers or d.slopes is None:
            return d.transition
        with np.errstate(divide="ignore"):
            log = np.log(d.transition) + np.tensordot(self.z_centre - d.centre, d.slopes, 1)
        odds = np.exp(log - log.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def to_dynamics(self, b: int, M: int, point: Array) -> Dynamics:
        """One point of series `b` with M regimes, in the data's units."""
        s, root, layout = self.structure, self.root[b], layout_of(self.structure, M)
        own = layout.unpack(point)
        coef, df = root @ own.coef, float(own.df) if s.student else np.inf
        ar = coef[..., : s.lags * s.q].reshape(M, s.q, s.lags, s.q).swapaxes(1, 2) @ self.inverse[b]
        exog_coef = (coef[..., s.lags * s.q : -1] / self.x_scale[b]).swapaxes(1, 2)
        excess = own.root @ own.root.swapaxes(1, 2)
        variance = root @ (s.floor * np.eye(s.q) + excess) @ root.T / (1 - 2 / df)
        least = s.least * layout.allowed
        return Dynamics(
            own.offset @ root.T,
            coef[..., -1] - self.drift(b, ar, exog_coef),
            ar,
            exog_coef,
            (variance + variance.swapaxes(1, 2)) / 2,
            least + (1 - least.sum(axis=1, keepdims=True)) * own.weights,
            df,
            *((own.slopes / self.z_scale[:, None, None], self.z_centre) if s.drivers else ()),
        )

    def to_blocks(
        self, many: Sequence[Dynamics], margin: float = 0.0, structure: Structure | None = None
    ) -> Blocks:
        """Sets of parameters as points of series 0, at least `margin` inside the bounds."""
        s, inverse = structure or self.structure, self.inverse[0]
        level, intercept, ar, exog_coef = (np.array([d[i] for d in many]) for i in range(4))
        common = level[:, -1:] if s.offsets else level
        intercept = intercept + common - (ar.sum(axis=2) @ common[..., None])[..., 0]
        columns = [
            (ar @ self.root[0]).swapaxes(2, 3).reshape(*level.shape, -1),
            exog_coef.swapaxes(2, 3) * self.x_scale[0],
            (intercept + self.drift(0, ar, exog_coef))[..., None],
        ]
        values, vectors = np.linalg.eigh(np.array([self._relative(d) for d in many]))
        weights = np.maximum(np.array([self._central(d) for d in many]) - s.least, margin)
        weights *= s.allowed(level.shape[1])
        slopes = np.zeros((len(many), s.drivers, *weights.shape[1:]))
        for own, d in zip(slopes, many, strict=True):
            if s.drivers and d.slopes is not None:
                own[:] = d.slopes * self.z_scale[:, None, None]
        df = np.array([d.df for d in many])
        return Blocks(
            inverse @ np.concatenate(columns, axis=3),
            (level - common) @ inverse.T,
            vectors * np.sqrt(np.maximum(values - s.floor, margin))[:, :, None],
            weights / weights.sum(axis=2, keepdims=True),
            df.clip(2.3, 100) if margin else df,
            slopes,
        )

    def drift(self, b: int, ar: Array, exog_coef: Array) -> Array:
        """What centring adds to each regime's intercept."""
        return ar.sum(axis=-3) @ self.y_centre[b] - self.y_centre[b] + self.x_centre[b] @ exog_coef


def canonical_order(y: Array) -> NDArray[np.intp]:
    """The columns (B, q) of y (B, T, q) by falling kurtosis, which ignores units, level and sign.

    Later dates weigh slightly more, so that columns with the same values in another order differ.
    """
    if y.shape[2] < 2:
        return np.zeros((len(y), y.shape[2]), dtype=np.intp)
    columns = np.ascontiguousarray(y.swapaxes(1, 2))
    squares = np.square(columns - columns.mean(axis=2, keepdims=True))
    squares /= squares.mean(axis=2, keepdims=True)
    weights = 1 + 0.01 * np.sqrt(np.linspace(0, 1, y.shape[1]))
    return np.argsort(-(squares * squares * weights).sum(axis=2), axis=1, kind="stable")


def _term_ranks(s: Structure, x: Array) -> NDArray[np.intp]:
    """Each lag's and regressor's place (B, C - 1), with switching regressors in canonical order."""
    first = s.lags * s.q
    ranks = np.tile(np.arange(len(s.switches) - 1), (len(x), 1))
    if len(own := np.flatnonzero(s.switches[first:-1])) > 1:
        ranks[:, first + own] = first + own[np.argsort(canonical_order(x[..., own]), axis=1)]
    return ranks


def _inverse(root: Array) -> Array:
    return np.asarray(np.linalg.inv(root), float)


def _transform(y: Array, matrix: Array) -> Array:
    """Each date of y (B, T, q) times its series' matrix (B, q, q)."""
    return y * matrix if y.shape[2] == 1 else y @ matrix.swapaxes(1, 2)


def _change_units(coef: Array, forward: Any, back: Any, lags: int) -> Array:
    """Coefficients (B, q, C) for series multiplied by `forward`, whose inverse is `back`."""
    coef, q = forward @ coef, coef.shape[1]
    for j in range(lags):
        coef[..., j * q : (j + 1) * q] = coef[..., j * q : (j + 1) * q] @ back
    return coef


def _least_squares(y: Array, lags: Array, x: Array) -> tuple[Array, Array, Array, Any]:
    """Coefficients (B, q, C), errors, their covariance's lower root, and which series failed."""
    n, q = y.shape[1:]
    columns = np.concatenate([lags, x, np.ones_like(y[..., :1]), y], axis=2)
    flat = columns.reshape(len(y), 1, -1)
    failed = ~np.isfinite(flat @ flat.swapaxes(1, 2))[:, 0, 0]
    columns[failed] = 0.0
    upper: Any = np.linalg.qr(columns, mode="r")
    norms = np.sqrt((upper * upper).sum(axis=1))
    failed |= ~(np.abs(np.diagonal(upper, axis1=1, axis2=2)) > 1e-13 * norms).all(axis=1)
    upper[failed] = np.eye(columns.shape[2])
    coef = np.linalg.solve(upper[:, :-q, :-q], upper[:, :-q, -q:])
    errors = columns[..., -q:] - columns[..., :-q] @ coef
    return coef.swapaxes(1, 2), errors, upper[:, -q:, -q:].swapaxes(1, 2) / np.sqrt(n), failed
