"""One homogeneous chain: its transition matrix, long run, moments and VAR form."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.inputs import Array
from regimetest.base.summary import Reportable, Summary
from regimetest.chains.panel import pooled_counts, split_chains
from regimetest.chains.states import Codes, count_transitions, frequencies, read_chain
from regimetest.models.markov import check_transition, ergodic


@dataclass(frozen=True, eq=False, repr=False)
class ChainFit(Reportable):
    """The estimate of a transition matrix, ``P[i, j] = n[i, j] / n[i]``.

    Attributes
    ----------
    counts : DataFrame, shape (q, q)
        The moves from the row's state to the column's that the estimate rests on.
    n_chains : int
        The number of chains pooled.
    """

    counts: pd.DataFrame
    n_chains: int = 1

    @classmethod
    def from_counts(cls, counts: Codes, labels: pd.Index, n_chains: int = 1) -> "ChainFit":
        """The estimate from a (q, q) array of counts."""
        return cls(pd.DataFrame(counts, labels.rename("from"), labels.rename("to")), n_chains)

    @property
    def nobs(self) -> int:
        """The number of transitions."""
        return int(self.counts.to_numpy().sum())

    @property
    def transition(self) -> pd.DataFrame:
        """Rows that sum to one. The row of a state that is never left has no estimate: NaN."""
        return self._square(frequencies(self.counts.to_numpy()))

    @property
    def se(self) -> pd.DataFrame:
        """``sqrt(P[i, j] (1 - P[i, j]) / n[i])``; NaN on the boundary, where P is 0 or 1."""
        counts = self.counts.to_numpy()
        p = frequencies(counts)
        variance = p * (1 - p) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        return self._square(np.sqrt(np.where(variance > 0, variance, np.nan)))

    @property
    def loglik(self) -> float:
        """``sum n[i, j] log P[i, j]``, given each chain's first state."""
        counts = self.counts.to_numpy()
        return float(counts[counts > 0] @ np.log(frequencies(counts)[counts > 0]))

    @property
    def stationary(self) -> pd.Series:
        """The long-run distribution. A state that is never left gets no weight."""
        counts = self.counts.to_numpy()
        kept, weights = np.arange(len(counts)), np.zeros(len(counts))
        while not (left := counts[np.ix_(kept, kept)].any(axis=1)).all():
            kept = kept[left]
        if kept.size:
            weights[kept] = ergodic(frequencies(counts[np.ix_(kept, kept)]))
        else:
            weights[:] = np.nan
        return pd.Series(weights.round(15), self.counts.index.rename("state"), name="stationary")

    def moments(self, values: Any = None) -> pd.DataFrame:
        """The mean and variance of the next value, given each state.

        Parameters
        ----------
        values : Series, mapping or sequence, optional
            The number that stands for each state, as from `state_values`. By default the states
            themselves, which must then be numbers.
        """
        p, numbers = self.transition.to_numpy(), _numbers(values, self.counts.index)
        mean = p @ numbers
        variance = (p * (numbers - mean[:, None]) ** 2).sum(axis=1)
        return pd.DataFrame({"mean": mean, "variance": variance}, index=self.counts.index)

    def to_frame(self) -> pd.DataFrame:
        """A row for each move: its count, probability and standard error."""
        parts = {"count": self.counts, "probability": self.transition, "se": self.se}
        index = pd.MultiIndex.from_product([self.counts.index, self.counts.columns])
        return pd.DataFrame({name: part.to_numpy().ravel() for name, part in parts.items()}, index)

    def summary(self) -> Summary:
        """The matrix, its standard errors and its long run."""
        tables = {
            "Transition probabilities": self.transition,
            "Standard errors": self.se,
            "Stationary distribution": self.stationary.to_frame().T,
        }
        facts = {
            "States": len(self.counts),
            "Transitions": self.nobs,
            "Log-likelihood": self.loglik,
        }
        notes = []
        if self.n_chains > 1:
            facts["Chains"] = self.n_chains
            notes.append("The chains are taken as independent, with one transition matrix.")
        blank = (
            "A probability of 0 or 1 has no standard error, and a state that is never left has "
            "no estimate."
        )
        notes += [blank] * bool(self.se.isna().any(axis=None))
        return Summary("Markov chain", facts, tables, tuple(notes))

    def _square(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, index=self.counts.index, columns=self.counts.columns)


@dataclass(frozen=True, eq=False)
class VARForm:
    """A chain as the regression ``y[t] = z[t] @ coef + error[t]``, with its least-squares fit.

    Attributes
    ----------
    y, residuals : DataFrame, shape (T - 1, q - 1)
        Indicators of the state at t, without the last, and their errors.
    z : DataFrame, shape (T - 1, q)
        Indicators of the state at t - 1.
    coef : DataFrame, shape (q, q - 1)
        The transition matrix without its last column.
    covariance : DataFrame, shape (q - 1, q - 1)
        The residuals' covariance, with divisor T - 1.
    """

    y: pd.DataFrame
    z: pd.DataFrame
    coef: pd.DataFrame
    residuals: pd.DataFrame
    covariance: pd.DataFrame


def fit_chain(states: Any, *, by: Any = None) -> ChainFit:
    """Estimate a first-order Markov chain by maximum likelihood, from one chain or several.

    Several chains share one matrix. Their moves are added up, and none is counted from one chain
    to the next or across a gap. The standard errors take the chains as independent.

    Parameters
    ----------
    states : Series, Categorical, array or list, shape (T,); or several of them
        Integers, strings or categories. Only the states that occur are counted. Several chains
        are a list or dict of chains, a table with a column for each, or a Series on (unit, date).
    by : name or number, optional
        The units' level in the index of a panel, where it is not the first of (unit, date).

    References
    ----------
    Anderson and Goodman (1957), Annals of Mathematical Statistics 28, 89-110.

    Examples
    --------
    >>> fit = fit_chain(list("aabbbabba"))
    >>> fit.transition.loc["b"].tolist()
    [0.4, 0.6]
    >>> fit.stationary.round(3).tolist()
    [0.375, 0.625]
    >>> fit_chain([list("aab"), list("bbba")]).counts.to_numpy().tolist()
    [[1, 1], [1, 2]]
    """
    if (chains := split_chains(states, by)) is not None:
        return ChainFit.from_counts(*pooled_counts(chains), len(chains))
    chain = read_chain(states)
    return ChainFit.from_counts(count_transitions(chain.codes, len(chain.labels)), chain.labels)


def var_form(states: Any) -> VARForm:
    """Write a chain as a VAR(1) in the indicators of its states, and fit it by least squares.

    The coefficients equal the transition frequencies in any sample.

    Parameters
    ----------
    states : Series, Categorical, array or list, shape (T,)

    Examples
    --------
    >>> var_form(list("aabbbabba")).coef["a"].round(3).tolist()
    [0.333, 0.4]
    """
    chain = read_chain(states)
    indicators, dates = np.eye(len(chain.labels))[chain.codes], chain.index[1:]
    y = pd.DataFrame(indicators[1:, :-1], index=dates, columns=chain.labels[:-1].rename("to"))
    z = pd.DataFrame(indicators[:-1], index=dates, columns=chain.labels.rename("from"))
    solution = np.linalg.lstsq(z.to_numpy(), y.to_numpy())[0]
    residuals = y - z.to_numpy() @ solution
    solution[~indicators[:-1].any(axis=0)] = np.nan
    coef = pd.DataFrame(solution, index=z.columns, columns=y.columns)
    return VARForm(y, z, coef, residuals, residuals.cov(ddof=0))


def stationary_distribution(transition: Any) -> pd.Series:
    """The distribution with ``pi @ transition == pi``.

    If there are several, it is the one reached from equal chances.

    Parameters
    ----------
    transition : array_like or DataFrame, shape (q, q)
        Rows that sum to one. The states are a DataFrame's index, or else 1, ..., q.

    Examples
    --------
    >>> stationary_distribution([[0.9, 0.1], [0.3, 0.7]]).round(6).tolist()
    [0.75, 0.25]
    """
    matrix, labels = read_matrix(transition)
    return pd.Series(ergodic(matrix).round(15), index=labels, name="stationary")


def read_matrix(transition: Any) -> tuple[Array, pd.Index]:
    """A checked transition matrix, and the labels of its states."""
    labels = None
    if isinstance(transition, pd.DataFrame):
        labels = transition.index
        if set(labels) == set(transition.columns):
            transition = transition[labels]
    matrix = check_transition(np.asarray(transition, dtype=float))
    return matrix, (pd.RangeIndex(1, len(matrix) + 1) if labels is None else labels).rename("state")


def _numbers(values: Any, labels: pd.Index) -> Array:
    if values is None:
        if labels.dtype.kind not in "iufb":
            raise ValueError(
                f"The states {labels.tolist()} are not numbers. Give values: a number for each."
            )
        values = labels
    elif isinstance(values, Mapping | pd.Series):
        values = pd.Series(values).reindex(labels)
    numbers = np.asarray(values, dtype=float)
    if numbers.shape != (len(labels),) or not np.isfinite(numbers).all():
        raise ValueError(f"values must give one finite number for each of {labels.tolist()}.")
    return numbers
