"""Each chain of a fit that has several, by itself; and the plot of any fit's regimes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice
from regimetest.models import labels, tables
from regimetest.models.markov import Path, lump

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regimetest.models.fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Marginal:
    """One of a fit's chains, whose regimes are each a group of the fit's joint regimes.

    Its probabilities, path and plot are as in `Fit`, in the chain's own regimes.

    Examples
    --------
    >>> import numpy as np, regimetest as rt
    >>> moves = np.kron([[0.9, 0.1], [0.5, 0.5]], [[0.8, 0.2], [0.2, 0.8]])
    >>> params = rt.ARParams([0, 0, 9, 9], (), [1, 4, 1, 4], moves)
    >>> mean = rt.SwitchingAR(0, chains="by_part").filter([0, 1, 9, 8], params).chains["mean"]
    >>> mean.most_likely_path.tolist(), mean.expected_durations.round().tolist()
    ([0, 0, 1, 1], [10.0, 2.0])
    """

    fit: "Fit"
    number: int

    def __repr__(self) -> str:
        return f"The chain of {self.name}\n{self.to_frame().to_string()}"

    @property
    def name(self) -> str:
        """'mean', 'variance', or a series' name."""
        return self.fit.model.family.chain.names[self.number]

    @property
    def states(self) -> Path:
        """Its regime in each of the fit's joint regimes."""
        return self.fit.model.family.chain.labels(self.fit.regimes)[:, self.number]

    @property
    def regimes(self) -> int:
        """Its number of regimes."""
        return int(self.states.max()) + 1

    @property
    def regime_names(self) -> list[str]:
        """Each regime, by what this chain moves."""
        return labels.regime_names(self.fit, self.number)

    @property
    def filtered(self) -> pd.DataFrame:
        """Each regime's probability, given the data up to each date."""
        return self._summed(self.fit.filtered)

    @property
    def smoothed(self) -> pd.DataFrame:
        """Each regime's probability, given all the data."""
        return self._summed(self.fit.smoothed)

    @property
    def most_likely_path(self) -> pd.Series:
        """Its regimes along the most likely path of all the chains together."""
        joint = self.fit.most_likely_path
        return pd.Series(self.states[joint.to_numpy()], joint.index, name="regime")

    @property
    def transition(self) -> pd.DataFrame:
        """The probability of moving from each regime (rows) to each.

        With ``transitions="joint"`` it depends on the other chains, and this is its long-run mean.
        """
        params = self.fit.params
        weights = params.ergodic if self.fit.model.transitions == "joint" else None
        matrix, index = lump(params.transition, self.states, self.regimes, weights), self._index
        return pd.DataFrame(matrix, index.rename("from"), index.rename("to"))

    @property
    def expected_durations(self) -> pd.Series:
        """The mean length of a spell in each regime."""
        leaving = (self.transition.to_numpy() * (1 - np.eye(self.regimes))).sum(axis=1)
        with np.errstate(divide="ignore"):
            return pd.Series(1 / leaving, self._index, name="expected duration")

    @property
    def breaks(self) -> pd.DataFrame:
        """For ``transitions="forward"``; see `Fit.breaks`."""
        return tables.breaks(self.fit, self.name)

    def to_frame(self) -> pd.DataFrame:
        """A row for each regime: its share, expected duration and label."""
        return tables.regimes(self.fit, self.name)

    def plot(
        self,
        recessions: object = None,
        *,
        kind: str = "smoothed",
        units: object = None,
        regime: int | Sequence[int] | None = None,
        ax: object = None,
    ) -> "Figure":
        """See `Fit.plot`."""
        return plot(self.fit, [self], recessions, kind, units, regime, ax)

    @property
    def _index(self) -> pd.Index:
        return pd.RangeIndex(self.regimes, name="regime")

    def _summed(self, joint: pd.DataFrame) -> pd.DataFrame:
        members = np.eye(self.regimes)[self.states]
        return pd.DataFrame(joint.to_numpy() @ members, joint.index, self._index)


def plot(
    fit: "Fit",
    chains: Sequence["Marginal | Fit"],
    recessions: object,
    kind: str,
    units: object,
    regime: int | Sequence[int] | None,
    ax: object,
) -> "Figure":
    """The fit's series, over the regimes of each of `chains`. The rest is as in `Fit.plot`."""
    from regimetest.report import style
    from regimetest.report.regimes import plot_regimes, telling_regimes

    check_choice("kind", kind, ("smoothed", "filtered"))
    columns, names = [], []
    for chain in chains:
        chances = getattr(chain, kind)
        shown = telling_regimes(chances) if regime is None else style.chosen(regime, chain.regimes)
        owner = f"Chain of {chain.name}: regime" if isinstance(chain, Marginal) else "Regime"
        columns += [chances[m] for m in shown]
        names += [chain.regime_names[m].replace("Regime", owner, 1) for m in shown]
    data = pd.DataFrame(fit.sample.y, fit.sample.index, list(fit.sample.names))
    data, chances = data.iloc[fit.carried :], pd.concat(columns, axis=1)
    every = range(len(names))
    return plot_regimes(data, chances, recessions, kind, units, names=names, shown=every, ax=ax)
