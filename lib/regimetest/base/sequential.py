"""A Monte Carlo p-value that draws until the decision at a level is settled."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from regimetest.base.arguments import check_int
from regimetest.base.inputs import Array

# In units of level * (draws + 1), for a level up to 5%: the default cap, and the looks.
CAP, LOOKS = 50, (1, 2, 5, 10, 15, 20, 30, 40, *(50 * 2**k for k in range(12)))
RISK = 0.01  # at each look, the most chance of stopping on the wrong side of the level


class SequentialRule(NamedTuple):
    """When to stop drawing, and the p-value then.

    At each of `looks` draws, the rule stops if the count of exceedances is in a tail of probability
    `RISK` of the binomial law that it would have if the limiting p-value were the level. The last
    look is the cap. Under the null the limiting p-value is uniform, which gives every way to stop
    a known probability. The p-value is the total for the stops that are at least as extreme, so
    it is exact at every level, as that of a fixed number of draws is.

    References
    ----------
    Besag and Clifford (1991), Biometrika 78, 301-304. Gandy (2009), Journal of the American
    Statistical Association 104, 1504-1511.

    Examples
    --------
    >>> rule = sequential_rule(0.05)
    >>> rule.looks
    (19, 39, 99, 199, 299, 399, 599, 799, 999)
    >>> rule.pvalue(39, 0), round(rule.pvalue(99, 0), 4), round(rule.pvalue(19, 9), 4)
    (nan, 0.01, 0.5)
    """

    looks: tuple[int, ...]
    pvalues: tuple[Array, ...]  # for each look, by the count of exceedances; NaN means go on

    def pvalue(self, draws: int, count: int) -> float:
        """The p-value if the rule stops at `count` exceedances in `draws`; NaN if it goes on."""
        return float(self.pvalues[self.looks.index(draws)][count])


@lru_cache(maxsize=8)
def sequential_rule(level: float, cap: int | None = None) -> SequentialRule:
    """The rule for `level`. By default the cap is 999, or ``50 / level - 1`` below 5%."""
    from scipy.special import betaln

    default, *sizes = (int(np.ceil(k / min(level, 0.05) - 1e-9)) - 1 for k in (CAP, *LOOKS))
    cap = cap or default
    looks = (*(n for n in sizes if n < cap), cap)
    going, before = np.ones(1), 0  # the null probability of each count, on paths that go on
    chances, sides = [], []
    for n in looks:
        chance, counts, more = np.zeros(n + 1), np.arange(n + 1), np.arange(n - before + 1)
        for count in np.flatnonzero(going):
            # The further exceedances are beta-binomial.
            log = betaln(count + more + 1, n - count - more + 1)
            log -= betaln(count + 1, before - count + 1) + betaln(more + 1, more[::-1] + 1)
            chance[count + more] += going[count] * np.exp(log) / len(more)
        low, high = _tails(counts, n, level)
        chances.append(chance)
        sides.append((low | (n == looks[-1]), high & (n < looks[-1])))
        going, before = np.where(low | high, 0.0, chance), n
    # From most to least extreme: low stops, earliest first, and then high stops, latest first.
    order = [(i, low) for i, (low, _) in enumerate(sides)]
    order += [(i, high) for i, (_, high) in enumerate(sides)][::-1]
    pvalues, total = [np.full(n + 1, np.nan) for n in looks], 0.0
    for i, stops in order:
        pvalues[i][stops] = np.minimum(total + np.cumsum(chances[i][stops]), 1).round(12)
        total += chances[i][stops].sum()
    return SequentialRule(looks, tuple(pvalues))


def is_settled(count: int, draws: int, level: float) -> bool:
    """Whether `count` exceedances in `draws` put the limiting p-value on one side of `level`."""
    return bool(np.any(_tails(count, draws, level)))


def read_n_sim(n_sim: Any, level: float, max_sim: Any = None) -> tuple[int, SequentialRule | None]:
    """The most draws that an `n_sim` argument allows, and the rule if it is "auto"."""
    cap = None if max_sim is None else check_int("max_sim", max_sim, 1)
    if not isinstance(n_sim, str):
        if cap is not None:
            raise ValueError("max_sim is the cap of n_sim='auto'. Give that, or leave max_sim out.")
        return check_int("n_sim", n_sim, 1), None
    if n_sim != "auto":
        raise TypeError(f"n_sim must be a whole number or 'auto', not {n_sim!r}.")
    rule = sequential_rule(level, cap)
    return rule.looks[-1], rule


def _tails(counts: Any, draws: int, level: float) -> tuple[Any, Any]:
    """Whether each count is too low, and too high, for a limiting p-value equal to `level`."""
    from scipy.special import bdtr, bdtrc

    return bdtr(counts, draws, level) <= RISK, bdtrc(counts - 1, draws, level) <= RISK
