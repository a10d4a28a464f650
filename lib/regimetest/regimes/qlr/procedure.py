"""Cho and White's (2007) quasi-likelihood ratio test, and its critical values."""

import math
from typing import Any

import numpy as np

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import Array, Sample, check_sample, warn
from regimetest.base.montecarlo import LEVELS, Streams, mc_pvalue
from regimetest.base.parallel import blocks, count_threads, thread_map
from regimetest.base.progress import progress_bar
from regimetest.base.ties import tie_cautions
from regimetest.regimes.qlr.limit import check_interval, limit_draws
from regimetest.regimes.qlr.mixture import linear_fit, maximise_mixtures, mixture_fit
from regimetest.regimes.result import RegimeTestResult
from regimetest.regimes.whitening import whiten

DEFAULT_DRAWS = {"asymptotic": 100_000, "monte_carlo": 999}
LEAST_PER_COEFFICIENT = 25  # observations; with fewer, the limit rejects too often


def qlr_critical_value(
    lower: float = -1,
    upper: float = 1,
    n_sim: int = 100_000,
    quantile: float = 0.95,
    *,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> float:
    r"""A critical value of the QLR test, as Stata's ``rscv`` computes it.

    It is a quantile of simulated values of

    .. math::
        \max\Big\{ \max(0, \epsilon_4)^2,\ \max_{\eta \in H} \min(0, G(\eta))^2 \Big\}, \qquad
        G(\eta) \propto \sum_{j \ge 3} \frac{\eta^j}{\sqrt{j!}} \epsilon_j ,

    with independent standard normal :math:`\epsilon_j`, G scaled to unit variance, and a mesh of
    0.01 on H. Beyond one number a draw, memory does not grow with `n_sim`.

    Parameters
    ----------
    lower, upper : float
        The interval H of separations between the regimes' means, in standard deviations, within
        -50 to 50 (``ll`` and ``ul`` in Stata).
    n_sim : int
        The number of draws (``r``).
    quantile : float
        One less the size of the test (``q``).
    rng : int, numpy.random.Generator or None
    n_jobs : int
        Threads; -1 is every core. The result does not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default, a long run does.

    Returns
    -------
    float
        The draw of rank ``ceil(quantile * n_sim)``, in increasing order.

    References
    ----------
    Bostwick, V. K. and Steigerwald, D. G. (2012). Obtaining critical values for test of Markov
    regime switching. Working paper, University of California, Santa Barbara.

    Examples
    --------
    >>> round(qlr_critical_value(-5, 5, rng=0))
    7
    """
    lower, upper = check_interval(lower, upper, ("lower", "upper"))
    n_sim = check_int("n_sim", n_sim, 1)
    quantile = check_float("quantile", quantile, 0, 1)
    rank = max(1, math.ceil(quantile * n_sim - 1e-7))
    if rank >= n_sim:
        raise ValueError(
            f"{n_sim} draws are too few for the {quantile} quantile: none would lie above it. "
            f"Raise n_sim to at least {math.ceil(1 / (1 - quantile) - 1e-7)}."
        )
    draws = limit_draws(lower, upper, n_sim, Streams(rng), n_jobs, progress)
    draws.partition(rank - 1)
    return float(draws[rank - 1])


def qlr_test(
    y: Any,
    exog: Any = None,
    *,
    bounds: tuple[float, float] = (-5, 5),
    method: str = "asymptotic",
    n_sim: int | None = None,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> RegimeTestResult:
    r"""Test one regime against two by Cho and White's quasi-likelihood ratio.

    The quasi-likelihood ignores the order of the observations, so it suits cross-sections too:

    .. math::
        L = \sum_t \log\big[ (1 - \pi) N(y_t; \theta_0 + x_t'\beta, \sigma^2)
                              + \pi N(y_t; \theta_1 + x_t'\beta, \sigma^2) \big] .

    The statistic is twice the gain in L over least squares. **Do not put lags of y among the
    regressors**: the quasi-likelihood estimator, and so the test, is then inconsistent (Carter and
    Steigerwald, 2012). Use `lmc_test` for an autoregression.

    Parameters
    ----------
    y : array_like, shape (T,)
        On any index: dates may repeat or be out of order.
    exog : array_like, shape (T, k), optional
        Covariates, without a constant. Their slopes do not switch.
    bounds : pair of float
        How far, in standard deviations, the rarer regime's intercept may lie from the other's.
        The interval must hold 0. It restricts the fit and sets the null distribution alike.
    method : {"asymptotic", "monte_carlo"}
        Take the p-value from the limit that `qlr_critical_value` simulates, or from normal samples
        with these covariates, each fitted as y is. The second is exact at any sample size;
        the first rejects too often with fewer than about 25 observations for each coefficient.
    n_sim : int, optional
        Draws: 100,000 of the limit, or 999 samples.
    rng : int, numpy.random.Generator or None
        It moves the p-value only: the fits use no random numbers.
    n_jobs : int
        Threads; -1 is every core. The result does not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default, a long run does.

    Returns
    -------
    RegimeTestResult
        Its `null_fit` and `alternative_fit` have `loglik`, `intercept`, `weight`, `exog_coef`, `sd`
        and `probabilities`.

    References
    ----------
    Cho, J. S. and White, H. (2007). Testing for regime switching. Econometrica 75, 1671-1720.

    Carter, A. V. and Steigerwald, D. G. (2012). Testing for regime switching: a comment.
    Econometrica 80, 1809-1812.

    Examples
    --------
    >>> import numpy as np
    >>> y = np.random.default_rng(0).standard_normal(200) + 4 * (np.arange(200) % 4 == 0)
    >>> result = qlr_test(y, n_sim=999, rng=0)
    >>> result.pvalue, result.alternative_fit.intercept.round().astype(int).tolist()
    (0.001, [0, 4])
    """
    lower, upper = _check_bounds(bounds)
    method = check_choice("method", method, tuple(DEFAULT_DRAWS))
    n_sim = check_int("n_sim", DEFAULT_DRAWS[method] if n_sim is None else n_sim, 1)
    count_threads(n_jobs)
    streams = Streams(rng)
    sample = check_sample(y, exog, min_obs=10, univariate=True, ordered=False)
    notes = _lag_warning(sample)

    nobs = len(sample.y)
    null = whiten(sample.y[:, 0], sample.exog)
    params, value, converged = maximise_mixtures(null.errors[None], null.design, lower, upper)
    statistic, separation = float(_ratio(value, nobs)[0]), float(params[0, -1])
    if method == "asymptotic":
        draws = limit_draws(lower, upper, n_sim, streams, n_jobs, progress)
        if nobs < LEAST_PER_COEFFICIENT * len(null.coef):
            notes.append(
                f"With fewer than {LEAST_PER_COEFFICIENT} observations for each coefficient, the "
                "asymptotic p-value can be too small. Use method='monte_carlo', which is exact."
            )
            if mc_pvalue(statistic, draws) <= max(LEVELS):
                warn(notes[-1])
    else:
        draws = _sample_draws(null.design, lower, upper, n_sim, streams, n_jobs, progress)

    if separation and min(separation - lower, upper - separation) < 1e-6:
        notes.append("The regimes' separation is at a bound; wider bounds may raise the statistic.")
    if not converged[0]:
        notes.append("The two-regime fit had not converged, so the statistic may be too low.")
    return RegimeTestResult(
        method="Quasi-likelihood ratio test",
        statistic=statistic,
        pvalue=mc_pvalue(statistic, draws),
        null_distribution=draws,
        nobs=nobs,
        null_fit=linear_fit(sample, null),
        alternative_fit=mixture_fit(sample, null, params[0], value[0], converged[0]),
        details={
            "draws_from": "the limit" if method == "asymptotic" else "normal samples",
            "bounds": f"{lower:g} to {upper:g} standard deviations",
            "separation": separation,
        },
        notes=(*notes, *tie_cautions(sample, mc_pvalue(statistic, draws))),
    )


def _check_bounds(bounds: Any) -> tuple[float, float]:
    try:
        lower, upper = bounds
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair such as (-5, 5), not {bounds!r}.") from None
    lower, upper = check_interval(lower, upper, ("bounds[0]", "bounds[1]"))
    if not lower <= 0 <= upper:
        raise ValueError(f"bounds must hold 0, the null hypothesis, but they are {bounds!r}.")
    return lower, upper


def _ratio(value: Array, nobs: int) -> Array:
    return 2 * nobs * (value + 0.5)


def _sample_draws(
    design: Array,
    lower: float,
    upper: float,
    n_sim: int,
    streams: Streams,
    n_jobs: int,
    progress: bool | None,
) -> Array:
    """The statistic on normal samples. Given the design, its law is free of every parameter."""
    nobs = len(design)

    def residuals(number: int) -> Array:
        shocks = streams[number].standard_normal(nobs)
        errors = shocks - design @ (shocks @ design / nobs)
        return errors / errors.std()

    def fit(numbers: range) -> Array:
        errors = np.array([residuals(number) for number in numbers])
        return _ratio(maximise_mixtures(errors, design, lower, upper)[1], nobs)

    with progress_bar(n_sim, "QLR", progress) as bar:
        pieces = blocks(n_sim, min(64, 20_000 // nobs))
        return np.concatenate(thread_map(fit, pieces, n_jobs, lambda piece: bar.update(len(piece))))


def _lag_warning(sample: Sample) -> list[str]:
    """Warn of a regressor that is one of the first twelve lags of y, in any units."""
    y = sample.y[:, 0]
    for name, column in zip(sample.exog_names, sample.exog.T, strict=True):
        for lag in range(1, min(12, len(y) // 4) + 1):
            past, present = y[:-lag] - y[:-lag].mean(), column[lag:] - column[lag:].mean()
            if not (past.any() and present.any()):
                continue
            past, present = past / np.abs(past).max(), present / np.abs(present).max()
            if (past @ present) ** 2 > (1 - 1e-10) * (past @ past) * (present @ present):
                message = (
                    f"The regressor {name!r} is lag {lag} of y, and with lagged dependent "
                    "variables the QLR test is inconsistent. Use lmc_test for an autoregression."
                )
                warn(message)
                return [message]
    return []
