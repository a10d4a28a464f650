"""Slow, independent likelihoods and random parameters for the tests of the linear families."""

import itertools

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, multivariate_t

import regimetest as rt


def path_weights(y, x, params, z=None, forward=False):
    """Every regime path, and the log of its probability times its density, from the equations."""
    (T, q), P = y.shape, params.transition
    M, k = len(P), x.shape[1]
    mean_form = isinstance(params, rt.ARParams)
    variance = params.variance.reshape(M, q, q)
    if mean_form:
        level, intercept = params.mean.reshape(M, q), np.zeros((M, q))
        ar, beta = [params.ar.reshape(-1, q, q)] * M, [params.exog_coef.reshape(k, q)] * M
    else:
        level, intercept = np.zeros((M, q)), params.intercept.reshape(M, q)
        ar, beta = params.ar.reshape(M, -1, q, q), params.exog_coef.reshape(M, k, q)
    ar, beta, p = np.array(ar), np.array(beta), len(ar[0])
    moves = np.tile(P, (T, 1, 1))
    if z is not None:
        moves *= np.exp(
            np.einsum("tk,kij->tij", z - params.transition_centre, params.transition_slopes)
        )
        moves /= moves.sum(axis=2, keepdims=True)
    start = np.linalg.lstsq(np.vstack([moves[0].T - np.eye(M), np.ones(M)]), np.eye(M + 1)[M])[0]
    if forward:
        start, moves[: p + 1] = np.eye(M)[0], np.eye(M)
    paths = np.array(list(itertools.product(range(M), repeat=T)))
    with np.errstate(divide="ignore"):
        steps = np.log(moves)[np.arange(1, T), paths[:, :-1], paths[:, 1:]]
        total = np.log(start.clip(0))[paths[:, 0]] + steps.sum(1)
    for t in range(p, T):
        if np.isnan(y[t - p : t + 1]).any() or np.isnan(x[t]).any():
            continue
        s = paths[:, t]
        error = y[t] - level[s] - intercept[s] - np.einsum("k,nkq->nq", x[t], beta[s])
        for j in range(p):
            past = y[t - 1 - j] - level[paths[:, t - 1 - j]]
            error -= np.einsum("nic,nc->ni", ar[s, j], past)
        for m in range(M):
            law = multivariate_normal(cov=variance[m])
            if params.df is not None:
                df = float(params.df)
                law = multivariate_t(shape=variance[m] * (df - 2) / df, df=df)
            total[s == m] += law.logpdf(error[s == m])
    return paths, total


def path_sum(y, x, params, z=None, forward=False):
    return logsumexp(path_weights(y, x, params, z, forward)[1])


def random_params(rng, kind, M, p, q, k):
    """Parameters in which all that can switch does."""
    own = (M,) if kind is rt.RegressionParams else ()
    series = (q,) if q > 1 else ()
    roots = rng.normal(size=(M, q, q))
    variance = roots @ roots.swapaxes(1, 2) + 0.5 * np.eye(q)
    return kind(
        rng.normal(size=(M, *series)),
        rng.uniform(-0.25, 0.25, (*own, p, *series, *series)),
        variance if q > 1 else variance.ravel(),
        rng.dirichlet(np.full(M, 2.0), M),
        rng.normal(size=(*own, k, *series)),
    )


def full_model(kind, lags, **options):
    if kind is rt.ARParams:
        return rt.SwitchingAR(lags, **options)
    return rt.SwitchingRegression(lags, ("intercept", "ar", "exog", "variance"), **options)
