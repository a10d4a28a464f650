"""The local Monte Carlo likelihood-ratio test."""

from dataclasses import replace
from typing import Any

from regimetest.base.arguments import check_float
from regimetest.base.messages import Caution
from regimetest.base.progress import progress_bar
from regimetest.models.base import Model
from regimetest.regimes.ratio.experiment import Experiment, check_model
from regimetest.regimes.ratio.several import experiment_for
from regimetest.regimes.result import RegimeTestResult

BOOTSTRAP_BOUND = 0.05


def lmc_test(
    y: Any,
    model: Model,
    null: int = 1,
    alternative: int | range = 2,
    exog: Any = None,
    *,
    n_sim: int | str = 99,
    level: float = 0.05,
    max_sim: int | None = None,
    transition_exog: Any = None,
    shocks: Any = None,
    simulate_exog: Any = False,
    bootstrap: bool = False,
    stop_above: float | None = None,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> RegimeTestResult:
    r"""Test `null` against `alternative` regimes, simulating the ratio at the null estimate.

    .. math:: LR = 2 (\hat\ell_1 - \hat\ell_0), \qquad
              p = (1 + \#\{i : LR_i \ge LR\}) / (N + 1)

    With a penalised model, the log-likelihoods are the penalised ones, and the ratio is at least 0.
    Observed and simulated ratios come from one search with fixed starts, so the statistic does
    not depend on `rng`. `model.fit` searches harder and can find a higher peak; the test stays
    valid because every series is treated alike. It is exact if the estimate is the truth, and so
    valid in large samples. `mmc_test` allows for the estimate's error.

    Parameters
    ----------
    y : Series, DataFrame, array or list, shape (T,) or (T, q)
    model : SwitchingAR, SwitchingRegression or SwitchingGARCH
    null, alternative : int
        Numbers of regimes. An alternative such as ``range(2, 5)`` tests against the best of those
        numbers, by Akaike's criterion, on the data and on each draw alike.
    exog : shape (T,) or (T, k), optional
        Regressors, without a constant. The simulated series use the same ones.
    n_sim : int or "auto"
        N, the number of draws. For an exact level, make ``level * (N + 1)`` a whole number. "auto"
        draws until the decision at `level` is settled, by a sequential rule that keeps the size.
    level : float
        What "auto" settles, and the p-value up to which a degenerate fit gives a warning.
    max_sim : int, optional
        The cap of "auto": by default 999, or ``50 / level - 1`` for a level below 5%.
    transition_exog : shape (T,) or (T, k), optional
        Drivers of the transition probabilities. The simulated series use the same ones.
    shocks : "normal", ("t", df), "residuals", "permuted" or function, optional
        The law of the simulated errors; by default the model's own. The likelihood is unchanged,
        so this gives a pseudo-likelihood ratio test. "residuals" resamples the null fit's
        standardised residuals, without replacement. "permuted" is what `select_regimes`
        recommends: it rebuilds the series from its own shocks, reordered within regimes, and keeps
        its ties. A function is called as ``shocks(rng, (rows, q))``, and returns errors of mean 0
        and variance 1.
    simulate_exog : bool, or names or numbers of regressors
        Treat these as weakly exogenous: draw them jointly with y, from an autoregression on
        their own and y's lags (as many as the model's, at least one) with normal errors.
    bootstrap : bool
        The constrained parametric bootstrap of Qu and Zhuo (2021) and Kasahara and Shimotsu
        (2018): every fit keeps its transition probabilities at least 0.05 from 0 and 1, or the
        model's own `min_transition` if that is set. The latter paper takes ``n_sim=199``.
    stop_above : float, optional
        Stop as soon as the p-value is sure to exceed this level. The decision at that level is
        unchanged, and the p-value is then a lower bound. "auto" has its own rule, and ignores it.
    rng : int, Generator or None
    n_jobs : int
        Threads; -1 is every core. The result is the same to the bit for any number.
    progress : bool, optional
        By default a bar appears in a terminal or notebook once the run has taken two seconds.

    Returns
    -------
    RegimeTestResult

    References
    ----------
    Rodriguez-Rondon and Dufour, Monte Carlo likelihood ratio tests for Markov switching models.

    Examples
    --------
    >>> import regimetest as rt
    >>> y = rt.datasets.load("hamilton_gnp")
    >>> result = rt.lmc_test(y, rt.SwitchingAR(lags=4, switching="mean"), rng=0)
    >>> round(result.statistic, 2), result.pvalue > 0.05
    (4.81, True)
    """
    if bootstrap:
        model = replace(model, min_transition=check_model(model).min_transition or BOOTSTRAP_BOUND)
    experiment = experiment_for(alternative)(
        y,
        model,
        null,
        alternative,
        exog,
        n_sim=n_sim,
        shocks=shocks,
        simulate_exog=simulate_exog,
        rng=rng,
        n_jobs=n_jobs,
        level=level,
        max_sim=max_sim,
        transition_exog=transition_exog,
    )
    kind = "Constrained bootstrap" if bootstrap else "Local Monte Carlo"
    return local_test(experiment, stop_above, progress, f"{kind} likelihood-ratio test")


def local_test(
    experiment: Experiment,
    stop_above: float | None = None,
    progress: bool | None = None,
    method: str = "Local Monte Carlo likelihood-ratio test",
) -> RegimeTestResult:
    """Run `experiment` at its null estimate."""
    if stop_above is not None:
        check_float("stop_above", stop_above, 0, 1)
    params, most = experiment.null_fit.params, experiment.n_sim
    with progress_bar(most, "LMC test", progress) as bar:
        draws = experiment.simulate(params, bar.update, stop_above)
    early = len(draws) < most and not experiment.rule
    stopped = f"It stopped after {len(draws)} of {most} draws: the p-value is a lower bound."
    return experiment.result(
        method,
        experiment.pvalue(draws),
        draws,
        null_params=params,
        lower_bound=early,
        notes=[Caution(stopped, "lower bound")] if early else [],
    )
