"""Dufour and Luger's moment-based test of one regime against two."""

from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice, check_int
from regimetest.base.inputs import Array, check_sample
from regimetest.base.montecarlo import Streams, mc_pvalue
from regimetest.base.parallel import blocks, thread_map
from regimetest.base.progress import progress_bar
from regimetest.base.ties import tie_cautions
from regimetest.kernels.moments import residual_moments
from regimetest.regimes.maximize import Maximum, Search, nearness
from regimetest.regimes.maximize import maximize as maximize_pvalue
from regimetest.regimes.moment.statistic import (
    BLOCK,
    COMBINATIONS,
    N_FIT,
    Filter,
    fixed_basis,
    logistic_curves,
    null_scores,
    residual_scores,
)
from regimetest.regimes.result import RegimeTestResult

MIN_OBS = 10


def moment_test(
    y: Any,
    lags: int = 1,
    *,
    exog: Any = None,
    combine: str = "min",
    maximize: bool = False,
    n_sim: int = 99,
    n_fit: int = N_FIT,
    search: str = "union",
    radius: float = 0.1,
    optimizer: str = "swarm",
    budget: int = 1000,
    stop_above: float | None = None,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> RegimeTestResult:
    r"""Test one regime against two by the shape of an autoregression's residuals.

    Under two regimes the residuals are a mixture of normals. Four moments look for that: the gap
    between the means of the positive and the negative residuals (M), the ratio of the large
    squared residuals to the small (V), and the absolute skewness (S) and excess kurtosis (K).
    Their first-level p-values :math:`G` are combined as

    .. math:: F_{min} = 1 - \min(G_M, G_V, G_S, G_K), \qquad F_\times = 1 - G_M G_V G_S G_K,

    and ranked among the same statistics of normal samples. Any non-normal error can cause a
    rejection, whether or not it comes from regimes.

    Parameters
    ----------
    y : array_like, shape (T,)
    lags : int
        The order of the autoregression. With 0 the test is exact.
    exog : array_like, shape (T, k), optional
        Strictly exogenous regressors, without a constant. The simulated samples are projected off
        them too, so their coefficients are not nuisance parameters.
    combine : {"min", "product"}
        Which statistic heads the result. Both are in its `table`.
    maximize : bool
        Take the largest p-value over the AR coefficients that filter the data, in place of the
        p-value at their least-squares estimate. The simulated statistics stay fixed.
    n_sim : int
        Simulated samples behind the p-value.
    n_fit : int
        Simulated samples behind the logistic curves that give the first-level p-values.
    search, radius, optimizer, budget, stop_above
        The search set and optimiser when maximising, as in `mmc_test`. Each combination has its
        own search and budget.
    rng : int or Generator, optional
    n_jobs : int
        Threads. The result does not depend on it.
    progress : bool, optional
        Show a bar; by default only for a long run in a terminal or notebook.

    Returns
    -------
    RegimeTestResult
        `table` has the rows "min" and "product", with the four moments. `null_params` holds the
        AR coefficients that filtered the data. Samples are ranked by ``-log(1 - F)``, so those
        whose F rounds to 1 are not tied.

    References
    ----------
    Dufour, J.-M. and Luger, R. (2017). Identification-robust moment-based tests for Markov
    switching in autoregressive models. Econometric Reviews 36, 713-727.

    Examples
    --------
    >>> import numpy as np
    >>> y = np.random.default_rng(0).standard_normal(200) * np.repeat([1, 4], 100)
    >>> moment_test(y, lags=1, rng=0).pvalue
    0.01
    """
    lags, n_sim = check_int("lags", lags), check_int("n_sim", n_sim, 1)
    n_fit = check_int("n_fit", n_fit, 100)
    chosen = COMBINATIONS.index(check_choice("combine", combine, COMBINATIONS))
    if not isinstance(maximize, bool | np.bool_):
        raise TypeError(f"maximize must be True or False, not {maximize!r}.")
    settings, streams = Search(search, radius, optimizer, budget, stop_above), Streams(rng)
    sample = check_sample(y, exog, lags=lags, min_obs=MIN_OBS, univariate=True)
    nobs = len(sample.y) - lags
    basis = fixed_basis(sample.exog[lags:])
    fit, curves = Filter(sample.y[:, 0], lags, basis), logistic_curves(nobs, n_fit)
    if np.isnan(residual_moments(fit.residuals(fit.estimate[None]))).any():
        raise ValueError(
            "The residuals all have one size, so their moments are undefined. "
            "This test is for a continuous series."
        )
    with progress_bar(n_sim, "Moment test", progress) as bar:
        parts = thread_map(
            lambda block: null_scores(basis, curves, streams, block),
            blocks(n_sim, BLOCK // nobs),
            n_jobs,
            lambda block: bar.update(len(block)),
        )
    draws = np.vstack(parts)

    def find(column: int) -> Maximum:
        def objective(ar: Array) -> tuple[float, float]:
            score = residual_scores(fit.residuals(ar[None]), curves)[0, column]
            return mc_pvalue(score, draws[:, column]), nearness(score, draws[:, column])

        if not (maximize and lags):
            return Maximum(fit.estimate, objective(fit.estimate)[0], 1, False)
        half = fit.half_widths(settings)
        lower, upper = fit.estimate - half, fit.estimate + half
        return maximize_pvalue(objective, fit.estimate, lower, upper, settings, streams[n_sim])

    found = [find(0), find(1)]
    residuals = fit.residuals(np.array([each.point for each in found]))
    table = pd.DataFrame(
        residual_moments(residuals), pd.Index(COMBINATIONS, name="combine"), list("MVSK")
    )
    table.insert(0, "statistic", -np.expm1(-residual_scores(residuals, curves).diagonal()))
    table.insert(1, "pvalue", [each.pvalue for each in found])
    best = found[chosen]
    details: dict[str, Any] = {"lags": lags, "combined_by": combine}
    if maximize and lags:
        details |= {"search": settings.describe(), "evaluations": best.evaluations}
    notes = ["Errors that are not normal also make this test reject."]
    notes += tie_cautions(sample, best.pvalue)
    for name, each in zip(COMBINATIONS, found, strict=True):
        if each.stopped_early:
            notes.append(f"The search for {name!r} stopped early: its p-value is a lower bound.")
    return RegimeTestResult(
        method=f"{'Maximised' if maximize else 'Local'} moment test (Dufour and Luger)",
        statistic=float(table["statistic"].iloc[chosen]),
        pvalue=best.pvalue,
        null_distribution=-np.expm1(-draws[:, chosen]),
        nobs=nobs,
        variants=table,
        null_params=pd.Series(best.point, [f"ar[{k + 1}]" for k in range(lags)], dtype=float),
        lower_bound=best.stopped_early,
        details=details,
        notes=tuple(notes),
    )
