"""Forecasts of the linear families, which are jump linear systems in their last p values."""

import numpy as np

from regimetest.base.inputs import Array, Sample
from regimetest.kernels.paths import recurse
from regimetest.models.linear.batch import Dynamics
from regimetest.models.markov import Path, histories


def moments(d: Dynamics, sample: Sample, history: Array, exog: Array) -> tuple[Array, Array]:
    """The exact means (h, q) and covariances (h, q, q) at the dates of exog (h, k).

    `history` holds the filtered probabilities of the last regimes, with an axis for each, newest
    first. The state stacks the last values of y less its level. Its mean and covariance given the
    current regime follow a closed recursion, because the next regime depends on this one alone.
    """
    M, p, q, _ = d.ar.shape
    size = max(p, 1) * q
    companion = np.tile(np.eye(size, k=-q), (M, 1, 1))
    companion[:, :q, : p * q] = d.ar.swapaxes(1, 2).reshape(M, q, -1)
    past = histories(M, history.ndim)
    state = np.zeros((len(past), size))
    state[:, : p * q] = _last_values(d, sample, past).reshape(len(past), -1)
    spread = np.zeros((1, size, size))
    weights = history.reshape(-1, 1) * d.transition[past[:, 0]]
    means, covariances = np.empty((len(exog), q)), np.empty((len(exog), q, q))
    for t, x in enumerate(exog):
        chance = weights.sum(axis=0)
        # A regime that cannot be reached gets any finite moments; they carry no weight.
        given = np.divide(weights, chance, out=np.zeros_like(weights), where=chance > 0)
        state, spread = _mix(given, state, spread)
        state = np.einsum("mij,mj->mi", companion, state)
        state[:, :q] += d.intercept + x @ d.exog_coef
        spread = companion @ spread @ companion.swapaxes(1, 2)
        spread[:, :q, :q] += d.variance
        mixed = _mix(chance[:, None], d.level + state[:, :q], spread[:, :q, :q])
        means[t], covariances[t] = mixed[0][0], mixed[1][0]
        weights = chance[:, None] * d.transition
    return means, covariances


def paths(d: Dynamics, sample: Sample, past: Path, path: Path, shocks: Array, exog: Array) -> Array:
    """Continuations (B, h, q), from the last regimes (B, depth) and the future ones (B, h)."""
    p = d.ar.shape[1]
    drive = (d.intercept[:, None] + exog @ d.exog_coef)[path, np.arange(len(exog))]
    z = np.concatenate([_last_values(d, sample, past)[:, ::-1], drive], axis=1)
    padded = np.pad(path, ((0, 0), (p, 0))), np.pad(shocks, ((0, 0), (p, 0), (0, 0)))
    arrays = (z, *padded, d.ar, np.linalg.cholesky(d.variance))
    z, *rest = (np.require(a, requirements=["C", "W"]) for a in arrays)
    recurse(z, p, *rest)
    return z[:, p:] + d.level[path]


def _last_values(d: Dynamics, sample: Sample, past: Path) -> Array:
    """The last p values of y less its level, (B, p, q), newest first as in past (B, depth).

    Where `past` is shorter than the lags, the level is the same in every regime.
    """
    p = d.ar.shape[1]
    return sample.y[::-1][:p] - d.level[past[:, np.minimum(np.arange(p), past.shape[1] - 1)]]


def _mix(weights: Array, means: Array, covariances: Array) -> tuple[Array, Array]:
    """The moments of J mixtures, with weights (I, J), of I laws. No large squares cancel."""
    mean = weights.T @ means
    gaps = means - mean[:, None]
    between = (weights.T[..., None] * gaps).swapaxes(1, 2) @ gaps
    within = np.broadcast_to(covariances, (len(means), *covariances.shape[1:]))
    return mean, between + np.einsum("ij,iab->jab", weights, within)
