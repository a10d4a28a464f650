"""Date recessions in one series of growth rates, or in several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_int
from regimetest.base.calendar import check_dates, with_absent_dates
from regimetest.base.frames import as_pandas
from regimetest.base.inputs import (
    Sample,
    check_finite,
    column_numbers,
    quiet_levels,
    read_table,
    warn_if_levels,
)
from regimetest.base.messages import Caution, warn
from regimetest.base.spells import Calendar
from regimetest.models.fit import Fit
from regimetest.models.linear.ar import SwitchingAR
from regimetest.regimes.cycles.index import common_signs, dates_per_year, drift, standardized
from regimetest.regimes.cycles.result import Cycles

MODEL = SwitchingAR(0, "mean", penalty=1, missing="skip")
STARTS = 64
FEWEST = 20  # values of each series
GROWING = 0.1  # median growth, in robust standard deviations, of a series that trends upward
SPELLS = 10.0  # twice the log-likelihood that the chain must gain over regimes drawn independently
COMMON = 0.4  # the share of the dates beyond which the low regime is too common for recessions


def date_cycles(
    growth: object,
    *,
    countercyclical: Sequence[str | int] | str | None = None,
    periods_per_year: int | None = None,
) -> Cycles:
    r"""Recession probabilities, peaks and troughs. It describes the data, and tests nothing.

    Each series loses its centred ten-year moving median, so that a slowing trend is no recession.
    It is clipped at three robust standard deviations, so that 2020 is one recession among others,
    and scaled to unit variance. The index :math:`x_t` is the mean of the series that have a value
    at t. Its model has two means and one variance, so that a fall in volatility is no regime:

    .. math:: x_t = \mu_{s_t} + e_t, \qquad e_t \sim N(0, \sigma^2), \qquad \mu_0 < \mu_1.

    Regime 0 of the Markov chain :math:`s_t` is recession. The fit has ``penalty=1``. These settings
    were chosen on US GDP and four US coincident series, with the NBER's dates in view. The fit
    itself sees no reference dates, and gives the same result each time.

    Parameters
    ----------
    growth : Series, DataFrame or array, shape (T,) or (T, q)
        Growth from one month or quarter to the next, such as ``100 * np.log(levels).diff()``, or
        the changes of a rate. A series may start late, end early or have gaps. One with fewer than
        20 values is left out, with a note.
    countercyclical : names or numbers of columns, optional
        The series that rise in recessions; ``[]`` for none. By default the series are signed to
        move together. Those that trend upward are then taken to fall in recessions; if none does,
        recession is the rarer regime.
    periods_per_year : int, optional
        By default it is read from the dates. Data without dates are taken to be quarterly.

    Returns
    -------
    Cycles
        With `probability`, `filtered`, `turning_points`, `score` and `plot`.

    Warns
    -----
    UserWarning
        If the data show no cycle to date, or the low regime is too common to be recession.

    References
    ----------
    Hamilton (1989), Econometrica 57, 357-384. Chauvet and Piger (2008), Journal of Business and
    Economic Statistics 26, 42-49.

    Examples
    --------
    >>> import regimetest as rt
    >>> cycles = rt.date_cycles(rt.datasets.load("us_macro"))
    >>> bool(cycles.probability["2008-10-01"] > 0.99), bool(cycles.probability["2005-01-01"] < 0.01)
    (True, True)
    """
    table, dates, short = _read(growth)
    notes = [f"{name} was left out: it has fewer than {FEWEST} values." for name in short]
    if periods_per_year is not None:
        periods_per_year = check_int("periods_per_year", periods_per_year, 1)
    elif dates is not None:
        periods_per_year = dates_per_year(dates)
    else:
        periods_per_year = 4
        notes.append("The data have no dates, and were taken as quarterly: see periods_per_year.")
    scores = standardized(table, periods_per_year)
    for name in scores.columns[scores.isna().all()]:
        raise ValueError(f"The series {name!r} never leaves its trend, so it has no cycle to date.")
    if countercyclical is None:
        signs = _oriented(table, scores, common_signs(scores, periods_per_year))
    else:
        chosen = [countercyclical] if isinstance(countercyclical, str | int) else countercyclical
        signs = pd.Series(1, table.columns)
        signs[signs.index.isin(_named(chosen, growth))] = -1
    fit = _fit(scores * signs)
    doubts = _doubts(fit)
    for doubt in doubts:
        warn(doubt)
    turned = tuple(signs.index[signs < 0])
    return Cycles(fit, table, turned, (*doubts, *notes, *_latest(table)))


def _read(growth: object) -> tuple[pd.DataFrame, pd.Index | None, list[str]]:
    """The series on a full calendar, their dates if any, and those too short to use."""
    values, index, names = read_table(as_pandas(growth, years=True), "growth")
    if not names:
        raise ValueError("growth has no columns.")
    check_finite(np.where(np.isnan(values), 0.0, values), index, names, "growth")
    dates = check_dates(index, "growth")
    full, rows = with_absent_dates(index, dates)
    table = pd.DataFrame(values, rows, list(names)).reindex(range(len(full)))
    short = [name for name in names if table[name].count() < FEWEST]
    if len(short) == len(names):
        raise ValueError(
            f"growth is too short: its longest series has {table.count().max()} values, and dating "
            f"needs at least {FEWEST}. Give more data."
        )
    table = table.drop(columns=short)
    for name, column in table.items():
        if column.min() == column.max():
            raise ValueError(f"The series {name!r} is constant, so it has no cycle to date.")
        seen = np.flatnonzero(column.notna())
        if table.shape[1] > 1 and np.median(np.diff(seen)) > 1:
            raise ValueError(
                f"The series {name!r} is less frequent than the dates of growth. Bring all the "
                "series to one frequency and the same dates first, as levels.resample('QS').mean() "
                "does."
            )
    span = slice(table.first_valid_index(), table.last_valid_index())
    table = table.loc[span].set_axis(full[table.loc[span].index])
    no_regressors = np.empty((len(table), 0))
    warn_if_levels(Sample(table.to_numpy(), no_regressors, table.index, tuple(table.columns), ()))
    return table, dates, short


def _named(chosen: Sequence[str | int], growth: object) -> list[str]:
    """The names of series that are given by name or by number."""
    names = read_table(as_pandas(growth, years=True), "growth")[2]
    try:
        return [names[i] for i in column_numbers("countercyclical", chosen, names)]
    except ValueError as error:
        raise ValueError(str(error).replace("the regressors", "the series")) from None


def _fit(scores: pd.DataFrame) -> Fit:
    with quiet_levels():
        model, sample = MODEL.family.prepare(scores.mean(axis=1).rename("Index"), None, 2)
    return model.fit_sample(sample, 2, n_starts=STARTS, rng=0)


def _oriented(growth: pd.DataFrame, scores: pd.DataFrame, signs: pd.Series) -> pd.Series:
    """`signs` or their opposites: those under which the index falls in recessions."""
    growing = drift(growth) > GROWING
    if votes := signs[growing].sum():
        return signs * np.sign(votes)
    low_share = _fit(scores * signs).smoothed[0].mean()
    return -signs if low_share > 1 - COMMON else signs


def spell_evidence(fit: Fit) -> float:
    """Twice the log-likelihood that the chain gains over the same regimes drawn independently.

    Skewness and fat tails favour two means too, but only spells in time favour the chain.
    """
    shares = fit.smoothed.mean().to_numpy()
    scattered = replace(fit.params, transition=np.tile(shares, (2, 1)))
    return 2 * (fit.loglik - Fit(fit.model, scattered, fit.sample, True).loglik)


def _doubts(fit: Fit) -> list[str]:
    """Reasons not to read the low regime as recessions."""
    share = fit.smoothed[0].mean()
    lasting = np.trace(fit.params.transition) > 1
    if not lasting or spell_evidence(fit) < SPELLS:
        text = (
            "The data show no clear cycle to date: their low values hardly come in spells more "
            "than by chance. Do not read the probabilities as recessions. A longer sample or "
            "more series may help."
        )
        return [Caution(text, "no cycle")]
    if share > COMMON:
        text = (
            f"The low regime holds {share:.0%} of the dates, too many for recessions. Read it as "
            "growth below trend, which a series that is merely autocorrelated also shows."
        )
        return [Caution(text, "slow growth")]
    return []


def _latest(growth: pd.DataFrame) -> list[str]:
    """A note of the series that the last date lacks."""
    late = growth.columns[growth.iloc[-1].isna()]
    if late.empty:
        return []
    last = Calendar.of(growth.index).labels[-1]
    return [f"The last date, {last}, lacks {', '.join(late)}: it rests on the other series."]
