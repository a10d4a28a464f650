"""Forecasts of the linear families, which are jump linear systems in their last p values."""

from typing import NamedTuple

import numpy as np

from regimetest.base.inputs import Array, Sample
from regimetest.kernels.paths import recurse
from regimetest.models.linear.batch import Dynamics
from regimetest.models.markov import Path, histories


class Origin(NamedTuple):
    """The last values of y less its level, newest first, given each of H histories of regimes."""

    mean: Array  # (H, size), with size = max(p, 1) * q
    spread: Array  # (H, size, size): their covariance, which is zero unless some are missing


def origin(d: Dynamics, sample: Sample, log_filtered: Array) -> Origin:
    """Where forecasts start, from the plain filter's states (n, K).

    From the last p values in a row, Kim's (1994) filter carries the state through any later gap.
    Those dates are outside the likelihood, so they tell of the missing values and not of the
    regimes. A missing regressor counts as a draw with the sample's mean and covariance.
    """
    (M, p, q, _), K = d.ar.shape, log_filtered.shape[1]
    companion, H, end = _companion(d), K // M, len(sample.y)
    while np.isnan(sample.y[end - p : end]).any():
        end -= 1
    # Where the history is shorter than the lags, the level is the same in every regime.
    past = histories(M, p if H > M else 1)
    last = sample.y[end - p : end][::-1] - d.level[past[:, np.arange(p) % past.shape[1]]]
    mean, spread = np.zeros((H, len(companion[0]))), np.zeros((H, *companion[0].shape))
    mean[:, : p * q] = last.reshape(H, -1)
    now, before = np.divmod(np.arange(K), H)
    for t in range(end, len(sample.y)):
        absent, seen = np.isnan(sample.exog[t]), np.flatnonzero(~np.isnan(sample.y[t]))
        known = sample.exog[~np.isnan(sample.exog).any(axis=1)]
        noise = (known - known.mean(axis=0))[:, absent] @ d.exog_coef[:, absent]
        x = np.where(absent, known.mean(axis=0), sample.exog[t])
        mean = np.einsum("kij,kj->ki", companion[now], mean[before])
        mean[:, :q] += (d.intercept + x @ d.exog_coef)[now]
        spread = companion[now] @ spread[before] @ companion[now].swapaxes(1, 2)
        spread[:, :q, :q] += (d.variance + noise.swapaxes(1, 2) @ noise / len(known))[now]
        gain = np.linalg.solve(spread[:, seen][:, :, seen], spread[:, seen]).swapaxes(1, 2)
        mean += (gain @ ((sample.y[t] - d.level[now]) - mean[:, :q])[:, seen, None])[..., 0]
        spread -= gain @ spread[:, seen]
        chances = np.exp(log_filtered[t - p])[:, None] + 1e-300
        weights = chances * np.repeat(np.eye(H), M, axis=0)
        mean, spread = _mix(weights / weights.sum(axis=0), mean, spread)
    return Origin(mean, spread)


def moments(
    d: Dynamics, start: Origin, history: Array, exog: Array, moves: Array
) -> tuple[Array, Array]:
    """The means (h, q) and covariances (h, q, q) at the dates of exog (h, k) and moves (h, M, M).

    `history` holds the filtered probabilities of the last regimes, with an axis for each, newest
    first. The state stacks the last values of y less its level. Its mean and covariance given the
    current regime follow a closed recursion, because the next regime depends on this one alone.
    """
    (M, q), companion, (state, spread) = d.level.shape, _companion(d), start
    chance, last = history.ravel(), histories(M, history.ndim)[:, 0]
    means, covariances = np.empty((len(exog), q)), np.empty((len(exog), q, q))
    for t, x in enumerate(exog):
        weights, last = chance[:, None] * moves[t][last], np.arange(M)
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
    return means, covariances


def paths(
    d: Dynamics,
    start: Origin,
    exog: Array,
    past: Path,
    path: Path,
    shocks: Array,
    rng: np.random.Generator,
) -> Array:
    """Continuations (B, h, q), from the last regimes (B, depth) and the future ones (B, h)."""
    M, p, q, _ = d.ar.shape
    which = np.ravel_multi_index(tuple(past.T), (M,) * past.shape[1])
    state = start.mean[which]
    if start.spread.any():
        values, vectors = np.linalg.eigh(start.spread)
        roots = vectors * np.sqrt(values.clip(0))[:, None]
        state += (roots[which] @ rng.standard_normal((*state.shape, 1)))[..., 0]
    drive = (d.intercept[:, None] + exog @ d.exog_coef)[path, np.arange(len(exog))]
    z = np.concatenate([state[:, : p * q].reshape(len(state), p, q)[:, ::-1], drive], axis=1)
    padded = np.pad(path, ((0, 0), (p, 0))), np.pad(shocks, ((0, 0), (p, 0), (0, 0)))
    arrays = (z, *padded, d.ar, np.linalg.cholesky(d.variance))
    z, *rest = (np.require(a, requirements=["C", "W"]) for a in arrays)
    recurse(z, p, *rest)
    return z[:, p:] + d.level[path]


def _companion(d: Dynamics) -> Array:
    M, p, q, _ = d.ar.shape
    companion = np.tile(np.eye(max(p, 1) * q, k=-q), (M, 1, 1))
    companion[:, :q, : p * q] = d.ar.swapaxes(1, 2).reshape(M, q, -1)
    return companion


def _mix(weights: Array, means: Array, covariances: Array) -> tuple[Array, Array]:
    """The moments of J mixtures, with weights (I, J), of I laws. No large squares cancel."""
    mean = weights.T @ means
    gaps = means - mean[:, None]
    between = (weights.T[..., None] * gaps).swapaxes(1, 2) @ gaps
    within = np.broadcast_to(covariances, (len(means), *covariances.shape[1:]))
    return mean, between + np.einsum("ij,iab->jab", weights, within)
