"""The result of every test of the number of regimes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_float
from regimetest.base.inputs import Array
from regimetest.base.messages import Caution
from regimetest.base.montecarlo import allowed_exceedances, critical_values, pvalue_error
from regimetest.base.summary import Reportable, Summary


def count_regimes(regimes: int) -> str:
    """'1 regime', '2 regimes'."""
    return "1 regime" if regimes == 1 else f"{regimes} regimes"


def outcomes(tests: "Sequence[RegimeTestResult]", errors: bool = False) -> pd.DataFrame:
    """A row for each test, with the p-values' Monte Carlo `errors` on request.

    If any test stopped early, a column says whose p-value is a lower bound.
    """
    names = ["statistic", "pvalue"] + ["pvalue_error"] * errors
    table = pd.DataFrame([{name: getattr(test, name) for name in names} for test in tests])
    early = [test.lower_bound for test in tests]
    return table.assign(lower_bound=early) if any(early) else table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegimeTestResult(Reportable):
    """A test of `null` against `alternative` regimes. Large statistics speak against the null.

    Attributes
    ----------
    method : str
        The test's name.
    statistic, pvalue : float
    null_distribution : ndarray, shape (n_sim,)
        The simulated statistics; NaN where a draw failed. Failures count against rejection.
    nobs : int
        Observations after the lags.
    variants : DataFrame or None
        Columns `statistic` and `pvalue` for every variant that the simulation gave; see `table`.
    null_fit, alternative_fit
        The fits behind the statistic, where the test makes them.
    null_params
        The null parameters at which the draws were made: for a maximised test, the maximiser.
    lower_bound : bool
        Whether the test stopped early, so that the full p-value is at least `pvalue`.
    details : dict
        Settings and by-products, by name. The summary shows the numbers and strings.
    notes : tuple of str
        Cautions, which the summary prints. Each is a string, and most have a `kind`.
    wording : tuple of str
        The null and the alternative in words, where they are different models.
    """

    method: str
    statistic: float
    pvalue: float
    null_distribution: Array
    nobs: int
    null: int = 1
    alternative: int = 2
    variants: pd.DataFrame | None = None
    null_fit: Any = None
    alternative_fit: Any = None
    null_params: Any = None
    lower_bound: bool = False
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    wording: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        draws = np.array(self.null_distribution, dtype=float)
        draws.flags.writeable = False
        object.__setattr__(self, "null_distribution", draws)

    @property
    def n_sim(self) -> int:
        """The number of draws made."""
        return len(self.null_distribution)

    @property
    def pvalue_error(self) -> float:
        """The p-value's Monte Carlo standard error; NaN with no draws, or for a lower bound."""
        return np.nan if self.lower_bound else float(pvalue_error(self.pvalue, self.n_sim))

    @property
    def hypotheses(self) -> tuple[str, str]:
        """The null and the alternative, in words."""
        if self.wording:
            return self.wording[0], self.wording[1]
        return count_regimes(self.null), count_regimes(self.alternative)

    @property
    def n_failed(self) -> int:
        """The number of draws whose statistic could not be computed."""
        return int(np.isnan(self.null_distribution).sum())

    @property
    def cautions(self) -> tuple[str, ...]:
        """The notes, and a count of any failed draws."""
        failed = f"{self.n_failed} draws failed, and count against rejection."
        return (*self.notes, Caution(failed, "failed draws")) if self.n_failed else self.notes

    @property
    def critical_values(self) -> pd.Series:
        """By level (0.10, 0.05, 0.01), the value above which the test rejects.

        They are NaN if the test stopped early.
        """
        values = critical_values(self.null_distribution)
        return values * np.nan if self.lower_bound else values

    @property
    def table(self) -> pd.DataFrame:
        """The statistic and p-value, in a row for each variant of the test."""
        if self.variants is not None:
            return self.variants.copy()
        return outcomes([self]).set_axis(pd.Index([self.method], name="test"))

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def summary(self, level: float = 0.05) -> Summary:
        """Both hypotheses, the figures, and the conclusion at `level` in words."""
        level = check_float("level", level, 0, 1)
        facts: dict[str, Any] = {
            "Null hypothesis": self.hypotheses[0],
            "Alternative": self.hypotheses[1],
            "Observations": self.nobs,
            "Statistic": self.statistic,
        }
        if self.n_sim:
            facts["p-value"] = f"{'at least ' * self.lower_bound}{self.pvalue:.4g}"
            facts["Simulated draws"] = self.n_sim
        if self.n_sim and not self.lower_bound:
            facts["Monte Carlo error"] = f"{self.pvalue_error:.2g}"
            facts["Critical values"] = ", ".join(
                f"{value:.4g} ({size:.0%})" for size, value in self.critical_values.items()
            )
        for name, value in self.details.items():
            if isinstance(value, str | int | float):
                facts[name[:1].upper() + name[1:].replace("_", " ")] = value
        tables = {}
        if self.variants is not None:
            tables["Variants"] = shown = self.table
            if self.n_sim and not self.lower_bound:
                shown["pvalue_error"] = pvalue_error(shown["pvalue"], self.n_sim)
        return Summary(self.method, facts, tables, (self._conclusion(level), *self.cautions))

    def _conclusion(self, level: float) -> str:
        null, alternative = ("the null", "the alternative") if self.wording else self.hypotheses
        start = f"At the {100 * level:g}% level"
        if np.isnan(self.pvalue):
            return "No draws were made, so there is no p-value. Raise n_sim to get one."
        if self.pvalue > level:
            if not self.lower_bound and allowed_exceedances(level, self.n_sim) < 0:
                return f"{start}, {self.n_sim} draws are too few ever to reject. Raise n_sim."
            return f"{start}, the test does not reject {null} in favour of {alternative}."
        if self.lower_bound:
            return f"{start}, the test is undecided: it stopped early, at a lower bound."
        return f"{start}, the test rejects {null} in favour of {alternative}."
