"""Say what switches in one series."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import read_sample, warn_if_levels
from regimetest.base.messages import Caution
from regimetest.base.montecarlo import Streams, allowed_exceedances
from regimetest.base.parallel import count_threads
from regimetest.base.sequential import sequential_rule
from regimetest.base.spells import Calendar
from regimetest.regimes.switches.decide import (
    Outcome,
    Tester,
    moves_slowly,
    settle_mean,
    settle_volatility,
)
from regimetest.regimes.switches.fits import garch_fit, mean_fit
from regimetest.regimes.switches.result import Switches
from regimetest.regimes.switches.series import Prepared, prepare

SHORT = 100  # dates
PER_REGIME = 20  # dates that each regime needs, to be tried
WANDERS = 3.0  # a series' deviation over its shocks': that of a first autocorrelation of 0.94


def what_switches(
    y: Any,
    exog: Any = None,
    *,
    level: float = 0.05,
    max_regimes: int = 4,
    lags: int | None = None,
    seasons: str | None = "auto",
    missing: str = "skip",
    max_sim: int | None = None,
    rng: Any = None,
    n_jobs: int = -1,
) -> Switches:
    r"""Test whether a series has regimes in its mean, regimes of volatility, or only clustering.

    .. math:: y_t = c_{m_t} + \sum_j \phi_j y_{t-j} + \beta' x_t + \sigma_t e_t

    **The mean.** One regime is tested against more, then two, and so on. Both sides have long lags,
    and a separate chain for :math:`\sigma_t`. A draw keeps each shock's size at its date and
    permutes the signs, so no change in volatility is evidence.

    **The volatility.** A constant one is tested by permuting the shocks. If it is rejected, two
    accounts are tested against each other: regimes, and the smooth GJR-GARCH and stochastic
    volatility. The answer is the one that is left, "both" if neither is, and "undecided" if both
    are. Each test draws until its decision is settled.

    Parameters
    ----------
    y : Series, array or list, shape (T,)
        Growth rates or returns, of at least 40 dates. A few values that lie seven robust
        deviations from their neighbours are left out, and named.
    exog : shape (T,) or (T, k), optional
        Regressors, without a constant. Their slopes do not switch.
    level : float
        Of each test.
    max_regimes : int
        For the mean, and for the variance.
    lags : int, optional
        The longest lag in the tests of the mean. By default it is 8 from 80 dates on, 16 from 400,
        and 32 from 1,200. Fewer find smaller breaks, but take a drifting mean for regimes.
    seasons : {"auto", None}
        Whether to look for a fixed seasonal pattern, and add dummies for it.
    missing : {"skip", "raise"}
    max_sim : int, optional
        The most draws of a test: by default 999, or more below the 5% level.
    rng : int, Generator or None
    n_jobs : int
        Threads, which do not change the result.

    Returns
    -------
    Switches
        With `mean_regimes`, `volatility`, `conclusion`, `cautions`, `table`, `fit` and `plot`.

    References
    ----------
    Cox (1961), Tests of separate families of hypotheses, Fourth Berkeley Symposium 1, 105-123.
    Dufour (2006), Journal of Econometrics 133, 443-477.

    Examples
    --------
    >>> import regimetest as rt
    >>> found = rt.what_switches(rt.datasets.load("nile"), rng=0)
    >>> found.headline
    '2 regimes in the mean; no evidence that the volatility changes.'
    >>> found.regime_table["dates"].tolist()
    ['1899 to 1970', '1871 to 1898']
    """
    tester = make_tester(level, max_sim, rng, n_jobs)
    max_regimes = check_int("max_regimes", max_regimes, 2)
    lags = None if lags is None else check_int("lags", lags)
    if seasons is not None:
        check_choice("seasons", seasons, ("auto",))
    sample = read_sample(y, exog, missing=missing)
    series = prepare(sample, lags, seasons is not None)
    warn_if_levels(sample)
    design = series.design
    most = min(max_regimes, max(int(design.seen.sum()) // PER_REGIME, 2))

    null = settle_mean(series.filled, design, most, tester)
    count = null.smoothed.shape[1]
    if count == 1 and len(design.spans) > 1:
        moves_slowly(series.filled, design, tester)
    volatility = settle_volatility(null.shocks, series.informative[design.first :], most, tester)

    linear = mean_fit(series, null, volatility)
    garch = garch_fit(linear, volatility) if volatility.verdict in ("clustering", "both") else None
    table = pd.DataFrame(tester.outcomes).set_index(["part", "null"]).drop(columns="settled")
    given = pd.Series(sample.y[:, 0], sample.index, name=sample.names[0])
    outliers = sample.index[series.outliers]
    found = Switches(count, volatility.verdict, table, linear, garch, given, outliers, tester.level)
    cautions = tuple(_cautions(found, series, tester.outcomes))
    return replace(found, cautions=cautions, notes=tuple(_notes(found, series)))


def make_tester(level: float, max_sim: int | None, rng: Any, n_jobs: int) -> Tester:
    """A `Tester`, once it is clear that it can reject."""
    level = check_float("level", level, 0, 1)
    rule = sequential_rule(level, None if max_sim is None else check_int("max_sim", max_sim, 1))
    if allowed_exceedances(level, rule.looks[-1]) < 0:
        raise ValueError(f"{max_sim} draws can never reject at level {level}. Raise max_sim.")
    return Tester(level, rule, Streams(rng), count_threads(n_jobs))


def _cautions(found: Switches, series: Prepared, outcomes: list[Outcome]) -> Iterator[Caution]:
    for test in outcomes:
        if (
            not test.settled
            and test.part in ("mean", "volatility")
            and test.pvalue < 3 * found.level
            and test.draws >= 199
        ):
            yield Caution.with_cure(
                f"The test of the {test.part} ({test.null}) is borderline: p = {test.pvalue:.3f} "
                f"after {test.draws} draws, so other draws could decide otherwise.",
                "borderline",
                "Raise max_sim to settle it.",
            )
    if not found.outliers.empty:
        dates = Calendar.of(found.series.index).name(series.outliers)
        yield Caution.with_cure(
            f"The tests and the fit leave out {dates}, as lying far from the neighbouring values, "
            "and say nothing of what happened then.",
            "outliers",
            "Check the data there; a dummy in exog keeps such a date in.",
        )
    if series.step and found.volatility != "constant":
        yield Caution(
            f"The values come in steps of {series.step:.6g}, with many ties. The variance of "
            "counts moves with their mean, so a change in the mean can show in the volatility.",
            "discrete",
        )
    linear = found.mean_fit
    spread = (found.paths["series"] - found.paths["mean"])[series.design.seen].abs().median()
    if not linear.sample.exog_names and spread > WANDERS * linear.residuals.abs().median():
        yield Caution.with_cure(
            "The series wanders or trends, so a regime's average says only where it was then, and "
            "shocks that grow with its level can pass for a change in volatility.",
            "wandering",
            "Try its changes or growth rates.",
        )
    if (count := int(series.design.seen.sum())) < SHORT:
        yield Caution(f"With only {count} observations, the tests have little power.", "short")
    for fit in filter(None, (linear, found.garch_fit)):
        if not fit.converged:
            yield Caution(f"The fit of {fit.model!r} did not converge.", "not converged")
    for part, regime in found.regime_table.query("spells == 0").index:
        yield Caution(
            f"The {regime} regime of the {part} is never the most probable.", "degenerate"
        )


def _notes(found: Switches, series: Prepared) -> Iterator[str]:
    longest = max((far for _, far in series.design.spans), default=0)
    yield (
        f"The tests of the mean allow for lags up to {longest}. For the fit, Schwarz's criterion "
        f"chose {found.mean_fit.model.family.lags}."
    )
    if series.seasons:
        yield (
            f"The series has a fixed seasonal pattern, by {series.seasons.name}. Dummies for it "
            "are among the regressors."
        )
    if gaps := int((~series.design.seen & ~series.outliers).sum()):
        yield f"Dates with a missing value, which were skipped: {gaps}."
    if series.step:
        yield f"To break ties, the tests and the fit add uniform noise of width {series.step:.6g}."
    if heaped := int((series.design.seen & ~series.informative).sum()):
        yield f"The tests of the volatility pass over {heaped} scattered dates with the same value."
    if found.garch_fit and found.mean_regimes > 1:
        yield "In the fit, a chain stands in for the clustering. garch_fit models its shocks."
