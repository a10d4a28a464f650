"""Tests of a fit of any family, on its one-step forecast residuals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from regimetest.base.arguments import check_float, check_int
from regimetest.base.inputs import Array
from regimetest.base.montecarlo import allowed_exceedances, mc_pvalue
from regimetest.base.summary import Reportable, Summary
from regimetest.models.bootstrap import bootstrap
from regimetest.models.laws import Law, StudentT
from regimetest.models.markov import histories
from regimetest.models.params import Params

TESTS = {
    "autocorrelation": "The residuals are autocorrelated",
    "ARCH": "Volatility clusters more than the fit allows",
    "error law": "The residuals are skewed or have other tails than the model's",
}
JOINT = "all series"


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Reportable):
    """Tests that the one-step forecast residuals are independent and standard normal.

    Attributes
    ----------
    table : DataFrame
        `statistic` and `pvalue`, with a row for each test; for several series, for each
        (test, series), with the joint test first.
    residuals : DataFrame
        The normal score of each observation in its forecast distribution; NaN at a gap.
    model : str
    lags, n_sim : int
    cures : dict
        For each test, what to try if it rejects.
    notes : tuple of str
    """

    table: pd.DataFrame
    residuals: pd.DataFrame
    model: str
    lags: int
    n_sim: int
    cures: dict[str, str]
    notes: tuple[str, ...] = ()

    @property
    def autocorrelations(self) -> pd.DataFrame:
        """Of the residuals and of their squares, by lag."""
        z, index = self.residuals.to_numpy(), pd.RangeIndex(1, self.lags + 1, name="lag")
        parts = {}
        for name, values in (("residuals", z), ("squares", z * z)):
            own = np.diagonal(_covariances(values, self.lags)[0], axis1=1, axis2=2)
            parts[name] = pd.DataFrame(own[1:] / own[0], index, self.residuals.columns)
        return pd.concat(parts, axis=1)

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table.copy()

    def summary(self, level: float = 0.05) -> Summary:
        """The tests, and what those that reject at `level` suggest."""
        level = check_float("level", level, 0, 1)
        facts = {
            "Model": self.model,
            "Observations": len(self.residuals.dropna()),
            "Lags tested": self.lags,
            "Simulated draws": self.n_sim,
        }
        pvalues = self.table["pvalue"].groupby(level="test", sort=False).first()
        start = f"At the {100 * level:g}% level"
        findings = [f"{TESTS[t]}: {self.cures[t]}." for t in pvalues.index[pvalues <= level]]
        if allowed_exceedances(level, self.n_sim) < 0:
            verdict = f"{start}, {self.n_sim} draws are too few ever to reject. Raise n_sim."
        elif findings:
            verb = "rejects" if len(findings) == 1 else "reject"
            verdict = f"{start}, {len(findings)} of the three tests {verb}."
        else:
            verdict = f"{start}, none of the three tests rejects the fit."
        if self.residuals.shape[1] > 1:
            verdict += " This goes by the joint tests; the others show where a fault lies."
        notes = verdict, *findings, *self.notes
        return Summary("Residual diagnostics", facts, {"Tests": self.table}, notes)

    def plot(self, *, ax: Any = None) -> Any:
        """Each series' residuals by date, their correlograms and their normal quantile plot.

        `ax` has four Axes for each series, in that order.
        """
        from regimetest.report.diagnostics import plot_residuals

        return plot_residuals(self.residuals, self.autocorrelations, ax)


def diagnose(
    fit: Any, lags: int | None = None, *, n_sim: int = 99, rng: Any = 0, n_jobs: int = -1
) -> Diagnostics:
    r"""Test a fit for autocorrelation, remaining ARCH and a wrong error law.

    .. math:: z_t = \Phi^{-1}\big(F(y_t \mid y_{t-1}, y_{t-2}, \dots)\big)

    F is the forecast distribution, a mixture over the regimes, so under the model the z are
    independent and standard normal, whatever the family and the error law. With several series,
    each is also conditioned on those before it at the same date. The statistics are Ljung and
    Box's of z and of its square (Hosking's, jointly), and Jarque and Bera's. Estimation takes them
    far from their chi-squared limits, so the p-values come from series that are drawn from the fit
    and fitted again. After `fit.apply`, the parameters are taken as known.

    Parameters
    ----------
    fit : Fit
    lags : int, optional
        Autocorrelations to test: by default 10, or a fifth of the observations if that is less.
    n_sim : int
    rng : int, Generator or None
    n_jobs : int

    Returns
    -------
    Diagnostics

    References
    ----------
    Smith (2008), Journal of Time Series Analysis 29, 629-652. Kalliovirta (2012), Econometrics
    Journal 15, 358-393.

    Examples
    --------
    >>> import regimetest as rt
    >>> fit = rt.SwitchingAR(lags=1).fit(rt.datasets.load("sp500")[:1000], regimes=1)
    >>> float(fit.diagnostics(n_sim=19).table.loc["ARCH", "pvalue"])
    0.05
    """
    count = max(min(10, fit.nobs // 5), 1) if lags is None else check_int("lags", lags, 1)
    n_sim, names = check_int("n_sim", n_sim, 1), list(fit.sample.names)
    if fit.nobs < 2 * count + len(names) + 2:
        raise ValueError(
            f"{fit.nobs} observations are too few to test {count} autocorrelations. "
            "Lower lags, or use a longer sample."
        )
    if not np.isfinite(fit.loglik):
        raise ValueError("The data have zero likelihood at these parameters: nothing to test.")
    z = forecast_residuals(fit)
    observed = statistics(z, count)

    def of_draw(refit: Any, _: object) -> Array:
        return statistics(forecast_residuals(refit)[-len(z) :], count)

    draws = bootstrap(replace(fit, carried=0), of_draw, n_sim, rng, n_jobs)
    index: pd.Index = pd.Index(list(TESTS), name="test")
    if len(names) > 1:
        codes = list(np.indices((len(TESTS), len(names) + 1)).reshape(2, -1))
        index = pd.MultiIndex([index, [JOINT, *names]], codes, names=["test", "series"])
    table = pd.DataFrame({"statistic": observed, "pvalue": mc_pvalue(observed, draws)}, index)
    failed = int(np.isnan(draws).any(axis=1).sum())
    notes = (f"{failed} draws failed, and count against rejection.",) if failed else ()
    residuals = pd.DataFrame(z, fit.sample.index[-len(z) :], names)
    return Diagnostics(table, residuals, repr(fit.model), count, n_sim, _cures(fit), notes)


def forecast_residuals(fit: Any) -> Array:
    """The normal scores (n, q) of the observations in their forecast laws; NaN at a gap."""
    family, sample, params = fit.model.family, fit.sample, fit.params
    used, q = family.used(sample), sample.y.shape[1]
    shocks = family.densities(sample, params).shocks[used]
    with np.errstate(divide="ignore"):
        log_chance = np.log(family.predicted(sample, params)[used])
    below, density = _conditional_laws(shocks, family.law, params)
    weights = np.repeat(log_chance[..., None], q, axis=2)
    if q > 1:  # the earlier series of a date are news about its regime
        roots = np.linalg.cholesky(family.dynamics(params).variance)
        now = histories(fit.regimes, family.depth + 1)[:, 0]
        density = density - np.log(np.diagonal(roots, axis1=1, axis2=2))[now]
        weights[..., 1:] += density.cumsum(axis=2)[..., :-1]
    # Each tail is summed by itself, so that an outlier keeps its size.
    total = np.logaddexp.reduce(weights, axis=1)
    lower, upper = (np.logaddexp.reduce(weights + tail, axis=1) - total for tail in below)
    z = np.full((len(used), q), np.nan)
    z[used] = np.sign(upper - lower) * special.ndtri_exp(np.minimum(lower, upper))
    return z[max(fit.carried - family.lags, 0) :]


def statistics(z: Array, lags: int) -> Array:
    """Each test's statistics on z (n, q): the joint one if q > 1, then one for each series."""
    q, rows = z.shape[1], []
    for values in (z, z * z):
        covariances, pairs = _covariances(values, lags)
        n, own = pairs[0], np.diagonal(covariances, axis1=1, axis2=2)
        weights, inverse = n * (n + 2) / np.maximum(pairs[1:], 1), np.linalg.pinv(covariances[0])
        squares = (inverse @ covariances[1:] @ inverse * covariances[1:]).sum(axis=(1, 2))
        rows.append([weights @ squares, *weights @ (own[1:] / own[0]) ** 2])
    scaled = (z - np.nanmean(z, axis=0)) / np.nanstd(z, axis=0)
    skewness, kurtosis = (np.nanmean(scaled**power, axis=0) for power in (3, 4))
    shape = n * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    return np.array([*rows, [shape.sum(), *shape]])[:, int(q == 1) :].ravel()


def _cures(fit: Any) -> dict[str, str]:
    """Only what the model does not have yet."""
    linear = hasattr(fit.model.family, "dynamics")
    variance = ["a switching variance"] if linear and "variance" not in fit.model.switching else []
    garch = ["SwitchingGARCH"] if linear and fit.sample.y.shape[1] == 1 else []
    fat = "try distribution='t', and " if fit.model.distribution == "normal" else ""
    return {
        "autocorrelation": "try more lags" if linear else "fit an autoregression's residuals",
        "ARCH": f"try {' or '.join([*variance, 'another regime', *garch])}",
        "error law": f"{fat}look for outliers in the plot",
    }


def _covariances(values: Array, lags: int) -> tuple[Array, Array]:
    """Autocovariances (lags + 1, q, q) with one divisor, and the pairs of dates behind each."""
    seen, x = ~np.isnan(values[:, 0]), np.nan_to_num(values - np.nanmean(values, axis=0))
    shifts = [(slice(lag, None), slice(len(x) - lag)) for lag in range(lags + 1)]
    pairs = np.array([(seen[late] & seen[early]).sum() for late, early in shifts], dtype=float)
    return np.array([x[late].T @ x[early] for late, early in shifts]) / pairs[0], pairs


def _conditional_laws(shocks: Array, law: Law, params: Params) -> tuple[list[Array], Array]:
    """The log chances of less and of more than each shock, given the earlier series' shocks.

    Also its log density, less a constant of the series.
    """
    if type(law) not in (Law, StudentT):
        if shocks.shape[2] > 1:
            raise ValueError("With an error law of your own, the diagnostics take one series.")
        # A law sees only squares, so it is symmetric.
        tails = [np.maximum(law.cdf(params, sign * shocks), 1e-300) for sign in (1, -1)]
        return [np.log(tail) for tail in tails], np.zeros_like(shocks)
    if (df := params.df) is None:
        return [special.log_ndtr(shocks), special.log_ndtr(-shocks)], -0.5 * shocks * shocks
    squares, degrees = shocks * shocks, float(df) + np.arange(shocks.shape[2])
    earlier = np.pad(squares.cumsum(axis=2)[..., :-1], ((0, 0), (0, 0), (1, 0)))
    scale = np.sqrt((float(df) - 2 + earlier) / degrees)
    t = shocks / scale
    far = np.maximum(special.stdtr(degrees, -np.abs(t)), 1e-300)
    tails = [np.where(sign * t < 0, np.log(far), np.log1p(-far)) for sign in (1, -1)]
    return tails, -(degrees + 1) / 2 * np.log1p(t * t / degrees) - np.log(scale)
