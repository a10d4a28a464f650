"""The Monte Carlo test of constant against driven transition probabilities."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from regimetest.base.arguments import check_float, check_int
from regimetest.base.inputs import Array
from regimetest.base.messages import warn
from regimetest.base.montecarlo import Streams, exceedances, mc_pvalue
from regimetest.base.parallel import blocks, count_threads, thread_map
from regimetest.base.progress import progress_bar
from regimetest.base.sequential import read_n_sim
from regimetest.base.ties import describe_ties
from regimetest.models.base import Model
from regimetest.models.degenerate import DegenerateWarning, describe
from regimetest.models.family import Estimates
from regimetest.models.fit import Fit
from regimetest.regimes.ratio.draws import LawDraws, simulated_regressors
from regimetest.regimes.ratio.experiment import NOISE, check_model
from regimetest.regimes.result import RegimeTestResult

BLOCK = 32  # draws fitted at once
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
    n_sim, level, shocks, rng, n_jobs, progress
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
    most, rule = read_n_sim(n_sim, check_float("level", level, 0, 1))
    threads, streams = count_threads(n_jobs), Streams(rng)
    model, driven = check_model(model).family.prepare(y, exog, regimes, transition_exog)
    constant = replace(driven, transition_exog=np.empty((0, 0)), transition_names=())

    def ratios(series: Array, x: Array) -> tuple[Array, list[Estimates]]:
        series = np.ascontiguousarray(series)
        fits = [
            model.family.search(series, x, regimes, s.transition_exog) for s in (constant, driven)
        ]
        with np.errstate(invalid="ignore"):
            twice = 2 * (fits[1].objective[:, -1] - fits[0].objective[:, -1])
        return np.where(np.isfinite(twice), np.where(twice < NOISE, 0.0, twice), np.nan), fits

    (statistic,), found = ratios(driven.y[None], driven.exog[None])
    if np.isnan(statistic):
        raise ValueError("The data are too large or too nearly collinear to fit. Rescale them.")
    null, alternative = (
        Fit(model, fits.params(0, regimes), sample, bool(fits.converged[0, -1]))
        for fits, sample in zip(found, (constant, driven), strict=True)
    )
    source = LawDraws(null, streams, shocks, simulated_regressors(constant, False, 1))
    draws = np.empty(0)
    with progress_bar(most, "Transition test", progress) as bar:
        for look in rule.looks if rule else [most]:
            new = np.arange(len(draws), look)
            parts = thread_map(
                lambda numbers: ratios(*source.series(null.params, numbers))[0],
                [
                    new[part].tolist()
                    for part in blocks(len(new), min(BLOCK, -(-len(new) // threads)))
                ],
                threads,
                lambda numbers: bar.update(len(numbers)),
                take_turns=True,
            )
            draws = np.concatenate([draws, *parts])
            count = int(exceedances(statistic, draws))
            pvalue = rule.pvalue(look, count) if rule else mc_pvalue(statistic, draws)
            if not np.isnan(pvalue):
                break
    notes = [f"{ties} {TIED}" for ties in describe_ties(driven)]
    for name, fit in (("constant", null), ("driven", alternative)):
        notes += [f"The {name} fit stopped before it converged."] * (not fit.converged)
        findings = [f"In the {name} fit: {text}" for text in describe(fit.degenerate)]
        if findings and pvalue <= level:
            warn(" ".join(findings), DegenerateWarning)
        notes += findings
    notes += _other_regimes(null, alternative)
    if pvalue <= level and not _among(driven.transition_exog, driven.exog):
        notes.append(DIRECT)
    return TransitionTestResult(
        method="Monte Carlo test of constant transition probabilities",
        statistic=float(statistic),
        pvalue=pvalue,
        null_distribution=draws,
        nobs=null.nobs,
        null=regimes,
        alternative=regimes,
        null_fit=null,
        alternative_fit=alternative,
        null_params=null.params,
        details={"model": repr(model), "regimes": regimes, **source.details},
        notes=tuple(notes),
    )


def _other_regimes(null: Fit, alternative: Fit) -> list[str]:
    """A caution if some regime shares under half of its dates with its match in the other fit."""
    first, second = null.smoothed.to_numpy()[:, :, None], alternative.smoothed.to_numpy()[:, None]
    shared = 2 * np.minimum(first, second).sum(axis=0) / ((first + second).sum(axis=0) + 1e-9)
    if shared[linear_sum_assignment(shared, maximize=True)].min() >= 0.5:
        return []
    return [
        "The two fits put their regimes on different dates, so the drivers change what the regimes "
        "are, and not only when they come. Compare null_fit.plot() with alternative_fit.plot()."
    ]


def _among(drivers: Array, exog: Array) -> bool:
    """Whether the drivers are linear in the regressors."""
    known = np.isfinite(exog).all(axis=1)
    x, z = (values[known] - values[known].mean(axis=0) for values in (exog, drivers))
    rest = z - x @ np.linalg.lstsq(x, z)[0] if x.size else z
    return bool((rest.std(axis=0) <= 1e-6 * z.std(axis=0)).all())
