"""The library's own fits that match an answer, climbed from the tests' rough ones."""

from typing import Any

import numpy as np

from regimetest.base.inputs import Array, Sample, lagged
from regimetest.models.fit import Fit
from regimetest.models.garch.family import GARCHParams, SwitchingGARCH
from regimetest.models.linear.regression import RegressionParams, SwitchingRegression
from regimetest.regimes.switches.decide import Volatility
from regimetest.regimes.switches.mean import MeanNull
from regimetest.regimes.switches.series import Prepared
from regimetest.regimes.switches.volatility import Garch, Mixed, Regimes

MOST_LAGS = 8
KEPT = 0.7  # the least share of the dates that the lags must leave, where there are gaps
DF = 8.0  # of the starts


def mean_fit(series: Prepared, null: MeanNull, volatility: Volatility) -> Fit:
    """The regression with the mean's regimes, and a chain for the variance if that needs one."""
    M = null.smoothed.shape[1]
    V = {"constant": 1, "clustering": min(M, 2)}.get(volatility.verdict, volatility.regimes.K)
    lags, slopes, errors = _choose_lags(series, null)
    levels, moves = np.ones(1), np.ones((1, 1))
    if V > 1:
        (levels,), _, (moves,), _ = Regimes(V).parts(volatility.peaks[Regimes(V).name][None])
    start = RegressionParams(
        np.repeat(slopes[:M], V),
        np.tile(slopes[M : M + lags], (M * V, 1)),
        np.tile(levels, M) * (1.25 * np.abs(errors).mean()) ** 2,
        np.kron(*(m / m.sum(axis=1, keepdims=True) for m in (null.fit.mean_moves[0], moves))),
        np.tile(slopes[M + lags :], (M * V, 1)),
        df=DF,
    )
    options: dict[str, Any] = {"distribution": "t", "penalty": 1}
    if not series.design.seen.all():
        options["missing"] = "skip"
    if M > 1 and V > 1:
        model, joint = SwitchingRegression(lags, chains="by_part", **options).sized((M, V))
    else:
        parts = "intercept" if M > 1 else "variance"
        model, joint = SwitchingRegression(lags, parts, **options), M * V
    return model.fit_sample(series.sample, joint, start, rng=0)


def _choose_lags(series: Prepared, null: MeanNull) -> tuple[int, Array, Array]:
    """Schwarz's lags given the mean's regimes, with the weighted slopes and the errors."""
    sample, first = series.sample, series.design.first
    longest = max((far for _, far in series.design.spans), default=0)
    room = range(min(longest, MOST_LAGS) + 1)
    most = max(p for p in room if sample.complete(p).sum() >= KEPT * sample.complete(0).sum())
    regimes = np.pad(null.smoothed, ((first, 0), (0, 0)), "edge")[most:]
    # A large shock counts for less, as under the t law.
    scale = np.pad(np.hypot(null.spread, null.shocks / null.unit / 3), (first, 0), "edge")[most:]
    rows, y, past = sample.complete(most), sample.y[most:, 0], lagged(sample.y, most)
    n, candidates = rows.sum(), []
    for lags in range(most + 1):
        x = np.hstack([regimes, past[:, :lags], sample.exog[most:]])[rows] / scale[rows, None]
        norms = np.linalg.norm(x, axis=0) + 1e-300
        slopes = np.linalg.lstsq(x / norms, (y / scale)[rows])[0] / norms
        errors = (y / scale)[rows] - x @ slopes
        schwarz = n * np.log(errors @ errors) + lags * np.log(n)
        candidates.append((schwarz, lags, slopes, errors * scale[rows]))
    return min(candidates)[1:]


def garch_fit(linear: Fit, volatility: Volatility) -> Fit:
    """GJR-GARCH of what `linear`'s mean leaves, with gaps closed; two regimes for "both"."""
    shocks, name = linear.residuals.dropna(), linear.sample.names[0]
    if is_level(linear):
        shocks += linear.params.intercept[0]
    else:
        name = f"shocks of {name}"
    sample = Sample(
        shocks.to_numpy()[:, None], np.empty((len(shocks), 0)), shocks.index, (name,), ()
    )
    (level,), _, _, ((beta, rise, fall),) = Garch().parts(volatility.peaks[Garch.name][None])
    unit = (1.25 * (shocks - shocks.median()).abs().mean()) ** 2
    known = {"mean": shocks.median(), "df": DF}
    start = GARCHParams(unit * level * (1 - beta), rise, beta, gamma=fall - rise, **known)
    if volatility.verdict == "both":
        (levels,), _, (moves,), ((beta, alpha, _),) = Mixed().parts(
            volatility.peaks[Mixed.name][None]
        )
        start = GARCHParams(unit * levels * (1 - beta), alpha, beta, moves, gamma=0.0, **known)
    model = SwitchingGARCH(distribution="t", mean="constant", asymmetric=True)
    return model.fit_sample(sample, start.regimes, start, rng=0)


def is_level(linear: Fit) -> bool:
    """Whether the mean is one constant, with no lag or regressor."""
    plain = not linear.model.family.lags and not linear.sample.exog_names
    return plain and np.ptp(linear.params.intercept) == 0
