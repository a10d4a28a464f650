"""LMC-LRT and MMC-LRT at warp speed: shared searches, and more work only where a rate is unsure."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.studies import pooled, warp
from regimetest.studies.design import Design
from regimetest.studies.literal import Settings
from regimetest.studies.runner import Runner

ROUNDS = (0.5, 1.0, 1.0)  # the share of the work left that each further round may spend
REPLICATION = 2.5  # its cost in fits: two, and the making of their series


class Precision(NamedTuple):
    """The standard errors to aim at, as shares, and the most work, in first rounds."""

    size: float
    power: float
    work: float


class Found(NamedTuple):
    """A design's two rates, and what stands behind them."""

    local: pooled.Rate
    maximised: pooled.Rate
    replications: int
    searches: int
    designs: int  # that share those searches


class MaximisedStudy:
    """Pools grow by batches of `replications`. Designs with one label in `groups` share searches.

    Work is counted in fits, never in seconds, so the results do not depend on the machine's speed.
    """

    def __init__(
        self,
        designs: Mapping[Any, Design],
        groups: Mapping[Any, Hashable],
        settings: Settings,
        replications: int,
        rng: int,
        runner: Runner,
    ) -> None:
        self.designs, self.groups, self.settings = designs, groups, settings
        self.replications, self.rng, self.runner = replications, rng, runner
        self.members: dict[Hashable, list[Any]] = defaultdict(list)
        for name in sorted(designs, key=lambda name: designs[name].kind == "size"):
            self.members[groups[name]].append(name)
        self.pools: dict[Any, list[Array]] = {name: [] for name in designs}
        self.searches: dict[Hashable, list[Array]] = {group: [] for group in self.members}
        self.found: dict[Any, Found] = {}

    def run(self, searches: int, precision: Precision) -> dict[Any, Found]:
        """Start with a batch for each design and `searches` for each group, and add to them."""
        self._add(Counter(list(self.designs)), Counter(dict.fromkeys(self.members, searches)))
        most = precision.work * self.work
        for share in ROUNDS:
            self._add(*self._plan(precision, share * (most - self.work)))
        return self.found

    @property
    def work(self) -> float:
        """All that has been done, in the units of `_fit_cost`."""
        pools = sum(len(own) * self._batch_cost(name) for name, own in self.pools.items())
        return pools + sum(len(own) * self._search_cost(g) for g, own in self.searches.items())

    def _plan(self, precision: Precision, allowance: float) -> tuple[Counter, Counter]:
        """Further batches and searches, picked in turn for their likely gain per unit of work."""
        batches, searches = Counter[Any](), Counter[Any]()

        def excess(name: Any, batch: int = 0, search: int = 0) -> float:
            group, rate = self.groups[name], self.found[name].maximised
            variance = rate.pool_error**2 / (1 + (batches[name] + batch) / len(self.pools[name]))
            more = (searches[group] + search) / len(self.searches[group])
            variance += rate.search_error**2 / (1 + more)
            target = getattr(precision, self.designs[name].kind) ** 2
            return float(max((variance / target) ** 2 - 1, 0))

        while unsure := [name for name in self.designs if excess(name)]:
            options = [
                (excess(name) - excess(name, batch=1), self._batch_cost(name), batches, name)
                for name in unsure
            ]
            for group in dict.fromkeys(self.groups[name] for name in unsure):
                gain = sum(excess(name) - excess(name, search=1) for name in self.members[group])
                options.append((gain, self._search_cost(group), searches, group))
            if not (options := [each for each in options if each[0] > 0 and each[1] <= allowance]):
                break
            _, cost, counts, key = max(options, key=lambda each: each[0] / each[1])
            counts[key] += 1
            allowance -= cost
        return batches, searches

    def _add(self, batches: Counter, searches: Counter) -> None:
        jobs = [
            (name, (name, "batch", number) if number else name)
            for name, count in batches.items()
            for number in range(len(self.pools[name]), len(self.pools[name]) + count)
        ]
        options = {"block": warp.BLOCK, "batched": True, "title": "LMC-LRT"}
        for name, values in self._run(warp.ratios, jobs, self.replications, **options):
            self.pools[name].append(values[:, 0])
        jobs = []
        for group, count in searches.items():
            names, done = self.members[group], len(self.searches[group])
            for number in range(done, done + count):  # its designs take turns to give the series
                turn, place = divmod(number, len(names))
                jobs.append((names[place], search_name(names[place], turn)))
        for name, values in self._run(
            partial(warp.search, self.settings), jobs, 1, title="MMC-LRT"
        ):
            self.searches[self.groups[name]].append(values[0])
        for name, group in self.groups.items():
            if name in batches or group in searches:
                self.found[name] = self._rates(name)

    def _run(self, experiment: Any, jobs: list[Any], count: int, **options: Any) -> list[Any]:
        """Each job is a design's name and a seed's. The longest start first, to end together."""
        if not (jobs := sorted(jobs, key=lambda job: -_fit_cost(self.designs[job[0]]))):
            return []
        designs = {seed: self.designs[name] for name, seed in jobs}
        values = self.runner.run(experiment, designs, count, rng=self.rng, **options)
        return [(name, values[seed]) for name, seed in jobs]

    def _rates(self, name: Any) -> Found:
        group, test = self.groups[name], (self.settings.n_sim, self.settings.level)
        pool, rows = np.vstack(self.pools[name]), np.array(self.searches[group])
        local = pooled.local_rates(pool[:, 0], pool[:, 1:], *test)
        searches, paired = pooled.Searches(*rows.T[:3]), self.designs[name].null == 1
        widest = pooled.maximised_rate(pool[:, 0], pool[:, 1], searches, paired, *test)
        counts = len(pool), len(rows), len(self.members[group])
        return Found(pooled.Rate(local[0], local[1:].std()), widest, *counts)

    def _batch_cost(self, name: Any) -> float:
        return REPLICATION * self.replications * _fit_cost(self.designs[name])

    def _search_cost(self, group: Hashable) -> float:
        fits = sum(row[3] for row in self.searches[group]) / len(self.searches[group])
        return float(fits * _fit_cost(self.designs[self.members[group][0]]))


def _fit_cost(design: Design) -> int:
    """Roughly in proportion to the time of one series' fits, among designs with one lag."""
    return (design.nobs + 90) * design.alternative**3


def search_name(name: Any, turn: int = 0) -> tuple[Any, ...]:
    """What seeds one of a design's searches. Its series is not in the pool."""
    return name, "search", turn
