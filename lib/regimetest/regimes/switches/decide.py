"""The sequences of Monte Carlo tests that settle the mean, and then the volatility."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.base.montecarlo import Streams, exceedances
from regimetest.base.parallel import thread_map
from regimetest.base.sequential import SequentialRule, is_settled
from regimetest.kernels.switches import LANES
from regimetest.regimes.switches.mean import Design, MeanNull, Regression
from regimetest.regimes.switches.volatility import (
    Garch,
    Mask,
    Mixed,
    Peak,
    Regimes,
    Stochastic,
    Variance,
    standardise,
)

FIRST = 3 * LANES - 1  # draws that are fitted beside the data
BLOCK = 6 * LANES  # later draws that share a random stream and a thread
SMOOTH: tuple[Garch | Stochastic, ...] = (Garch(), Stochastic())
VERDICTS = {  # by whether the smooth models, and the regimes, are rejected
    (True, False): "regimes",
    (False, True): "clustering",
    (True, True): "both",
    (False, False): "undecided",
}


class Outcome(NamedTuple):
    """One test."""

    part: str
    null: str
    against: str
    statistic: float
    pvalue: float
    draws: int
    rejected: bool
    settled: bool


@dataclass
class Tester:
    """Runs tests at one level, each until its decision is settled, and keeps their outcomes."""

    level: float
    rule: SequentialRule
    streams: Streams
    n_jobs: int = 1
    outcomes: list[Outcome] = field(default_factory=list)

    def rejects(
        self,
        title: tuple[str, str, str],
        data: Array,
        statistic: Callable[[Array], Array],
        draw: Callable[[int, np.random.Generator], Array],
    ) -> bool:
        """Whether the `statistic` of `data` (n,) is too large for the draws (count, n)."""
        streams = Streams(self.streams[len(self.outcomes)])
        (observed,), values = np.split(statistic(np.vstack([data, draw(FIRST, streams[0])])), [1])

        def block(numbers: range) -> Array:
            return statistic(draw(len(numbers), streams[numbers.start]))

        for look in self.rule.looks:
            end = (look // LANES + 1) * LANES - 1
            blocks = [range(i, min(i + BLOCK, end)) for i in range(len(values), end, BLOCK)]
            values = np.concatenate([values, *thread_map(block, blocks, self.n_jobs)])
            count = int(exceedances(observed, values[:look]))
            if not np.isnan(pvalue := self.rule.pvalue(look, count)):
                break
        rejected, settled = pvalue <= self.level, is_settled(count, look, self.level)
        self.outcomes.append(Outcome(*title, float(observed), pvalue, look, rejected, settled))
        return rejected


def settle_mean(
    y: Array, design: Design, most: int, tester: Tester, part: str = "mean"
) -> MeanNull:
    """The fit with the first number of means that is not rejected, or with `most`."""
    regression = Regression(y[None], design)
    for count in range(1, most + 1):
        null = MeanNull(y, regression, regression.fits(count)[-1])
        if count == most:
            break
        ahead = count + 2 <= most

        def statistic(draws: Array, count: int = count, ahead: bool = ahead) -> Array:
            each = Regression(draws, design)
            return each.gain(each.fits(count + 1), ahead)

        title = part, "1 regime" if count == 1 else f"{count} regimes", "more"
        if not tester.rejects(title, y, statistic, null.draw):
            break
    return null


def moves_slowly(y: Array, design: Design, tester: Tester) -> bool:
    """Whether the mean would have regimes, had the model only one lag."""
    short = replace(design, spans=design.spans[:1])
    return settle_mean(y, short, 2, tester, "mean, one lag").fit.mean.shape[1] > 1


class Volatility(NamedTuple):
    """The verdict, and the fits of the regimes and of GARCH to the standardised shocks."""

    verdict: str
    regimes: Regimes
    peaks: dict[str, Array]  # theta, by the model's name


def settle_volatility(shocks: Array, seen: Mask, most: int, tester: Tester) -> Volatility:
    """Whether the variance changes; if so, test the smooth models and the regimes on each other."""
    data, regimes = standardise(shocks[None], seen), Regimes(2)
    peaks: dict[str, Peak] = {}

    def peak(model: Variance) -> Peak:
        if model.name not in peaks:
            peaks[model.name] = model.fit(data, seen)
        return peaks[model.name]

    def rejects(
        null: Regimes | Garch | Stochastic | None, against: str, statistic: Callable[[Array], Array]
    ) -> bool:
        draw = partial(_permute, data[0], seen)
        if null:
            draw = partial(null.draw, peak(null).theta[0], data[0], seen)
        title = "volatility", null.name if null else "constant", against
        return tester.rejects(title, data[0], lambda y: statistic(standardise(y, seen)), draw)

    if not rejects(None, "changing", partial(_change, seen=seen)):
        return Volatility("constant", regimes, {})
    smooth = sorted(SMOOTH, key=lambda model: -peak(model).loglik[0])
    lead = partial(_regimes_lead, seen=seen, most=most)
    needs_regimes = all(rejects(model, "regimes", lead) for model in smooth)

    n = int(seen.sum())
    while regimes.K < most and _earns(peak(Regimes(regimes.K + 1)), peak(regimes), n)[0]:
        regimes = Regimes(regimes.K + 1)
    rivals = (*SMOOTH, Mixed()) if needs_regimes else SMOOTH
    while clusters := rejects(regimes, "clustering", partial(_lead, rivals, regimes, seen=seen)):
        # Too few regimes also leave clustering. One more is tried if it beats those rivals.
        more = Regimes(regimes.K + 1)
        if regimes.K == most or _akaike(peak(more)) < max(_akaike(peak(m)) for m in rivals):
            break
        regimes = more
    thetas = {model.name: peak(model).theta[0] for model in (*rivals, Regimes(2), regimes)}
    return Volatility(VERDICTS[needs_regimes, clusters], regimes, thetas)


def _permute(shocks: Array, seen: Mask, count: int, rng: np.random.Generator) -> Array:
    draws = np.tile(shocks, (count, 1))
    draws[:, seen] = rng.permuted(draws[:, seen], axis=1)
    return draws


def _akaike(peak: Peak) -> float:
    return float(peak.loglik[0]) - peak.theta.shape[1]


def _earns(more: Peak, fewer: Peak, n: int) -> Mask:
    """Whether Schwarz's criterion prefers the larger model."""
    added = more.theta.shape[1] - fewer.theta.shape[1]
    return np.asarray(more.loglik - fewer.loglik > added * np.log(n) / 2)


def _best(models: Sequence[Variance], shocks: Array, seen: Mask) -> Array:
    return np.max([model.fit(shocks, seen).loglik for model in models], axis=0)


def _change(shocks: Array, seen: Mask) -> Array:
    """Twice what GARCH or two regimes gain on a constant variance."""
    two = Regimes(2)
    regimes = two.fit(shocks, seen)
    changing = np.maximum(two.merit(regimes, seen.sum()), Garch().fit(shocks, seen).loglik)
    return 2 * (changing - Regimes(1).fit(shocks, seen).loglik)


def _regimes_lead(shocks: Array, seen: Mask, most: int) -> Array:
    """Twice the best regimes' lead on the better smooth model. Each series adds its own states."""
    n, model = int(seen.sum()), Regimes(2)
    fewer, active = model.fit(shocks, seen), np.arange(len(shocks))
    best = model.merit(fewer, n)
    while model.K < most and active.size:
        model = Regimes(model.K + 1)
        more = model.fit(shocks[active], seen)
        best[active] = np.maximum(best[active], model.merit(more, n))
        earns = _earns(more, fewer, n)
        fewer, active = Peak(more.loglik[earns], more.theta[earns]), active[earns]
    return 2 * (best - _best(SMOOTH, shocks, seen))


def _lead(rivals: Sequence[Variance], regimes: Regimes, shocks: Array, seen: Mask) -> Array:
    """Twice the best rival's lead on these regimes."""
    return 2 * (_best(rivals, shocks, seen) - regimes.fit(shocks, seen).loglik)
