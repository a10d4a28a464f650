"""The model, and the draws, of the procedure that we recommend for real data."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from regimetest.base.arguments import check_int, check_subset
from regimetest.base.inputs import Array, Sample, lagged, read_sample
from regimetest.models.base import Model
from regimetest.models.fit import Fit
from regimetest.models.linear.ar import SwitchingAR
from regimetest.models.linear.regression import SwitchingRegression
from regimetest.regimes.ratio.draws import Permutation

MOST_LAGS = 4
PER_COEFFICIENT = 10  # observations that each coefficient of an equation needs, to be tried
PARTS = ("mean", "variance", "exog")


class _Usual(tuple[str, ...]):
    """Parts that the user did not choose, so that the regressors may add to them."""


USUAL = _Usual(PARTS[:2])


class LagRule:
    """Schwarz's criterion on the one-regime least-squares fit, for series shaped like `sample`.

    It chooses from 1 to `most` lags, all on the same dates. Without any, a little autocorrelation
    would pass for a persistent regime. Each series is first clipped at its outer deciles, widened
    by the distance between them, since one bad value would hide the autocorrelation of the rest.
    """

    def __init__(self, sample: Sample) -> None:
        q, k = sample.y.shape[1], sample.exog.shape[1]
        room = (
            lags
            for lags in range(1, min(MOST_LAGS, len(sample.y) - 1) + 1)
            if sample.complete(lags).sum() >= PER_COEFFICIENT * (1 + k + lags * q)
        )
        self.sample, self.most = sample, max(room, default=1)
        self.lags = int(self(sample.y[None])[0])

    def __call__(self, y: Array) -> NDArray[np.intp]:
        """The lags (B,) of y (B, T, q)."""
        if self.most == 1:
            return np.ones(len(y), dtype=np.intp)
        rows, q = self.sample.complete(self.most), y.shape[2]
        x, n = self.sample.exog[self.most :][rows], int(rows.sum())
        with np.errstate(all="ignore"):
            low, high = np.quantile(y[:, ~np.isnan(self.sample.y).any(axis=1)], [0.1, 0.9], axis=1)
            reach = np.where(high > low, high - low, np.inf)
            y = np.clip(y, (low - reach)[:, None], (high + reach)[:, None])
            parts = lagged(y, self.most)[:, rows], y[:, self.most :][:, rows]
            columns = np.concatenate([np.broadcast_to(x, (len(y), *x.shape)), *parts], axis=2)
            columns = np.nan_to_num(columns - columns.mean(axis=1, keepdims=True))
            columns /= np.maximum(np.abs(columns).max(axis=1, keepdims=True), 1e-300)
            upper: Any = np.linalg.qr(columns, mode="r")
            left = upper[:, x.shape[1] :, -q:]
            criteria = [
                n * np.linalg.slogdet(left[:, p * q :].swapaxes(1, 2) @ left[:, p * q :])[1]
                + p * q * q * np.log(n)
                for p in range(1, self.most + 1)
            ]
        return 1 + np.argmin(criteria, axis=0)

    @property
    def shocks(self) -> Permutation:
        """Permuted draws on which the rule chooses the lags that it chose on the data."""
        return Permutation(lambda y: self(y) == self.lags)


def sound_peak(fit: Fit) -> Fit:
    """The highest peak with no degenerate regime, or `fit` if there is none.

    The penalty does not stop a date as extreme as 2020Q2 from taking a regime with its own mean.
    Permuted draws keep such a date, so it is no evidence, and the t errors can hold it instead.
    """
    return next((peak for peak in (fit, *fit.peaks) if not peak.degenerate), fit)


def recommended_model(
    y: Any,
    exog: Any = None,
    *,
    lags: int | None = None,
    switching: Any = USUAL,
    missing: str = "raise",
    transitions: Any = "free",
) -> Model:
    r"""The model that `select_regimes` uses when it is given none.

    It has Student-t errors, so that an outlier need not take a regime, and ``penalty=1``, so that
    no variance collapses. Its lags, from 1 to 4, minimise Schwarz's criterion

    .. math:: n \log \det \hat\Sigma_p + p q^2 \log n

    for the one-regime least-squares fit of the q series, with outliers clipped. A short sample is
    offered fewer, so that each coefficient of an equation has ten observations.

    Parameters
    ----------
    y : Series, DataFrame, array or list, shape (T,) or (T, q)
    exog : shape (T,) or (T, k), optional
    lags : int, optional
        In place of the rule.
    switching : any of "mean", "variance" and "exog"
        By default the mean, the variance and the slopes on `exog`. Those on dummies and on a
        linear trend stay common, and so do all if each would have under ten observations a regime.
    missing : {"raise", "skip"}
    transitions : {"free", "adjacent", "forward"}
        As for `SwitchingAR`.

    Returns
    -------
    SwitchingAR or SwitchingRegression
        Up to one lag, Hamilton's form, whose mean moves at once. With more, or with slopes that
        switch, the intercept form, whose cost does not grow as ``regimes ** lags``.

    References
    ----------
    Schwarz (1978), Annals of Statistics 6, 461-464.

    Examples
    --------
    >>> import regimetest as rt
    >>> model = rt.recommended_model(rt.datasets.load("hamilton_gnp"))
    >>> model.lags, model.distribution, model.penalty
    (1, 't', 1.0)
    """
    sample = read_sample(y, exog, missing=missing)
    lags = LagRule(sample).lags if lags is None else check_int("lags", lags)
    parts = check_subset("switching", switching, PARTS)
    options: dict[str, Any] = {"distribution": "t", "penalty": 1}
    options |= {"missing": missing, "transitions": transitions}
    if "exog" in parts and not sample.exog_names:
        raise ValueError("switching has 'exog', but there are no regressors. Give exog.")
    if switching is USUAL and (slopes := _random_regressors(sample)):
        parts = PARTS
        if len(slopes) < len(sample.exog_names):
            options["switching_exog"] = slopes
    if lags <= 1 and "exog" not in parts:
        return SwitchingAR(lags, parts, **options)
    return SwitchingRegression(lags, [p.replace("mean", "intercept") for p in parts], **options)


def _random_regressors(sample: Sample) -> tuple[int, ...]:
    """The regressors that are no dummy and no linear trend, if the sample can bear their slopes."""
    columns = []
    for number, column in enumerate(sample.exog.T):
        steps = np.diff(column)
        trend = np.nanstd(steps) <= 1e-6 * abs(np.nanmean(steps))
        if len(np.unique(column[~np.isnan(column)])) > 2 and not trend:
            columns.append(number)
    enough = sample.complete(0).sum() >= 2 * PER_COEFFICIENT * (1 + len(columns))
    return tuple(columns) if enough else ()
