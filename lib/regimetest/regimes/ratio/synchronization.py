"""Do two series, or one series' mean and variance, follow one chain?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from regimetest.base.arguments import check_choice
from regimetest.base.inputs import Sample, quiet_levels
from regimetest.base.montecarlo import Streams
from regimetest.base.summary import Reportable, Summary
from regimetest.models.base import Model
from regimetest.models.linear.ar import SwitchingAR
from regimetest.models.linear.family import LinearModel
from regimetest.regimes.cycles.chains import compare_chains
from regimetest.regimes.cycles.comparison import ChainSynchronization
from regimetest.regimes.ratio.experiment import check_model
from regimetest.regimes.ratio.lr import lr_test
from regimetest.regimes.ratio.selection import choose_test
from regimetest.regimes.result import RegimeTestResult, outcomes

HYPOTHESES = ((1, 2), (2, 3), (2, 4))


@dataclass(frozen=True, eq=False, repr=False)
class Synchronization(Reportable):
    """The outcome of `synchronization_test` by the paper's procedure.

    Attributes
    ----------
    tests : tuple of RegimeTestResult
        Of 1 against 2, 2 against 3 and 2 against 4 regimes.
    level : float
    series_tests : tuple of RegimeTestResult
        Of 1 against 2 regimes in each series alone. For one series, of a constant mean and of a
        constant variance, if the three tests would otherwise call them synchronized.
    """

    tests: tuple[RegimeTestResult, ...]
    level: float
    series_tests: tuple[RegimeTestResult, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """The statistic and p-value of each test."""
        index = pd.MultiIndex.from_tuples(HYPOTHESES, names=["null", "alternative"])
        return outcomes(self.tests).set_axis(index)

    @property
    def verdict(self) -> str:
        """ "no switching", "synchronized" or "not synchronized"."""
        switching, *more = (test.pvalue <= self.level for test in self.tests)
        if not switching or self._not_switching:
            return "no switching"
        return "not synchronized" if any(more) else "synchronized"

    @property
    def conclusion(self) -> str:
        """What follows from the three tests, in words."""
        names = self.tests[0].null_fit.sample.names
        pair = " and ".join(names) if len(names) == 2 else f"the mean and variance of {names[0]}"
        start = f"At the {100 * self.level:g}% level,"
        if self._not_switching:
            return (
                f"{start} one regime is not rejected for {' or for '.join(self._not_switching)}, "
                "so there are not two chains to compare. Weak regimes could have gone unseen."
            )
        if self.verdict == "no switching":
            return (
                f"{start} one regime is not rejected for {pair} together, so no chains are "
                "compared. Weak regimes could have gone unseen."
            )
        if self.verdict == "synchronized":
            return (
                f"{start} one regime is rejected, and two are not rejected against three or four. "
                f"That does not show that {pair} follow one chain: these tests often fail to "
                "reject independent chains too. method='chains' tests both."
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
        if self.series_tests:
            index = pd.Index(self._parts, name="constant under the null")
            tables["Does each switch?"] = outcomes(self.series_tests, True).set_axis(index)
        return Summary("Synchronization", facts, tables, (self.conclusion, *self.cautions))

    @property
    def _parts(self) -> tuple[str, ...]:
        names: tuple[str, ...] = self.tests[0].null_fit.sample.names
        if len(names) == 2:
            return names
        return f"the mean of {names[0]}", f"the variance of {names[0]}"

    @property
    def _not_switching(self) -> list[str]:
        both = zip(self._parts, self.series_tests, strict=False)
        return [name for name, test in both if test.pvalue > self.level]


def synchronization_test(
    y: object,
    model: Model | None = None,
    exog: object = None,
    *,
    method: str = "paper",
    switching: str | Sequence[str] | None = None,
    lags: int | None = None,
    missing: str | None = None,
    test: str = "lmc",
    level: float = 0.05,
    n_sim: int | str = 99,
    rng: object = None,
    **options: Any,
) -> Synchronization | ChainSynchronization:
    r"""Test whether two series share their regimes, or one series' mean and variance do.

    **We recommend** ``method="chains"``. Each series has two regimes of its own,

    .. math:: y_t - \mu_t = \Phi (y_{t-1} - \mu_{t-1}) + e_t, \qquad
              \mu_{i,t} = \mu_i(s_{i,t}), \qquad \operatorname{Var}(e_{i,t}) = \sigma_i^2(s_{i,t}),

    and the shocks are correlated. It first tests that each series switches, by the likelihood ratio
    of its chain to two regimes drawn afresh at each date. It then tests one shared chain, and two
    independent chains, against any chain on the four joint regimes. The draws reorder the data's
    own shocks, so fat tails, skewness and a common outlier are not evidence.

    ======================  =========  ==================
    Verdict                 One chain  Independent chains
    ======================  =========  ==================
    "synchronized"                     rejected
    "partly synchronized"   rejected   rejected
    "independent"           rejected
    "undecided"
    ======================  =========  ==================

    The default is the paper's procedure. Two chains that always move together make two joint
    regimes. If one leads at times they make three, and if they part both ways, four. So it tests 1
    against 2 regimes, 2 against 3 and 2 against 4. Either of the last two can reject one chain, so
    it does so wrongly with a chance between `level` and twice that. Its "synchronized" means only
    that neither did. By either method, the verdict is "no switching" unless each series switches.

    Parameters
    ----------
    y : shape (T, 2), or (T,) for the mean and variance of one series
    model : optional
        By default ``SwitchingAR(lags=1)``. For "chains" it also has ``penalty=1``, and t errors if
        the variance switches.
    method : {"paper", "chains"}
    switching : "mean", "variance", or both in a tuple, optional
        Of the default model, in which both do. Its regimes on real data are often calm and volatile
        periods. With "chains", "mean" compares business cycles: the means are about a linear trend,
        values are clipped at 3 robust standard deviations, a rebound such as 2020Q3's is left out,
        and the draws move shocks only within ten years. Data without dates count as quarterly.
    lags, missing : optional
        Of the default model. With ``lags=0``, any autocorrelation counts as switching.
    exog, test, level, n_sim, rng, **options
        As for `select_regimes`.

    Returns
    -------
    Synchronization or ChainSynchronization
        With `verdict`, `conclusion`, `cautions`, `table` and `tests`. That of "chains" also has
        `probabilities`, `spells`, `concordance`, `lead`, `fit` and `plot`.

    References
    ----------
    Rodriguez-Rondon and Dufour, Monte Carlo likelihood ratio tests for Markov switching models,
    sections 4.2 and 5.2. Phillips (1991), Journal of International Economics 31, 121-142.

    Examples
    --------
    >>> import numpy as np, regimetest as rt
    >>> dates = np.arange(160)
    >>> cycles = np.column_stack([dates // 20 % 2, (dates - 3) // 20 % 2])
    >>> y = 4 * cycles + np.random.default_rng(0).normal(size=(160, 2))
    >>> found = rt.synchronization_test(y, method="chains", n_sim=19, rng=0)
    >>> found.verdict, found.lead
    ('partly synchronized', 3)
    >>> rt.synchronization_test(y, rt.SwitchingAR(0, "mean"), n_sim=19, rng=0).verdict
    'not synchronized'
    """
    by_chains = check_choice("method", method, ("paper", "chains")) == "chains"
    run, streams = choose_test(test, level, n_sim, options), Streams(rng)
    model = _model(model, method, {"switching": switching, "lags": lags, "missing": missing})
    bound, sample = model.family.prepare(y, exog, 4, options.get("transition_exog"))
    _check_series(model, sample)
    if by_chains:
        return compare_chains(bound, sample, test, level, streams, n_sim=n_sim, **options)
    with quiet_levels():
        tests = [run(y, model, *pair, exog, rng=streams[i]) for i, pair in enumerate(HYPOTHESES)]
        result = Synchronization(tuple(tests), level)
        settings = options | {"test": test, "level": level, "n_sim": n_sim}
        if len(sample.names) == 2:
            own = _each_series(bound, sample, streams, settings)
        elif result.verdict == "synchronized":
            own = _each_part(bound, sample, streams, settings)
        else:
            own = []
    return replace(result, series_tests=tuple(own))


def default_model(method: str, **options: Any) -> SwitchingAR:
    """The model of `synchronization_test` when it is given none."""
    model = SwitchingAR(**options)
    if method == "paper":
        return model
    law = "t" if "variance" in model.switching else "normal"  # otherwise the data are clipped
    return replace(model, penalty=1, distribution=law)


def _model(model: Model | None, method: str, chosen: dict[str, Any]) -> Model:
    """The user's model, or the default one with the `chosen` options."""
    chosen = {name: value for name, value in chosen.items() if value is not None}
    if model is None:
        return default_model(method, **chosen)
    for name in chosen:
        raise ValueError(f"{name} is for the default model. Set it in yours, or leave yours out.")
    if getattr(check_model(model), "chains", None):
        raise ValueError("Give a model without chains=: method='chains' sets them itself.")
    plain = isinstance(model, LinearModel) and model.transitions == "free"
    if method == "chains" and not plain:
        raise ValueError(
            "method='chains' takes a SwitchingAR or a SwitchingRegression, with free transitions."
        )
    return model


def _check_series(model: Model, sample: Sample) -> None:
    count, switching = len(sample.names), getattr(model, "switching", ())
    if count > 2:
        raise ValueError(f"y must hold one series or two, not {count}. Test them in pairs.")
    if count == 1 and not ("variance" in switching and {"mean", "intercept"} & set(switching)):
        raise ValueError(
            "With one series this asks whether its mean and variance follow one chain, so both "
            "must switch in the model. Use SwitchingAR(lags), or give two series."
        )


def _each_series(
    model: Model, sample: Sample, streams: Streams, settings: dict[str, Any]
) -> list[RegimeTestResult]:
    """Tests of one regime against two in each series alone."""
    y, data = _frames(sample)
    return [
        lr_test(y[name], (model, 1), (model, 2), rng=streams[3 + i], **(settings | data))
        for i, name in enumerate(sample.names)
    ]


def _each_part(
    model: Any, sample: Sample, streams: Streams, settings: dict[str, Any]
) -> list[RegimeTestResult]:
    """Tests that the mean does not switch with the variance, and the reverse."""
    y, data = _frames(sample)
    rest = [part for part in model.switching if part != "variance"]
    nulls = [replace(model, switching=parts, order_by=None) for parts in ("variance", rest)]
    return [
        lr_test(y, (null, 2), (model, 2), rng=streams[3 + i], **(settings | data))
        for i, null in enumerate(nulls)
    ]


def _frames(sample: Sample) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The sample's series, and its regressors and drivers as keywords."""
    others = {
        "exog": (sample.exog, sample.exog_names),
        "transition_exog": (sample.transition_exog, sample.transition_names),
    }
    keywords = {
        key: pd.DataFrame(values, sample.index, list(names))
        for key, (values, names) in others.items()
        if names
    }
    return pd.DataFrame(sample.y, sample.index, list(sample.names)), keywords
