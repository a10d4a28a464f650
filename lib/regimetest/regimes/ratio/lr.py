"""The Monte Carlo likelihood-ratio test of any model against one that nests it."""

from regimetest.base.arguments import check_choice
from regimetest.models.base import Model
from regimetest.regimes.maximize import Search
from regimetest.regimes.ratio.experiment import Experiment
from regimetest.regimes.ratio.lmc import local_test
from regimetest.regimes.ratio.mmc import maximised_test
from regimetest.regimes.ratio.nesting import Regimes
from regimetest.regimes.result import RegimeTestResult


def lr_test(
    y: object,
    null: tuple[Model, Regimes],
    alternative: tuple[Model, Regimes],
    exog: object = None,
    *,
    test: str = "lmc",
    n_sim: int | str = 99,
    level: float = 0.05,
    max_sim: int | None = None,
    transition_exog: object = None,
    shocks: object = None,
    simulate_exog: object = False,
    stop_above: float | None = None,
    search: str = "union",
    radius: float = 0.1,
    optimizer: str = "swarm",
    budget: int = 100,
    rng: object = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> RegimeTestResult:
    r"""Test a model against a larger one that nests it, by simulating the likelihood ratio.

    .. math:: LR = 2 (\hat\ell_1 - \hat\ell_0), \qquad
              p = (1 + \#\{i : LR_i \ge LR\}) / (N + 1)

    The null may have fewer regimes, chains or lags, fewer parts that switch, normal errors in
    place of t, or parameters that are `fixed` or `tied`. The ratio is simulated from the null, so
    the test needs no chi-squared limit: it holds on a bound, and where the null leaves parameters
    unidentified. Both likelihoods are of the same dates, those after the alternative's lags.

    Parameters
    ----------
    y : Series, DataFrame, array or list, shape (T,) or (T, q)
    null, alternative : (model, regimes)
        `regimes` is a number, or for a model with `chains` a number for each chain. A restriction
        names the regimes of its own model.
    exog : shape (T,) or (T, k), optional
        Regressors of both models. To test one out, fix its coefficient at 0 in the null.
    test : {"lmc", "mmc"}
        Simulate at the null estimate, or maximise the p-value over the null parameters near it.
    n_sim, level, max_sim, transition_exog, simulate_exog, stop_above, rng, n_jobs, progress
        As for `lmc_test`.
    shocks : optional
        As for `lmc_test`. Permuted draws keep the data's regime path and tails, so they cannot
        test a restriction on the chain or on the error law.
    search, radius, optimizer, budget
        With ``test="mmc"``, as for `mmc_test`.

    Returns
    -------
    RegimeTestResult
        With both fits, as `null_fit` and `alternative_fit`.

    References
    ----------
    Dufour (2006), Journal of Econometrics 133, 443-477.

    Examples
    --------
    Does the variance of US growth switch, as well as its mean?

    >>> import regimetest as rt
    >>> y = rt.datasets.load("us_macro")["GDP"].iloc[:200]
    >>> small, large = rt.SwitchingAR(1, "mean"), rt.SwitchingAR(1, ("mean", "variance"))
    >>> rt.lr_test(y, null=(small, 2), alternative=(large, 2), n_sim=19, rng=0).pvalue
    0.05
    """
    check_choice("test", test, ("lmc", "mmc"))
    settings = Search(search, radius, optimizer, budget, stop_above)
    for name, pair in (("null", null), ("alternative", alternative)):
        if not isinstance(pair, tuple | list) or len(pair) != 2 or not isinstance(pair[0], Model):
            raise TypeError(
                f"{name} must be a model and its number of regimes, such as "
                f"(rt.SwitchingAR(lags=1), 2), not {pair!r:.60}."
            )
    experiment = Experiment(
        y,
        alternative[0],
        null[1],
        alternative[1],
        exog,
        null_model=null[0],
        n_sim=n_sim,
        shocks=shocks,
        simulate_exog=simulate_exog,
        rng=rng,
        n_jobs=n_jobs,
        keep_noise=test == "mmc",
        level=level,
        max_sim=max_sim,
        transition_exog=transition_exog,
    )
    if test == "mmc":
        return maximised_test(experiment, settings, progress)
    return local_test(experiment, stop_above, progress)
