"""Do two series, or one series' mean and variance, follow one chain?"""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from regimetest.base.inputs import quiet_levels
from regimetest.base.montecarlo import Streams
from regimetest.base.summary import Reportable, Summary
from regimetest.models.base import Model
from regimetest.models.linear.ar import SwitchingAR
from regimetest.regimes.ratio.experiment import check_model
from regimetest.regimes.ratio.selection import choose_test
from regimetest.regimes.result import RegimeTestResult, outcomes

HYPOTHESES = ((1, 2), (2, 3), (2, 4))


@dataclass(frozen=True, eq=False, repr=False)
class Synchronization(Reportable):
    """The outcome of `synchronization_test`.

    Attributes
    ----------
    tests : tuple of RegimeTestResult
        Of 1 against 2, 2 against 3 and 2 against 4 regimes.
    level : float
    """

    tests: tuple[RegimeTestResult, ...]
    level: float

    @property
    def table(self) -> pd.DataFrame:
        """The statistic and p-value of each test."""
        index = pd.MultiIndex.from_tuples(HYPOTHESES, names=["null", "alternative"])
        return outcomes(self.tests).set_axis(index)

    @property
    def verdict(self) -> str:
        """ "no switching", "synchronized" or "not synchronized"."""
        switching, *more = (test.pvalue <= self.level for test in self.tests)
        if not switching:
            return "no switching"
        return "not synchronized" if any(more) else "synchronized"

    @property
    def conclusion(self) -> str:
        """What follows from the three tests, in words."""
        names = self.tests[0].null_fit.sample.names
        pair = " and ".join(names) if len(names) == 2 else f"the mean and variance of {names[0]}"
        start = f"At the {100 * self.level:g}% level,"
        if self.verdict == "no switching":
            return f"{start} one regime is not rejected: there is no sign of cycles to compare."
        if self.verdict == "synchronized":
            return (
                f"{start} one regime is rejected and two are not. The data are consistent with "
                f"{pair} following one chain: synchronized regimes."
            )
        three, four = (test.pvalue <= self.level for test in self.tests[1:])
        against = "both three and four" if three and four else "three" if three else "four"
        reading = "separate chains" if four else "one leading the other at times"
        return (
            f"{start} two regimes are rejected in favour of {against}, so {pair} do not follow "
            f"one two-regime chain. That fits {reading}, but also further regimes that both "
            "share: look at the larger fit to tell which."
        )

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the three tests, each once."""
        return tuple(dict.fromkeys(note for test in self.tests for note in test.cautions))

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def summary(self) -> Summary:
        """The three tests and the conclusion."""
        first = self.tests[0]
        facts = {"Model": repr(first.null_fit.model), "Test": first.method, "Verdict": self.verdict}
        tables = {
            "Numbers of regimes tested": outcomes(self.tests, True).set_axis(self.table.index)
        }
        return Summary("Synchronization", facts, tables, (self.conclusion, *self.cautions))


def synchronization_test(
    y: Any,
    model: Model | None = None,
    exog: Any = None,
    *,
    test: str = "lmc",
    level: float = 0.05,
    n_sim: int | str = 99,
    rng: Any = None,
    **options: Any,
) -> Synchronization:
    """Test whether two series share their regimes, or one series' mean and variance do.

    Two two-regime chains that always move together make two joint regimes. If one leads at times
    they make three, and if they move apart both ways, four. So this tests 1 against 2 regimes (is
    there any switching?), then 2 against 3 and 2 against 4. Either of the last two can reject
    synchronization, so the chance of doing so wrongly is between `level` and twice that.

    Parameters
    ----------
    y : shape (T, 2), or (T,) for the mean and variance of one series
    model : optional
        By default ``SwitchingAR(lags=1)``, in which mean and variance switch. On real data, give
        ``rt.recommended_model(y)`` and ``shocks="permuted"``, or fat tails can pass for regimes.
    exog, test, level, n_sim, rng, **options
        As for `select_regimes`.

    Returns
    -------
    Synchronization
        With `verdict`, `conclusion`, `table` and `tests`.

    References
    ----------
    Rodriguez-Rondon and Dufour, Monte Carlo likelihood ratio tests for Markov switching models,
    sections 4.2 and 5.2.

    Examples
    --------
    >>> import numpy as np, regimetest as rt
    >>> dates = np.arange(160)
    >>> cycles = np.column_stack([dates // 40 % 2, (dates + 20) // 40 % 2])
    >>> y = 4 * cycles + np.random.default_rng(0).normal(size=(160, 2))
    >>> rt.synchronization_test(y, rt.SwitchingAR(0, "mean"), n_sim=19, rng=0).verdict
    'not synchronized'
    """
    run, streams = choose_test(test, level, n_sim, options), Streams(rng)
    model = SwitchingAR(lags=1) if model is None else check_model(model)
    count = len(model.family.prepare(y, exog, 4, options.get("transition_exog"))[1].names)
    if count > 2:
        raise ValueError(f"y must hold one series or two, not {count}. Test them in pairs.")
    switching = getattr(model, "switching", ())
    if count == 1 and not ("variance" in switching and {"mean", "intercept"} & set(switching)):
        raise ValueError(
            "With one series this asks whether its mean and variance follow one chain, so both "
            "must switch in the model. Use SwitchingAR(lags), or give two series."
        )
    with quiet_levels():
        tests = [run(y, model, *pair, exog, rng=streams[i]) for i, pair in enumerate(HYPOTHESES)]
    return Synchronization(tuple(tests), level)
