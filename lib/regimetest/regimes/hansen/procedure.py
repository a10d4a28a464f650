"""Hansen's (1992, 1996) standardised likelihood ratio test and its bound."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regimetest.base.arguments import check_choice, check_float, check_int, check_subset
from regimetest.base.inputs import Array, Sample, check_sample, warn
from regimetest.base.montecarlo import LEVELS, Streams, critical_values, mc_pvalue
from regimetest.base.parallel import count_threads
from regimetest.base.ties import tie_cautions
from regimetest.regimes.hansen.draws import bound_normals, fit_null, sample_draws, search
from regimetest.regimes.hansen.grid import (
    SMALLEST_SHIFT,
    Grid,
    build_grid,
    check_switching_lags,
    nearly_independent,
)
from regimetest.regimes.hansen.profile import Profile, profile
from regimetest.regimes.result import RegimeTestResult
from regimetest.regimes.whitening import Whitened

DEFAULT_DRAWS = {"bound": 999, "monte_carlo": 99}
UNRELIABLE = (
    "The grid has nearly independent regimes (staying probabilities that sum to about one), with "
    "which the bound rejects too often in samples of ordinary size. Confirm a rejection with "
    "method='monte_carlo'."
)


def hansen_test(
    y: Any,
    lags: int = 1,
    *,
    switching: str | Sequence[str] = "mean",
    exog: Any = None,
    switching_lags: int | Iterable[int] | None = None,
    mean_grid: ArrayLike | None = None,
    sd_grid: ArrayLike | None = None,
    ar_grid: ArrayLike | Mapping[int, ArrayLike] | None = None,
    stay_grid: ArrayLike | tuple[ArrayLike, ArrayLike] | None = None,
    independent: bool = False,
    variance_floor: float = 0.01,
    method: str | None = None,
    bandwidth: int = 4,
    n_sim: int | None = None,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> RegimeTestResult:
    r"""Test one regime against two by Hansen's standardised likelihood ratio.

    The alternative has a Markov chain :math:`s_t \in \{0, 1\}` and

    .. math::
        y_t = c + \delta s_t + \sum_k (\phi_k + \gamma_k s_t)(y_{t-k} - \bar y) + x_t'\beta
              + (\sigma + \tau s_t) \varepsilon_t .

    The shifts :math:`\delta, \gamma, \tau` and both staying probabilities run over a grid, and
    the rest is maximised at each point. With :math:`q_t` the log density of date t there less the
    null fit's, the statistic is the largest :math:`\sum q_t / \sqrt{\sum (q_t - \bar q)^2}`. The
    draws are suprema, over the whole grid, of a Gaussian process that bounds it. So the p-value is
    an asymptotic upper bound, and on the default grids the test is conservative. The exception
    is ``independent=True``, where the bound rejects far too often and is not the default.

    Parameters
    ----------
    y : array_like, shape (T,)
    lags : int
        The autoregressive order, which may be 0.
    switching : str or sequence of str
        Any of ``"mean"`` (the intercept), ``"ar"`` and ``"variance"``.
    exog : array_like, shape (T, k), optional
        Regressors, whose coefficients do not switch.
    switching_lags : int or sequence of int, optional
        With ``"ar"``, the lags whose coefficients switch, counted from 1. All by default.
    mean_grid, sd_grid : array_like, optional
        Shifts of the intercept and of the standard deviation, in the units of `y` and of either
        sign. The defaults are multiples of the null fit's residual standard deviation: 0.1 to 2
        by 0.1 when one parameter switches, and coarser grids when several do.
    ar_grid : array_like or mapping, optional
        Shifts of each switching coefficient, or ``{lag: shifts}``.
    stay_grid : array_like or pair of array_like, optional
        Staying probabilities, for both regimes or for each. By default 0.1 to 0.925 by 0.075
        when one parameter switches, without the pairs whose sum is within 0.25 of one: with such
        nearly independent regimes the bound rejects too often in finite samples. A grid that you
        give is used whole.
    independent : bool
        Whether regimes are independent over time, so that the staying probabilities sum to one.
    variance_floor : float
        The least variance of a regime, as a share of the null fit's.
    method : {"bound", "monte_carlo"}, optional
        Take the p-value from Hansen's bound, or from the statistic on normal samples from the null
        fit. The second suits any grid and is not conservative, but each draw fits the whole grid.
        The default is "monte_carlo" with ``independent=True``, and otherwise "bound".
    bandwidth : int
        The Bartlett bandwidth of the bound, which allows for serial correlation in :math:`q_t`.
        The result's `table` has every bandwidth from 0 to 4, or to this one if it is larger.
    n_sim : int, optional
        Draws: 999 of the bound, or 99 samples.
    rng : int, numpy.random.Generator or None
    n_jobs : int
        Threads; -1 is every core. The result does not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default, a long run does.

    Returns
    -------
    RegimeTestResult
        ``details["estimates"]`` holds the null fit, and both regimes at the grid point that gives
        the statistic.

    References
    ----------
    Hansen, B. E. (1992). The likelihood ratio test under nonstandard conditions: testing the
    Markov switching model of GNP. Journal of Applied Econometrics 7, S61-S82. Erratum (1996), 11,
    195-198.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal(120)
    >>> result = hansen_test(noise + 4 * (np.arange(120) // 15 % 2), lags=0, rng=0)
    >>> result.pvalue, list(result.table.index)
    (0.001, [0, 1, 2, 3, 4])
    """
    lags = check_int("lags", lags)
    parts = check_subset("switching", switching, ("mean", "ar", "variance"))
    chosen = check_switching_lags(switching_lags, lags, "ar" in parts)
    bandwidth = check_int("bandwidth", bandwidth)
    floor = check_float("variance_floor", variance_floor, 0, 1) ** 0.5
    if method is None:
        method = "monte_carlo" if independent else "bound"
    method = check_choice("method", method, tuple(DEFAULT_DRAWS))
    n_sim = check_int("n_sim", DEFAULT_DRAWS[method] if n_sim is None else n_sim, 1)
    count_threads(n_jobs)
    streams = Streams(rng)
    sample = check_sample(y, exog, lags=lags, min_obs=10 + 2 * lags, univariate=True)
    nobs = len(sample.y) - lags
    if bandwidth >= nobs:
        raise ValueError(f"bandwidth must be below the {nobs} observations, not {bandwidth}.")

    null, columns = fit_null(sample.y, sample.exog, lags, chosen)
    grid = build_grid(
        parts,
        chosen,
        null.sd,
        mean_grid=mean_grid,
        sd_grid=sd_grid,
        ar_grid=ar_grid,
        stay_grid=stay_grid,
        independent=independent,
    )
    normals = bound_normals(nobs, max(4, bandwidth), n_sim if method == "bound" else 0, streams)
    surface, bounds, unfinished = search(null, columns, grid, floor, normals, n_jobs, progress)
    statistic = float(surface.max())
    # Relabelling the regimes can give two points one value: rounding must not choose.
    shifts, stay = grid.points([int(np.argmax(surface >= statistic - 1e-7))])
    best = profile(null, columns, shifts, stay, floor)
    notes = _notes(grid, shifts[0], unfinished, at_floor=best.sd.min() < floor * (1 + 1e-6))

    if method == "bound":
        draws, table = bounds[:, bandwidth], _by_bandwidth(statistic, bounds)
        source = f"the bound, at bandwidth {bandwidth}"
        notes.insert(0, "The p-value and the critical values are asymptotic upper bounds.")
        if nearly_independent(grid.stay).any():
            notes.insert(1, UNRELIABLE)
            if nearly_independent(stay)[0] and mc_pvalue(statistic, draws) <= max(LEVELS):
                warn(UNRELIABLE)
    else:
        draws = sample_draws(sample, lags, chosen, grid, floor, n_sim, streams, n_jobs, progress)
        source, table = "samples from the null fit", None
    return RegimeTestResult(
        method="Hansen's standardised likelihood ratio test",
        statistic=statistic,
        pvalue=mc_pvalue(statistic, draws),
        null_distribution=draws,
        nobs=nobs,
        variants=table,
        details={
            "draws_from": source,
            "lags": lags,
            "switching": ", ".join(_describe(part, chosen) for part in parts),
            "grid_points": len(grid),
            "null_loglik": null.loglik(),
            "alternative_loglik": null.loglik() + float(best.ratios.sum()),
            "estimates": _estimates(sample, null, best, chosen, shifts[0], stay[0]),
        },
        notes=(*notes, *tie_cautions(sample, mc_pvalue(statistic, draws))),
    )


def _by_bandwidth(statistic: float, bounds: Array) -> pd.DataFrame:
    table = pd.DataFrame(
        {"statistic": statistic, "pvalue": mc_pvalue(statistic, bounds)},
        index=pd.RangeIndex(bounds.shape[1], name="bandwidth"),
    )
    table[[f"critical {level:.0%}" for level in LEVELS]] = [
        critical_values(column).to_numpy() for column in bounds.T
    ]
    return table


def _describe(part: str, chosen: tuple[int, ...]) -> str:
    names = {"mean": "intercept", "ar": ", ".join(f"lag {lag}" for lag in chosen)}
    return names.get(part, part)


def _estimates(
    sample: Sample,
    null: Whitened,
    best: Profile,
    chosen: tuple[int, ...],
    shifts: Array,
    stay: Array,
) -> pd.DataFrame:
    """The null fit and both regimes, as regressions on a constant and the lags as they are."""
    first = null.natural(best.coef[0])
    second = first.copy()
    second[list(chosen)] += shifts[1:-1]
    second[0] += null.sd * shifts[0] - sample.y.mean() * shifts[1:-1].sum()
    lags = len(first) - 1 - len(sample.exog_names)
    return pd.DataFrame(
        {
            "null": [*null.natural(np.zeros(len(first))), null.sd, np.nan],
            "regime 0": [*first, null.sd * best.sd[0, 0], stay[0]],
            "regime 1": [*second, null.sd * best.sd[0, 1], stay[1]],
        },
        index=[
            "intercept",
            *(f"lag {lag}" for lag in range(1, lags + 1)),
            *sample.exog_names,
            "standard deviation",
            "staying probability",
        ],
    )


def _notes(grid: Grid, shifts: Array, unfinished: int, at_floor: bool) -> list[str]:
    notes = []
    sizes = np.abs(grid.shifts)
    if np.any((np.abs(shifts) == sizes.max(axis=0)) & (np.ptp(sizes, axis=0) > 0)):
        notes.append(
            "The statistic comes from a shift at the grid's edge; a wider grid may raise it."
        )
    if at_floor:
        notes.append("At the grid point that gives the statistic, a variance is at its floor.")
    if grid.skipped:
        notes.append(
            f"{grid.skipped} shifts below {SMALLEST_SHIFT} residual standard deviations cannot be "
            "told from the null, and were left out of the grid."
        )
    if unfinished:
        notes.append(f"The fit had not converged at {unfinished} of the grid's points.")
    return notes
