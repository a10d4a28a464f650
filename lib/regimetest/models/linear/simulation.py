"""Series from the linear families, given the regime paths and the shocks."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample, lagged
from regimetest.kernels.paths import recurse
from regimetest.models.chain import BURN_IN, Chain
from regimetest.models.family import filled
from regimetest.models.linear.batch import Dynamics
from regimetest.models.markov import Path
from regimetest.models.params import Params


def radii(ar: Array) -> Array:
    """The largest root of each regime's autoregression, from ar (M, p, q, q)."""
    M, p, q, _ = ar.shape
    if p == 0:
        return np.zeros(M)
    if p == q == 1:
        return np.abs(ar.reshape(M))
    companion = np.tile(np.eye(p * q, k=-q), (M, 1, 1))
    companion[:, :q] = ar.swapaxes(1, 2).reshape(M, q, -1)
    return np.abs(np.linalg.eigvals(companion)).max(axis=1)


def generate(
    d: Dynamics, share: Array, path: Path, shocks: Array, exog: Array, burn_in: int
) -> Array:
    """Series (B, T, q) that start at rest, with the regressors held at their first row.

    `share` is the law of the first regime. Without a long run (a unit or explosive root), they
    start at zero and skip the burn-in.
    """
    q, ar = d.level.shape[1], np.tensordot(share, d.ar, 1)
    rest = np.zeros(q)
    if _has_long_run(ar):
        push = share @ (d.intercept + exog[0] @ d.exog_coef)
        rest = np.linalg.solve(np.eye(q) - ar.sum(axis=0), push)
    else:
        path, shocks, burn_in = path[:, burn_in:], shocks[:, burn_in:], 0
    x = np.concatenate([np.repeat(exog[:1], burn_in, axis=0), exog])
    drive = (d.intercept + d.ar.sum(axis=1) @ rest - rest)[:, None] + x @ d.exog_coef
    one = len(drive) == 1  # regime: then nothing need be looked up by the path
    z = np.repeat(drive, len(path), axis=0) if one else _plain(drive[path, np.arange(len(x))])
    recurse(z, 0, *map(_plain, (path, shocks, d.ar, np.linalg.cholesky(d.variance))))
    return z[:, burn_in:] + (rest + d.level).take(0 if one else path[:, burn_in:], axis=0)


def starts_at_rest(d: Dynamics, sample: Sample, chain: Chain, params: Params) -> bool:
    """Whether there is a long run, and the first observation is within three of its deviations."""
    if not d.ar.size:
        return True
    uniforms, shocks = _pilot(sample.y.shape[1])
    share, path = chain.start(params), chain.paths(params, uniforms, sample.transition_exog[:1])
    first = generate(d, share, path, shocks, sample.exog[:1], BURN_IN)[:, 0]
    near = np.abs(sample.y[0] - first.mean(axis=0)) < 3 * first.std(axis=0)
    return bool(near.all()) and _has_long_run(np.tensordot(share, d.ar, 1))


@cache
def _pilot(q: int) -> tuple[Array, Array]:
    """Fixed random numbers for a hundred first observations."""
    rng = np.random.default_rng(0)
    return rng.random((100, BURN_IN + 1)), rng.standard_normal((100, BURN_IN + 1, q))


def _has_long_run(ar: Array) -> bool:
    return bool(radii(ar[None])[0] < 1 - 1e-10)


class Regressors(NamedTuple):
    """A fitted autoregression of some regressors, on the lags of themselves and of the series."""

    columns: list[int]
    drive: Array  # (T, r): the part due to the constant and the fixed regressors
    ar: Array  # (lags, r, q + r): on lags of (y, those regressors)
    root: Array  # (r, r): of the errors' covariance


def fit_regressors(sample: Sample, columns: list[int], lags: int) -> Regressors:
    """Least squares, with the other regressors as fixed terms. There may be no `columns`."""
    if not columns:
        return Regressors([], np.empty(0), np.empty((0, 0, sample.y.shape[1])), np.empty((0, 0)))
    both = np.hstack([sample.y, sample.exog[:, columns]])
    fixed = np.delete(sample.exog, columns, axis=1)
    terms, target = np.hstack([lagged(both, lags), fixed[lags:]]), sample.exog[lags:, columns]
    used = ~np.isnan(np.hstack([terms, target])).any(axis=1)
    terms, target, fixed = terms[used], target[used], np.delete(filled(sample).exog, columns, 1)
    centred, scale = terms - terms.mean(axis=0), terms.std(axis=0)
    coef = np.linalg.lstsq(centred / scale, target - target.mean(axis=0), rcond=1e-10)[0]
    coef /= scale[:, None]
    errors, width = target - terms @ coef, lags * both.shape[1]
    constant = errors.mean(axis=0)
    root = np.transpose(np.linalg.qr(errors - constant, mode="r")) / np.sqrt(len(errors))
    ar = coef[:width].reshape(lags, both.shape[1], -1).swapaxes(1, 2)
    return Regressors(columns, constant + fixed @ coef[width:], ar, root * np.sign(np.diag(root)))


def generate_jointly(
    d: Dynamics, path: Path, shocks: Array, sample: Sample, regressors: Regressors
) -> tuple[Array, Array]:
    """Series and regressors from path (B, T) and shocks (B, T, q + r), after the observed lags.

    Each date's regressors are drawn first and then enter the series' equation, so the pair is
    one switching VAR in (y less its level, regressors).
    """
    columns, x_drive, x_ar, x_root = regressors
    (M, p, q, _), (B, T), r = d.ar.shape, path.shape, len(columns)
    lags = max(p, len(x_ar))
    impact = np.tile(np.eye(q + r), (M, 1, 1))
    impact[:, :q, q:] = d.exog_coef[:, columns].swapaxes(1, 2)
    ar, root = np.zeros((M, lags, q + r, q + r)), np.zeros((M, q + r, q + r))
    ar[:, :p, :q, :q], ar[:, : len(x_ar), q:] = d.ar, x_ar
    root[:, :q, :q], root[:, q:, q:] = np.linalg.cholesky(d.variance), x_root
    fixed = np.delete(sample.exog, columns, axis=1) @ np.delete(d.exog_coef, columns, axis=1)
    level, z = d.level[path], np.empty((B, T, q + r))
    z[..., :q], z[..., q:] = (d.intercept[:, None] + fixed)[path, np.arange(T)], x_drive
    for j, coef in enumerate(x_ar, start=1):  # the regressors see y, level included
        z[:, j:, q:] += level[:, :-j] @ coef[:, :q].T
    z = (impact[path] @ z[..., None])[..., 0]
    z[:, :lags, :q] = sample.y[:lags] - level[:, :lags]
    z[:, :lags, q:] = sample.exog[:lags, columns]
    recurse(z, lags, *map(_plain, (path, shocks, impact[:, None] @ ar, impact @ root)))
    exog = np.tile(sample.exog, (B, 1, 1))
    exog[..., columns] = z[..., q:]
    return z[..., :q] + level, exog


def _plain(array: NDArray[Any]) -> NDArray[Any]:
    """Contiguous and writable, so that the kernel is compiled once."""
    return array if array.flags.c_contiguous and array.flags.writeable else array.copy()
