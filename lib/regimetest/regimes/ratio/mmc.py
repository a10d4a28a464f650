"""The maximised Monte Carlo likelihood-ratio test."""

from dataclasses import replace
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import mc_pvalue
from regimetest.base.progress import progress_bar
from regimetest.models.base import Model
from regimetest.models.fit import Fit
from regimetest.models.params import from_vector, to_vector
from regimetest.regimes.maximize import Search, maximize, nearness
from regimetest.regimes.ratio.experiment import Experiment
from regimetest.regimes.result import RegimeTestResult


def mmc_test(
    y: Any,
    model: Model,
    null: int = 1,
    alternative: int = 2,
    exog: Any = None,
    *,
    n_sim: int = 99,
    search: str = "union",
    radius: float = 0.1,
    optimizer: str = "swarm",
    budget: int = 100,
    stop_above: float | None = None,
    shocks: Any = None,
    simulate_exog: Any = False,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> RegimeTestResult:
    r"""Test `null` against `alternative` regimes, maximising the p-value over the null parameters.

    .. math:: p = \max_{\theta \in C} \, (1 + \#\{i : LR_i(\theta) \ge LR\}) / (N + 1)

    The observed ratio, the shocks and the starts stay fixed while the parameters move, the
    transition matrix included. C is a box around the estimate, cut to the admissible set: valid
    probabilities, the variance floor, and no root beyond one (or beyond the estimate's). The
    search starts at the estimate, so the p-value is at least `lmc_test`'s for the same `rng`.
    The level is exact when C holds the truth and the budget suffices to find the maximum.

    Parameters
    ----------
    y, model, null, alternative, exog, n_sim, shocks, simulate_exog, rng, n_jobs, progress
        As for `lmc_test`.
    search : {"union", "radius", "se"}
        Each parameter moves by up to `radius`, two standard errors, or the larger of the two. One
        with no standard error moves by `radius`.
    radius : float
        In units free of the data's: as it stands for probabilities and autoregressive
        coefficients, in error standard deviations for means, and as a share of a variance.
        Means and intercepts are measured on centred data, so the set is free of their origin.
    optimizer : {"swarm", "annealing", "evolution", "grid"}
    budget : int
        The most parameter values to try. Each costs one `lmc_test`.
    stop_above : float, optional
        Stop once the p-value exceeds this level. It is then a lower bound.

    Returns
    -------
    RegimeTestResult
        `null_params` is the maximiser, and `null_distribution` the draws there.

    References
    ----------
    Dufour (2006), Journal of Econometrics 133, 443-477. Rodriguez-Rondon and Dufour, Monte Carlo
    likelihood ratio tests for Markov switching models.

    Examples
    --------
    >>> import regimetest as rt
    >>> y, model = rt.datasets.load("hamilton_gnp"), rt.SwitchingAR(lags=1)
    >>> rt.mmc_test(y, model, budget=10, rng=0).pvalue >= rt.lmc_test(y, model, rng=0).pvalue
    True
    """
    settings = Search(search, radius, optimizer, budget, stop_above)
    experiment = Experiment(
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
        keep_noise=True,
    )
    space = NullSpace(experiment.null_fit, settings, experiment.conditional)
    draws: dict[bytes, Array] = {}
    with progress_bar(n_sim * budget, "MMC test", progress) as bar:

        def objective(point: Array) -> tuple[float, float]:
            simulated = draws[point.tobytes()] = experiment.simulate(space.at(point), bar.update)
            statistic = experiment.statistic
            return mc_pvalue(statistic, simulated), nearness(statistic, simulated)

        best = maximize(
            objective, space.estimate, space.lower, space.upper, settings, experiment.streams[n_sim]
        )
    return experiment.result(
        "Maximised Monte Carlo likelihood-ratio test",
        best.pvalue,
        draws[best.point.tobytes()],
        null_params=space.at(best.point),
        lower_bound=best.stopped_early,
        details={
            "search": settings.describe(),
            "evaluations": best.evaluations,
            "local_pvalue": mc_pvalue(experiment.statistic, draws[space.estimate.tobytes()]),
        },
        notes=["The search stopped early: the p-value is a lower bound."] * best.stopped_early,
    )


class NullSpace:
    """The box that MMC searches: every null parameter on which the ratio's law depends.

    Its points are working parameters. If the draws are `conditional` on the observed first values,
    the law depends on all of them.
    """

    def __init__(self, fit: Fit, settings: Search, conditional: bool = False) -> None:
        moving = [i for i, slot in enumerate(fit.slots) if conditional or not slot.pivotal]
        self.fit, self.slots = fit, [fit.slots[i] for i in moving]
        self.working = fit.model.family.to_working(fit.sample, fit.params)
        self.estimate = to_vector(self.working, self.slots)
        widths = settings.half_widths(
            np.array([slot.unit for slot in self.slots]),
            lambda: np.sqrt(np.diag(fit.covariance.working))[moving],
        )
        self.lower = np.maximum(self.estimate - widths, [slot.lower for slot in self.slots])
        self.upper = np.minimum(self.estimate + widths, [slot.upper for slot in self.slots])

    def at(self, point: Array) -> Any:
        """The parameters at `point`. Any that leave the admissible set are drawn back to its edge.

        Each field is drawn back alone, so that one on its bound does not hold the others still.
        """
        if np.array_equal(point, self.estimate):
            return self.fit.params
        if not self._admits(point):
            fields, reached = np.array([slot.field for slot in self.slots]), self.estimate
            for field in dict.fromkeys(fields):
                reached = self._advance(reached, np.where(fields == field, point, reached))
            point = reached
        return replace(self._natural(point))

    def _natural(self, point: Array) -> Any:
        working = from_vector(point, self.slots, self.working)
        return self.fit.model.family.from_working(self.fit.sample, working)

    def _advance(self, inside: Array, goal: Array) -> Array:
        """The admissible point nearest `goal` on the way from `inside`, by bisection."""
        if self._admits(goal):
            return goal
        for _ in range(12):
            middle = (inside + goal) / 2
            inside, goal = (middle, goal) if self._admits(middle) else (inside, middle)
        return inside

    def _admits(self, point: Array) -> bool:
        try:
            params = self._natural(point)
        except ValueError:
            return False
        return self.fit.model.family.admits(self.fit.sample, params, self.fit.params)
