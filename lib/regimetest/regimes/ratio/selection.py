"""Choose the number of regimes by testing in sequence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import quiet_levels
from regimetest.base.montecarlo import Streams, allowed_exceedances
from regimetest.base.summary import Reportable, Summary
from regimetest.models.base import Model
from regimetest.models.fit import Fit
from regimetest.regimes.ratio.experiment import check_model
from regimetest.regimes.ratio.lmc import lmc_test
from regimetest.regimes.ratio.mmc import mmc_test
from regimetest.regimes.result import RegimeTestResult, count_regimes, outcomes


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Reportable):
    """The outcome of `select_regimes`.

    Attributes
    ----------
    regimes : int
        The first number that was not rejected, or `max_regimes` if every smaller one was.
    fits : tuple of Fit
        With 1, 2, ... `max_regimes` regimes.
    tests : tuple of RegimeTestResult
        Of 1 against 2, 2 against 3, and so on up to the first that does not reject.
    level : float
    """

    regimes: int
    fits: tuple[Fit, ...]
    tests: tuple[RegimeTestResult, ...]
    level: float

    @property
    def fit(self) -> Fit:
        """The fit with the chosen number of regimes."""
        return self.fits[self.regimes - 1]

    @property
    def table(self) -> pd.DataFrame:
        """By number of regimes: the fit's criteria, and its test against one regime more."""
        fits = [{"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic} for fit in self.fits]
        table = pd.DataFrame(fits).join(outcomes(self.tests))
        return table.set_axis(pd.RangeIndex(1, len(fits) + 1, name="regimes"))

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def summary(self) -> Summary:
        """The table and the choice in words."""
        start, chosen = f"At the {100 * self.level:g}% level", count_regimes(self.regimes)
        notes = [
            f"{start}, the tests choose {chosen}: it is not rejected against {self.regimes + 1}."
            if self.regimes < len(self.fits)
            else f"{start}, every number below {chosen} is rejected. More were not tried: "
            "raise max_regimes to do so."
        ]
        table = self.table
        if ((-2 * table["loglik"].diff(-1) - table["statistic"]).abs() > 0.01).any():
            notes.append(
                "The statistics come from the search that every simulated series also gets. The "
                "log-likelihoods come from a longer one, so their differences can disagree."
            )
        notes += dict.fromkeys(note for test in self.tests for note in test.cautions)
        facts = {
            "Model": repr(self.fit.model),
            "Test": self.tests[0].method,
            "Regimes": self.regimes,
        }
        caption = "Each number of regimes, tested against one more"
        return Summary("Number of regimes", facts, {caption: table}, tuple(notes))


def select_regimes(
    y: Any,
    model: Model,
    max_regimes: int = 4,
    exog: Any = None,
    *,
    test: str = "lmc",
    level: float = 0.05,
    n_sim: int = 99,
    rng: Any = None,
    **options: Any,
) -> Selection:
    """Test 1 against 2 regimes, then 2 against 3, and so on until a test does not reject.

    The chance of choosing too many regimes is at most the size of the test of the true number.

    Parameters
    ----------
    y, model, exog, n_sim, rng
        As for `lmc_test`.
    max_regimes : int
    test : {"lmc", "mmc"}
    level : float
    **options
        Passed to `lmc_test` or `mmc_test`: `shocks`, `n_jobs`, `budget` and so on.

    Returns
    -------
    Selection
        With `regimes`, `table`, `fit` and `tests`.

    Examples
    --------
    >>> import regimetest as rt
    >>> y = rt.datasets.load("hamilton_gnp")
    >>> rt.select_regimes(y, rt.SwitchingAR(lags=1), max_regimes=3, rng=0).regimes
    1
    """
    run, streams = choose_test(test, level, n_sim, options), Streams(rng)
    max_regimes = check_int("max_regimes", max_regimes, 2)
    check_model(model).family.prepare(y, exog, max_regimes)
    tests, chosen = [], max_regimes
    with quiet_levels():
        for null in range(1, max_regimes):
            tests.append(
                run(y, model, null, null + 1, exog, n_sim=n_sim, rng=streams[null], **options)
            )
            if tests[-1].pvalue > level:
                chosen = null
                break
        tested = tests[0].null_fit.model
        fits = [tested.fit(y, m, exog, rng=streams[0]) for m in range(1, max_regimes + 1)]
    return Selection(chosen, tuple(fits), tuple(tests), level)


def choose_test(
    test: str, level: float, n_sim: int, options: dict[str, Any]
) -> Callable[..., RegimeTestResult]:
    """The named test, once it is clear that it can decide at `level`."""
    check_choice("test", test, ("lmc", "mmc"))
    if allowed_exceedances(check_float("level", level, 0, 1), check_int("n_sim", n_sim, 1)) < 0:
        raise ValueError(f"{n_sim} draws can never reject at level {level}. Raise n_sim.")
    if (options.get("stop_above") or 1) < level:
        raise ValueError(f"stop_above must be at least the level, {level}, to reach a decision.")
    return lmc_test if test == "lmc" else mmc_test
