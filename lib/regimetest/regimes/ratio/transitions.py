"""The Monte Carlo test of constant against driven transition probabilities."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from regimetest.base.arguments import check_int
from regimetest.base.inputs import Array
from regimetest.base.messages import Caution, warn
from regimetest.base.ties import describe_ties
from regimetest.models.base import Model
from regimetest.models.degenerate import DegenerateWarning, describe
from regimetest.models.fit import Fit
from regimetest.regimes.ratio.experiment import Experiment
from regimetest.regimes.ratio.lmc import local_test
from regimetest.regimes.ratio.nesting import Hypothesis, Regimes
from regimetest.regimes.result import RegimeTestResult

METHOD = "Monte Carlo test of constant transition probabilities"
TIED = "The draws have none: check that no regime is made of them."
DIRECT = (
    "A driver that predicts the series directly, and not through the regimes, also causes a "
    "rejection. To tell the two apart, give it in exog as well."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TransitionTestResult(RegimeTestResult):
    """A test of constant (`null_fit`) against driven (`alternative_fit`) transitions.

    `null` and `alternative` are both the number of regimes.
    """

    @property
    def hypotheses(self) -> tuple[str, str]:
        """The null and the alternative, in words."""
        drivers = ", ".join(self.alternative_fit.sample.transition_names)
        return "constant transition probabilities", f"probabilities driven by {drivers}"


def transition_test(
    y: Any,
    model: Model,
    regimes: int = 2,
    exog: Any = None,
    *,
    transition_exog: Any,
    n_sim: int | str = 99,
    level: float = 0.05,
    max_sim: int | None = None,
    shocks: Any = None,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> TransitionTestResult:
    r"""Test whether the transition probabilities depend on `transition_exog`.

    .. math:: P_t[i, j] \propto P[i, j] \exp\big((z_t - \bar z)' \gamma_{ij}\big), \qquad
              H_0: \gamma = 0

    The statistic is the likelihood ratio, or the penalised one if the model has a penalty. Its
    chi-squared limit needs many switches, and a sample often has a dozen. So the ratio is simulated
    from the fit with constant probabilities, with the drivers held at their observed values. The
    data and the draws go through one search. The test takes the number of regimes as known: settle
    that first. A driver that is the series' own past is held fixed like any other, which is right
    only in large samples. A driver that enters the series' own equation must be in `exog` too, or
    the test will take its direct effect for one on the transitions.

    Parameters
    ----------
    y : Series, DataFrame, array or list, shape (T,) or (T, q)
    model : SwitchingAR or SwitchingRegression
    regimes : int
        At least 2.
    exog : shape (T,) or (T, k), optional
        Regressors of the series' own equation.
    transition_exog : shape (T,) or (T, k)
        Row t drives the move into date t, so lag whatever is not known before then.
    n_sim, level, max_sim, shocks, rng, n_jobs, progress
        As for `lmc_test`, but `shocks` cannot be "permuted".

    Returns
    -------
    TransitionTestResult

    References
    ----------
    Filardo (1994), Journal of Business and Economic Statistics 12, 299-308.

    Examples
    --------
    >>> import regimetest as rt
    >>> rng = np.random.default_rng(0)
    >>> z = rng.normal(size=150)
    >>> y = 4 * (z + rng.normal(size=150) > 0) + rng.normal(size=150)
    >>> rt.transition_test(y, rt.SwitchingAR(0), transition_exog=z, n_sim=19, rng=0).pvalue
    0.05
    """
    if check_int("regimes", regimes, 1) == 1:
        raise ValueError("One regime has no transitions to test. Give regimes=2 or more.")
    if transition_exog is None:
        raise ValueError("transition_exog is None. Give the series that may drive the transitions.")
    experiment = TransitionExperiment(
        y,
        model,
        regimes,
        regimes,
        exog,
        n_sim=n_sim,
        shocks=shocks,
        rng=rng,
        n_jobs=n_jobs,
        level=level,
        max_sim=max_sim,
        transition_exog=transition_exog,
    )
    result = local_test(experiment, progress=progress, method=METHOD)
    assert isinstance(result, TransitionTestResult)
    return replace(result, details=result.details | {"regimes": regimes})


class TransitionExperiment(Experiment):
    """One model, without the drivers and with them."""

    result_type = TransitionTestResult

    def hypotheses(
        self,
        null: tuple[Model, Regimes],
        alternative: tuple[Model, Regimes],
        y: object,
        exog: object,
        drivers: object,
    ) -> tuple[Hypothesis, Hypothesis]:
        if self.permuted:
            raise ValueError(
                "Permuted draws keep the data's regime path, and with it any effect of the "
                "drivers. Use shocks='residuals'."
            )
        regimes = check_int("regimes", null[1])
        model, driven = null[0].family.prepare(y, exog, regimes, drivers)
        constant = replace(driven, transition_exog=np.empty((0, 0)), transition_names=())
        return Hypothesis(model, regimes, constant), Hypothesis(model, regimes, driven)

    def doubts(self, pvalue: float) -> list[Caution]:
        sample, rejects = self.sample, pvalue <= self.level
        notes = [Caution(f"{ties} {TIED}", "ties") for ties in describe_ties(sample)]
        for name, fit in (("constant", self.null_fit), ("driven", self.alternative_fit)):
            findings = [f"In the {name} fit: {text}" for text in describe(fit.degenerate)]
            if findings and rejects:
                warn(" ".join(findings), DegenerateWarning)
            notes += [Caution(text, "degenerate") for text in findings]
        notes += _other_regimes(self.null_fit, self.alternative_fit)
        if rejects and not _among(sample.transition_exog, sample.exog):
            notes.append(Caution(DIRECT, "direct effect"))
        return notes


def _other_regimes(null: Fit, alternative: Fit) -> list[Caution]:
    """A caution if some regime shares under half of its dates with its match in the other fit."""
    first, second = null.smoothed.to_numpy()[:, :, None], alternative.smoothed.to_numpy()[:, None]
    shared = 2 * np.minimum(first, second).sum(axis=0) / ((first + second).sum(axis=0) + 1e-9)
    if shared[linear_sum_assignment(shared, maximize=True)].min() >= 0.5:
        return []
    text = (
        "The two fits put their regimes on different dates, so the drivers change what the regimes "
        "are, and not only when they come. Compare null_fit.plot() with alternative_fit.plot()."
    )
    return [Caution(text, "other regimes")]


def _among(drivers: Array, exog: Array) -> bool:
    """Whether the drivers are linear in the regressors."""
    known = np.isfinite(exog).all(axis=1)
    x, z = (values[known] - values[known].mean(axis=0) for values in (exog, drivers))
    rest = z - x @ np.linalg.lstsq(x, z)[0] if x.size else z
    return bool((rest.std(axis=0) <= 1e-6 * z.std(axis=0)).all())
