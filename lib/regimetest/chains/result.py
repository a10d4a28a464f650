"""The result of a search for breaks in a chain."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from regimetest.base.inputs import label
from regimetest.base.summary import Reportable, Summary
from regimetest.chains.fit import ChainFit
from regimetest.report import chains as plots

_CRITERIA = {
    "multinomial": "multinomial",
    "gaussian": "Gaussian, one covariance",
    "gaussian_segment": "Gaussian, a covariance for each segment",
}


@dataclass(frozen=True, eq=False, repr=False)
class ChainBreaksResult(Reportable):
    """Tests for breaks in a Markov chain, the dates, and each segment's estimate.

    A break's date is the **last observation of the earlier segment**: the move from that
    observation to the next is the first under the new matrix. Positions count from 0, in the
    array as it was given.

    Attributes
    ----------
    table : DataFrame
        A row for each of supLR(m), UDmax, WDmax and Seq(l+1|l): the statistic, its p-value, and
        its critical values at 10%, 5% and 1%.
    selected : int
        The number of breaks that the tests select at `level`: none unless WDmax rejects, then
        one more for as long as Seq(l+1|l) rejects.
    positions : tuple of int
        The breaks reported: `selected` of them, unless `n_breaks` was given.
    spans : tuple of (int, int)
        The first and last position of each date's confidence interval. See `intervals`.
    best_positions : tuple of tuple of int
        The best positions for 1, 2, ... breaks. See `partitions`.
    segments : tuple of ChainFit
        Each segment's `transition`, `se`, `counts` and `stationary` distribution.
    states : Series
        The data.
    rows : tuple
        The states whose rows may break.
    df : int
        The number of probabilities that may change at a break.
    criterion, trim, level, method, n_sim
        The settings.
    notes : tuple of str
        Cautions about this sample.
    offset : int
        The missing first values that `states` leaves out, and that positions count.
    """

    table: pd.DataFrame
    selected: int
    positions: tuple[int, ...]
    spans: tuple[tuple[int, int], ...]
    best_positions: tuple[tuple[int, ...], ...]
    segments: tuple[ChainFit, ...]
    states: pd.Series
    criterion: str
    rows: tuple[Any, ...]
    df: int
    trim: float
    level: float
    method: str
    n_sim: int
    notes: tuple[str, ...]
    offset: int = 0

    @property
    def sup_lr(self) -> pd.Series:
        """supLR(m), by the number of breaks m."""
        return self._by_breaks("statistic").rename("supLR")

    @property
    def sup_lr_pvalue(self) -> pd.Series:
        """The p-value of supLR(m), by the number of breaks m."""
        return self._by_breaks("pvalue")

    @property
    def critical_values(self) -> pd.DataFrame:
        """Each test's critical values, with the levels 0.10, 0.05 and 0.01 as columns."""
        values = self.table.drop(columns=["statistic", "pvalue"])
        return values.rename(columns=lambda text: float(text[:-1]) / 100).rename_axis(
            columns="level"
        )

    @property
    def n_breaks(self) -> int:
        """The number of breaks reported."""
        return len(self.positions)

    @property
    def dates(self) -> pd.Index:
        """The index label of the last observation before each break."""
        return self.states.index[self._rows(self.positions)]

    @property
    def intervals(self) -> pd.DataFrame:
        """Each date and its confidence interval, ends included, as labels and as positions."""
        lower, upper = ([span[side] for span in self.spans] for side in (0, 1))
        labels, at = self.states.index.to_flat_index(), list(self.positions)
        ends = {"date": at, "lower": lower, "upper": upper}
        columns: dict[str, Any] = {name: labels[self._rows(own)] for name, own in ends.items()}
        columns |= {"position": at, "lower_position": lower, "upper_position": upper}
        return pd.DataFrame(columns, index=pd.RangeIndex(1, self.n_breaks + 1, name="break"))

    @property
    def partitions(self) -> pd.DataFrame:
        """The best dates for every number of breaks, as labels and as positions."""
        keys = [(len(best), j + 1) for best in self.best_positions for j in range(len(best))]
        at = [position for best in self.best_positions for position in best]
        index = pd.MultiIndex.from_tuples(keys, names=["breaks", "break"])
        dates = self.states.index.to_flat_index()[self._rows(at)]
        return pd.DataFrame({"date": dates, "position": at}, index)

    @property
    def transitions(self) -> tuple[pd.DataFrame, ...]:
        """Each segment's transition matrix. A state that it never leaves has a row of NaN."""
        return tuple(segment.transition for segment in self.segments)

    @property
    def periods(self) -> tuple[str, ...]:
        """Each segment's first and last date, in words."""
        index, rows = self.states.index.to_flat_index(), self._rows(self.positions)
        firsts, lasts = [0, *(at + 1 for at in rows)], [*rows, -1]
        return tuple(f"{label(index[a])} to {label(index[b])}" for a, b in zip(firsts, lasts))

    def moments(self, values: Any = None) -> pd.DataFrame:
        """The mean and variance of the next value, by segment and current state.

        Parameters
        ----------
        values : Series, mapping or sequence, optional
            The number that stands for each state, as from `state_values`. By default the states
            themselves, which must then be numbers.
        """
        parts = {k: segment.moments(values) for k, segment in enumerate(self.segments, 1)}
        return pd.concat(parts, names=["segment"])

    def to_frame(self) -> pd.DataFrame:
        """The table of tests."""
        return self.table.copy()

    def summary(self) -> Summary:
        """The hypotheses, the tests, the dates and the matrices."""
        q, most = len(self.segments[0].counts), len(self.best_positions)
        source = "simulated limit" if self.method == "asymptotic" else "Monte Carlo"
        facts = {
            "Null": "one transition matrix throughout; for Seq(l+1|l), l breaks",
            "Alternative": f"m breaks for supLR(m); up to {most} for UDmax and WDmax; l+1 for Seq",
            "Observations": len(self.states),
            "States": q,
            "Rows that may break": "all" if len(self.rows) == q else ", ".join(map(str, self.rows)),
            "Criterion": _CRITERIA[self.criterion],
            "Degrees of freedom": f"{self.df} for each break",
            "Trimming": f"{self.trim:g}",
            "P-values": f"{source}, {self.n_sim:,} draws",
        }
        tables = {"Tests and critical values": self.table}
        if self.positions:
            dates = self.intervals
            for column in ("date", "lower", "upper"):
                dates[column] = [label(item) for item in dates[column]]
            cover = f"{100 * (1 - self.level):g}%"
            tables[f"Last observation before each break, with {cover} intervals"] = dates
        for number, (period, matrix) in enumerate(zip(self.periods, self.transitions), 1):
            tables[f"Transition matrix of segment {number}, {period}"] = matrix
        return Summary("Breaks in a Markov chain", facts, tables, (self._conclusion(), *self.notes))

    def plot(self, series: Any = None, *, ax: Any = None, units: str | None = None) -> Any:
        """The states, or a `series` on their dates in `units`, with the breaks and intervals."""
        breaks = list(zip(self._rows(self.positions), map(self._rows, self.spans)))
        labels = self.segments[0].counts.index
        return plots.plot_breaks(self.states, labels, breaks, self.level, series, ax, units)

    def plot_transitions(self, *, ax: Any = None) -> Any:
        """A panel for each row of each segment's matrix, with bars of two standard errors."""
        errors = [segment.se for segment in self.segments]
        return plots.plot_transitions(list(self.transitions), errors, self.periods, ax=ax)

    def plot_moments(self, values: Any = None, *, ax: Any = None) -> Any:
        """Each segment's conditional means and variances; `values` is as in `moments`."""
        labels = self.segments[0].counts.index
        return plots.plot_moments(self.moments(values), labels, self.periods, ax=ax)

    def _rows(self, positions: Any) -> list[int]:
        return [at - self.offset for at in positions]

    def _by_breaks(self, column: str) -> pd.Series:
        most = len(self.best_positions)
        return self.table[column].iloc[:most].set_axis(pd.RangeIndex(1, most + 1, name="breaks"))

    def _conclusion(self) -> str:
        count = self.selected
        text = f"At the {100 * self.level:g}% level the tests select "
        if count == 0:
            text += "no break: WDmax does not reject a constant matrix."
        else:
            text += f"{count} break{'s' * (count > 1)}: WDmax rejects a constant matrix, and "
            if count < len(self.best_positions):
                text += f"Seq({count + 1}|{count}) finds no further break."
            else:
                text += "max_breaks allows no more, so there may be others."
        if self.n_breaks != count:
            text += f" The dates and matrices shown are for n_breaks={self.n_breaks}, as asked."
        return text
