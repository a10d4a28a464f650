"""Every data set: where it comes from, its sample, and what stands in for it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from regimetest.datasets import bundled


def growth(levels: pd.DataFrame) -> pd.DataFrame:
    """100 times the change in the logarithm."""
    return 100 * levels.apply(np.log).diff().iloc[1:]


def weekly_close(daily: pd.DataFrame) -> pd.DataFrame:
    """The last close of each Monday-to-Sunday week, labelled by its Monday."""
    return daily.dropna().resample("W-MON", closed="left", label="left").last()


def weekly_returns(daily: pd.DataFrame) -> pd.DataFrame:
    """Growth of the weekly close."""
    return growth(weekly_close(daily))


def log_first(table: pd.DataFrame) -> pd.DataFrame:
    """The logarithm of the first column, beside the second."""
    response, covariate = table.columns
    return pd.DataFrame({f"log {response}": np.log(table[response]), covariate: table[covariate]})


@dataclass(frozen=True)
class Entry:
    """How to get one data set.

    The raw table comes from `installed`, or else has a column for each item of `series`, which
    maps our name to a FRED id and to the snapshot file of that name. A cross-section is the one
    snapshot `file`, and `series` then names its columns. The raw table is cut to `span`, must
    give `nobs` rows after `transform`, and is not on FRED unless `on_fred`. `vintage` is a day
    on which FRED's figures were near the paper's; a series that is not revised has none.
    """

    title: str
    publisher: str
    nobs: int
    transform: Callable[[pd.DataFrame], pd.DataFrame] = pd.DataFrame.copy
    span: tuple[str, str] | None = None
    installed: Callable[[], pd.DataFrame] | None = None
    series: dict[str, str] = field(default_factory=dict)
    file: str | None = None
    on_fred: bool = True
    stand_in: "Entry | None" = None
    vintage: str | None = None


def _us_macro(title: str, nobs: int = 202, start: str = "1959-01", **columns: str) -> Entry:
    publisher = "BEA, from statsmodels"
    read = partial(bundled.macro, **columns)
    return Entry(title, publisher, nobs, growth, (start, "2009-09"), read)


def _four_countries(title: str, ids: list[str], vintage: str, stand_in: Entry) -> Entry:
    series = dict(zip(["US", "Canada", "UK", "Germany"], ids))
    title, span = f"{title} in the US, Canada, the UK and Germany", ("1984-10", "2022-12")
    return Entry(title, "OECD", 152, growth, span, None, series, stand_in=stand_in, vintage=vintage)


def _nasdaq(what: str, transform: Callable[[pd.DataFrame], pd.DataFrame], lost: int) -> Entry:
    title = f"Nasdaq Composite, weekly {what}"
    read = partial(bundled.stock_index, "nasdaq", "Nasdaq")
    span = ("1999-01-04", "2018-12-30")
    return Entry(
        title,
        "Nasdaq, Inc.",
        1518 - lost,
        transform,
        ("1990-01-01", "2019-02-03"),
        series={"Nasdaq": "NASDAQCOM"},
        stand_in=Entry(title, "Yahoo Finance, from arch", 1043 - lost, transform, span, read),
    )


_GDP = _us_macro("US real GDP growth", GDP="realgdp")
_INCOME = _us_macro("US real disposable income growth", Income="realdpi")
_SP500 = Entry(
    "S&P 500, daily returns",
    "Yahoo Finance, from arch",
    5030,
    growth,
    installed=partial(bundled.stock_index, "sp500", "S&P 500"),
)

CATALOGUE = {
    "hamilton_gnp": Entry(
        "US real GNP growth",
        "BEA, as in Hamilton (1989), from statsmodels",
        135,
        installed=lambda: bundled.hamilton("rgnp").set_axis(["GNP"], axis=1),
    ),
    "hamilton_recessions": Entry(
        "US recession quarters",
        "NBER, from statsmodels",
        135,
        installed=lambda: bundled.hamilton("rec").set_axis(["recession"], axis=1),
    ),
    "gnp_2010": Entry(
        "US real GNP growth",
        "BEA",
        239,
        growth,
        ("1951-01", "2010-12"),
        series={"GNP": "GNPC96"},
        vintage="2011-10-03",
        stand_in=_GDP,
    ),
    "gnp_2024": Entry(
        "US nominal GNP growth",
        "BEA",
        293,
        growth,
        ("1951-01", "2024-06"),
        series={"GNP": "GNP"},
        vintage="2024-09-03",
        stand_in=_INCOME,
    ),
    "gnp_1947_2024": Entry(
        "US nominal GNP growth",
        "BEA",
        309,
        growth,
        ("1947-01", "2024-06"),
        series={"GNP": "GNP"},
        vintage="2024-09-03",
        stand_in=_INCOME,
    ),
    "us_gdp": Entry(
        "US real GDP growth",
        "BEA",
        293,
        growth,
        ("1951-01", "2024-06"),
        series={"GDP": "GDPC1"},
        vintage="2024-09-03",
        stand_in=_GDP,
    ),
    "recessions": Entry(
        "US recession months",
        "NBER",
        882,
        span=("1951-01", "2024-06"),
        series={"recession": "USREC"},
        stand_in=Entry(
            "Spells of two or more quarters of falling US real GDP",
            "BEA, from statsmodels",
            609,
            installed=bundled.falling_gdp,
        ),
    ),
    "oecd_gdp": _four_countries(
        "Real GDP growth",
        [f"NAEXKP01{code}" for code in ("USQ652S", "CAQ189S", "GBQ652S", "DEQ661S")],
        "2024-01-31",
        _us_macro(
            "Growth of US real GDP, consumption, investment and federal spending",
            152,
            "1971-07",
            GDP="realgdp",
            Consumption="realcons",
            Investment="realinv",
            Government="realgovt",
        ),
    ),
    "oecd_production": _four_countries(
        "Industrial production growth",
        [f"{code}PROINDQISMEI" for code in ("USA", "CAN", "GBR", "DEU")],
        "2024-05-31",
        _us_macro(
            "Growth of US real investment, consumption, disposable income and federal spending",
            152,
            "1971-07",
            Investment="realinv",
            Consumption="realcons",
            Income="realdpi",
            Government="realgovt",
        ),
    ),
    "nasdaq": _nasdaq("returns", weekly_returns, 1),
    "nasdaq_close": _nasdaq("close", weekly_close, 0),
    "smi": Entry(
        "Swiss Market Index, daily returns",
        "Mullen et al. (2011), as in the R package MSGARCH",
        2500,
        series={"SMI": "SMI"},
        on_fred=False,
        stand_in=replace(_SP500, nobs=2500, span=("1999-01-04", "2008-12-10")),
    ),
    "income_latitude": Entry(
        "Real GDP per head in 1985 and absolute latitude",
        "Penn World Table 5.6 (Heston and Summers) and CIA World Factbook 2000",
        152,
        log_first,
        series={"income": "rgdpch", "latitude": "abs_latitude"},
        file="income_latitude_1985",
        on_fred=False,
        stand_in=Entry(
            "Violent crime and poverty in the US states in 2009",
            "Statistical Abstract of the United States, from statsmodels",
            51,
            log_first,
            installed=bundled.state_crime,
        ),
    ),
    "danish": Entry(
        "Danish real money, real income, bond rate and deposit rate",
        "Johansen and Juselius (1990), from statsmodels",
        55,
        installed=bundled.danish,
    ),
    "fed_funds": Entry(
        "US federal funds rate, output gap and inflation",
        "Stata's usmacro example, from statsmodels",
        226,
        installed=bundled.fed_funds,
    ),
    "us_macro": _us_macro(
        "Growth of US real GDP, consumption and investment",
        GDP="realgdp",
        Consumption="realcons",
        Investment="realinv",
    ),
    "sp500": _SP500,
    "filardo": Entry(
        "US industrial production growth and last month's growth of the leading index",
        "Filardo (1994), from statsmodels",
        518,
        installed=bundled.filardo,
    ),
    "nile": Entry(
        "Yearly flow of the Nile at Aswan",
        "Cobb (1978), from statsmodels",
        100,
        installed=bundled.nile,
    ),
}
