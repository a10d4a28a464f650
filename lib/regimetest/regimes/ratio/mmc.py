"""The maximised Monte Carlo likelihood-ratio test."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.messages import Caution
from regimetest.base.progress import progress_bar
from regimetest.models.base import Model
from regimetest.models.fit import Fit
from regimetest.models.params import from_vector, to_vector
from regimetest.regimes.maximize import Search, explore
from regimetest.regimes.ratio.experiment import Experiment
from regimetest.regimes.ratio.screen import Screen
from regimetest.regimes.ratio.several import experiment_for
from regimetest.regimes.result import RegimeTestResult


def mmc_test(
    y: Any,
    model: Model,
    null: int = 1,
    alternative: int | range = 2,
    exog: Any = None,
    *,
    transition_exog: Any = None,
    n_sim: int | str = 99,
    level: float = 0.05,
    max_sim: int | None = None,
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

    At most points the search fits only the draws likely to be largest. The reported p-value
    always comes from every draw at the reported point.

    Parameters
    ----------
    y, model, null, alternative, exog, transition_exog, shocks, simulate_exog, rng, n_jobs, progress
        As for `lmc_test`.
    n_sim, max_sim
        As for `lmc_test`. With "auto", the search uses 99 draws, and the p-value is the larger of
        the sequential ones at the estimate and at the best point.
    level : float
        The level of interest. The search climbs the tail of the draws that decides a test there.
    search : {"union", "radius", "se"}
        Each parameter moves by up to `radius`, two standard errors, or the larger of the two. One
        with no standard error moves by `radius`.
    radius : float
        In units free of the data's: as it stands for probabilities and autoregressive
        coefficients, in error standard deviations for means, and as a share of a variance.
        Degrees of freedom move by that share, or on their bound by `radius` in ``1 / df``.
        Means and intercepts are measured on centred data, so the set is free of their origin.
    optimizer : {"swarm", "annealing", "evolution", "grid"}
    budget : int
        The most parameter values to try. Each costs about a quarter of an `lmc_test`. With one
        or two parameters the search ends once it has converged, unless it is a grid. With two or
        more regimes under the null the p-value keeps rising with the budget, so report both.
    stop_above : float, optional
        Stop once the p-value exceeds this level. It is then a lower bound.

    Returns
    -------
    RegimeTestResult
        `null_params` is the maximiser, and `null_distribution` the draws there. `details` has the
        `local_pvalue`, the points tried (`evaluations`) and why the search ended (`ended_by`).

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
        keep_noise=True,
        level=level,
        max_sim=max_sim,
        transition_exog=transition_exog,
    )
    return maximised_test(experiment, settings, progress)


def maximised_test(
    experiment: Experiment, settings: Search, progress: bool | None = None
) -> RegimeTestResult:
    """Run `experiment` at the null point, near its estimate, that gives the largest p-value."""
    null, level, budget = experiment.null, experiment.level, settings.budget
    space = NullSpace(experiment.null_fit, settings, experiment.conditional, experiment.permuted)
    params, size = experiment.null_fit.params, experiment.n_search
    with progress_bar(size * budget, "MMC test", progress) as bar:
        draws = experiment.simulate(params, bar.update)
        pvalue = local = experiment.pvalue(draws)
        evaluations, ended_by = 1, "its budget" if budget == 1 else "stop_above"
        if not (space.upper > space.lower).any():  # the law depends on no parameter
            ended_by = "convergence"
        elif budget > 1 and not settings.stops_at(local):
            more = range(len(draws), size)  # a sequential test may have stopped short
            first = np.append(draws[:size], experiment.ratios(params, more) if more else [])
            screen, ended_by = search_null_space(
                experiment, space, settings, first, experiment.statistic, level, bar.update
            )
            evaluations = len(screen.points)
            if best := screen.finish():
                point, there = space.at(screen.points[best]), screen.draws[best]
                if experiment.rule is not None:
                    there = experiment.simulate(point, bar.update)
                if experiment.pvalue(there) > local:
                    params, draws, pvalue = point, there, experiment.pvalue(there)
    early = ended_by == "stop_above" and pvalue < 1
    notes = []
    if early:
        text = "The search stopped early: the p-value is a lower bound."
        notes.append(Caution(text, "lower bound"))
    if null > 1 and ended_by == "its budget" and pvalue <= level:
        text = (
            f"The search tried {evaluations} points. With {null} regimes under the null, a larger "
            "budget tends to find a larger p-value."
        )
        notes.append(Caution(text, "budget"))
    details = {"evaluations": evaluations, "ended_by": ended_by, "local_pvalue": local}
    return experiment.result(
        "Maximised Monte Carlo likelihood-ratio test",
        pvalue,
        draws,
        null_params=params,
        lower_bound=early,
        details={"search": settings.describe(), **details},
        notes=notes,
    )


def search_null_space(
    experiment: Experiment,
    space: "NullSpace",
    settings: Search,
    local: Array,
    statistic: float | None,
    level: float,
    done: Callable[[int], object] = int,
) -> tuple[Screen, str]:
    """The search from the `local` draws, and what ended it. `Screen` documents `statistic`."""
    box = space.estimate, space.lower, space.upper
    last: list[Any] = [None, None]

    def ratios(point: Array, numbers: Any) -> Array:
        if point is not last[0]:
            last[:] = point, space.at(point)
        return experiment.ratios(last[1], numbers)

    def visit(point: Array) -> float:
        score = screen.visit(point)
        done(len(local))
        return score

    def reason() -> str:
        # Under a sequential rule, these draws do not give the p-value that will be reported.
        if experiment.rule is None and settings.stops_at((1 + screen.most) / (len(local) + 1)):
            return "stop_above"
        converged = screen.converged and settings.optimizer != "grid"
        return "convergence" if converged or screen.most == len(local) else ""

    screen = Screen(ratios, space.estimate, space.upper - space.lower, local, statistic, level)
    rng = experiment.streams[experiment.n_sim]
    if explore(visit, lambda: bool(reason()), screen.first_score, *box, settings, rng):
        return screen, reason()
    collapsed = len(screen.points) < settings.budget and settings.optimizer != "grid"
    return screen, "convergence" if collapsed else "its budget"  # it may propose only old points


class NullSpace:
    """The box that MMC searches: every null parameter on which the ratio's law depends.

    Its points are working parameters. If the draws are `conditional` on the observed first values,
    the law depends on all of them. `permuted` draws have the data's own path and shocks, so the
    chain and the error law play no part.
    """

    def __init__(
        self, fit: Fit, settings: Search, conditional: bool = False, permuted: bool = False
    ) -> None:
        idle = ("transition", "transition_slopes", "df") if permuted else ()
        moving = [
            i
            for i, slot in enumerate(fit.slots)
            if (conditional or not slot.pivotal) and slot.field not in idle
        ]
        self.fit, self.slots = fit, [fit.slots[i] for i in moving]
        self.working = fit.model.family.to_working(fit.sample, fit.params)
        self.estimate = to_vector(self.working, self.slots)
        widths = settings.half_widths(
            np.array([slot.unit for slot in self.slots]),
            lambda: np.sqrt(np.diag(fit.covariance.working))[moving],
        )
        self.lower = np.maximum(self.estimate - widths, [slot.lower for slot in self.slots])
        self.upper = np.minimum(self.estimate + widths, [slot.upper for slot in self.slots])
        for i, slot in enumerate(self.slots):
            if slot.field == "df" and slot.on_bound:  # 10% of a large df would move nothing
                reach = 1 / (1 / self.estimate[i] + settings.radius)
                self.lower[i] = max(min(self.lower[i], reach), slot.lower)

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
