"""Find and test breaks in the transition matrix of an observed Markov chain."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import warn
from regimetest.base.montecarlo import Streams, allowed_exceedances
from regimetest.base.parallel import count_threads
from regimetest.chains import limit
from regimetest.chains.criteria import CRITERIA, VARIANCE_FLOOR, Mask, Partition, shortest
from regimetest.chains.fit import ChainFit
from regimetest.chains.inference import BreakSearch, select_breaks
from regimetest.chains.result import ChainBreaksResult
from regimetest.chains.states import (
    Codes,
    ObservedChain,
    count_transitions,
    degrees_of_freedom,
    read_chain,
)

MONTE_CARLO_DRAWS = 999
SPARSE = 5  # the limit needs each move to be expected this often in the shortest segment


def chain_breaks(
    states: Any,
    max_breaks: int = 3,
    trim: float = 0.15,
    *,
    criterion: str = "multinomial",
    rows: Any = None,
    method: str | None = None,
    n_sim: int | None = None,
    level: float = 0.05,
    n_breaks: int | None = None,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> ChainBreaksResult:
    r"""Test for breaks at unknown dates in a Markov chain's transition matrix, and date them.

    With :math:`n_{ij}^{(k)}` moves from state i to j in segment k, the statistic for m breaks is

    .. math:: \sup LR(m) = 2 \max_{T_1 < \dots < T_m} \sum_{k=0}^m \sum_{i,j} n_{ij}^{(k)}
              \log \frac{\hat P_{ij}^{(k)}}{\hat P_{ij}},

    maximised over every date by dynamic programming. UDmax is the largest supLR(m) / m. WDmax is
    the largest supLR(m) c(1) / c(m), for asymptotic critical values c at `level`. Seq(l+1|l) is
    the most that one more break adds to the best l.

    Parameters
    ----------
    states : Series, Categorical, array or list, shape (T,)
        Integers, strings or categories, on any index. See `discretize` for a continuous series.
        Missing values at either end are dropped, but positions count in the array as you gave it.
    max_breaks : int
    trim : float
        The least share of the T - 1 transitions in a segment.
    criterion : {"multinomial", "gaussian", "gaussian_segment"}
        The chain's own likelihood, or the Gaussian one of its VAR form, with one covariance or
        one for each segment.
    rows : state or list of states, optional
        Partial change: only the moves out of these states may break.
    method : {"asymptotic", "monte_carlo"}, optional
        Where p-values and critical values come from. The default is "asymptotic", the simulated
        limit, except for "gaussian_segment", which has no such limit. "monte_carlo" draws among
        the paths with the sample's first state and transition counts, which makes the tests of no
        break exact at any T. The limit can reject too often if some move is expected fewer than
        five times in the shortest segment that a test allows. A note then names those tests, and
        there is a warning if one of them selects a break.
    n_sim : int, optional
        The number of draws: by default 999 paths, or 19,999 of the limit (99,999 for at most two
        degrees of freedom).
    level : float
        The level of the tests that select the number of breaks. The intervals' is 1 - `level`.
    n_breaks : int, optional
        Report the dates and segments of this many breaks, whatever the tests select.
    rng : int or Generator, optional
        For Monte Carlo p-values and the intervals. The limit has a fixed seed, like a printed
        table, so asymptotic p-values do not vary between calls.
    n_jobs : int
        Threads; -1 is all. The result does not depend on it.
    progress : bool, optional
        By default a bar appears in a terminal or notebook when the work is long.

    Returns
    -------
    ChainBreaksResult
        Each date is the last observation of the earlier segment.

    References
    ----------
    Bai and Perron (1998), Estimating and testing linear models with multiple structural changes,
    Econometrica 66. Qu and Perron (2007), Estimating and testing structural changes in
    multivariate regressions, Econometrica 75.

    Examples
    --------
    >>> from regimetest.chains import simulate_chain
    >>> sticky, restless = [[0.9, 0.1], [0.1, 0.9]], [[0.3, 0.7], [0.7, 0.3]]
    >>> states = simulate_chain([sticky, restless], 400, breaks=[199], rng=0)
    >>> result = chain_breaks(states, max_breaks=2, rng=0)
    >>> result.n_breaks, abs(result.positions[0] - 199) < 10
    (1, True)
    """
    chain = read_chain(states)
    max_breaks, trim = limit.check_trimming(max_breaks, trim)
    method = _check_method(method, check_choice("criterion", criterion, tuple(CRITERIA)))
    asymptotic, level = method == "asymptotic", check_float("level", level, 0, 0.5)
    if n_breaks is not None and check_int("n_breaks", n_breaks) > max_breaks:
        raise ValueError(f"n_breaks={n_breaks} exceeds max_breaks={max_breaks}. Raise max_breaks.")
    count_threads(n_jobs)
    streams, codes, q = Streams(rng), chain.codes, len(chain.labels)
    least = shortest(len(codes) - 1, trim)
    if least < 2:
        raise ValueError(
            f"states is too short for trim={trim:g}: with {len(codes)} observations a segment "
            "could have a single transition. Give more data, or raise trim."
        )
    search = BreakSearch(criterion, _check_rows(rows, chain.labels), max_breaks, trim)
    counts = count_transitions(codes, q)
    df = degrees_of_freedom(counts[search.breaking])
    default = limit.default_draws(df) if asymptotic else MONTE_CARLO_DRAWS
    n_sim = check_int("n_sim", default if n_sim is None else n_sim, 1)
    if allowed_exceedances(level, n_sim) < 0:
        raise ValueError(
            f"With n_sim={n_sim} no test can reject at level={level:g}. "
            f"Take n_sim of at least {int(np.ceil(1 / level - 1e-9)) - 1}."
        )
    if asymptotic and least < df:
        warn(
            f"A segment may have only {least} transitions for {df} free probabilities, so "
            "asymptotic p-values are unreliable. Use method='monte_carlo', or fewer states."
        )

    found = search.partitions(codes)
    size = n_sim if asymptotic else None  # WDmax has the same weights under both methods
    draws = limit.limit_draws(df, max_breaks, trim, size, 0, n_jobs, progress)
    weights = limit.wdmax_weights(draws, level)
    if asymptotic:
        null = limit.asymptotic_null(draws, weights)
    else:
        paths = search.null_draws(codes, found, n_sim, Streams(streams[0]), n_jobs, progress)
        null = limit.all_statistics(*paths, weights)
    table = limit.tabulate(limit.all_statistics(*search.statistics(codes, found), weights), null)

    selected = select_breaks(table["pvalue"].to_numpy(), level)
    sparse = _sparse_nulls(search, codes, found) if asymptotic else []
    cautions = (_sparse_note(sparse),) if sparse else ()
    if sparse and sparse[0] < selected:
        warn(_sparse_note(sparse))
    reported = selected if n_breaks is None else n_breaks
    dates = found[reported - 1].dates if reported else ()
    segments = _segments(chain, dates, search.breaking)

    def as_given(positions: tuple[int, ...]) -> Any:
        return tuple(at + chain.offset for at in positions)

    return ChainBreaksResult(
        table=table,
        selected=selected,
        positions=as_given(dates),
        spans=tuple(map(as_given, search.intervals(codes, dates, level, streams[1]))),
        best_positions=tuple(as_given(part.dates) for part in found),
        segments=segments,
        states=chain.to_series(),
        criterion=criterion,
        rows=tuple(chain.labels[search.breaking].tolist()),
        df=df,
        trim=trim,
        level=level,
        method=method,
        n_sim=n_sim,
        notes=cautions + _notes(search, codes, found, segments, asymptotic),
        offset=chain.offset,
    )


def _check_method(method: Any, criterion: str) -> str:
    if method is None:
        return "monte_carlo" if criterion == "gaussian_segment" else "asymptotic"
    method = check_choice("method", method, ("asymptotic", "monte_carlo"))
    if method == "asymptotic" and criterion == "gaussian_segment":
        raise ValueError(
            "criterion='gaussian_segment' has no asymptotic p-value: against the usual limit it "
            "rejects a true null far too often. Use method='monte_carlo'."
        )
    return method


def _check_rows(rows: Any, labels: pd.Index) -> Mask:
    if rows is None:
        return np.ones(len(labels), dtype=bool)
    chosen = list(rows) if isinstance(rows, Iterable) and not isinstance(rows, str) else [rows]
    if not chosen or any(row not in labels.tolist() for row in chosen):
        raise ValueError(f"rows must name some of the states {labels.tolist()}, not {rows!r}.")
    return np.array([state in chosen for state in labels])


def _segments(chain: ObservedChain, dates: tuple[int, ...], breaking: Mask) -> tuple[ChainFit, ...]:
    """Each segment's estimate. A row that may not break rests on the whole sample."""
    codes, q = chain.codes, len(chain.labels)
    whole = count_transitions(codes, q)
    parts = [count_transitions(codes[a : b + 1], q) for a, b in pairwise([0, *dates, len(codes)])]
    return tuple(
        ChainFit.from_counts(np.where(breaking[:, None], part, whole), chain.labels)
        for part in parts
    )


def _sparse_nulls(search: BreakSearch, codes: Codes, found: list[Partition]) -> list[int]:
    """The numbers of breaks under which a segment is too sparse to be split by the limit."""

    def sparse(part: Codes) -> bool:
        counts, n = count_transitions(part, len(search.breaking))[search.breaking], len(part) - 1
        free = counts[(counts > 0).sum(axis=1) > 1]
        return bool((free[free > 0] * shortest(n, search.trim) < SPARSE * n).any())

    return [
        len(dates)
        for dates in [(), *(part.dates for part in found[:-1])]
        if any(sparse(codes[a : b + 1]) for a, b in pairwise([0, *dates, len(codes)]))
    ]


def _sparse_note(nulls: list[int]) -> str:
    tests = ", ".join(f"Seq({n + 1}|{n})" if n else "supLR, UDmax, WDmax" for n in nulls)
    return (
        f"For {tests}, some move is expected fewer than {SPARSE} times in the shortest segment "
        "allowed, so the asymptotic p-value can be too small. Confirm a break with "
        "method='monte_carlo'."
    )


def _notes(
    search: BreakSearch,
    codes: Codes,
    found: list[Partition],
    segments: tuple[ChainFit, ...],
    asymptotic: bool,
) -> tuple[str, ...]:
    """What the reader should know about this sample."""
    counts, criterion = count_transitions(codes, len(search.breaking)), search.on(codes)
    free, labels, notes = counts[search.breaking], segments[0].counts.index, []
    df = degrees_of_freedom(free)
    if df == 0:
        notes.append("Every move that may break is certain, so there is nothing to test.")
    elif (free == 0).any():
        notes.append(
            f"{(free == 0).sum()} of the {free.size} transitions that may break never occur. They "
            "count as impossible, and are left out of the degrees of freedom."
        )
    reach = np.linalg.matrix_power(np.eye(len(counts)) + (counts > 0), len(counts)) > 0
    if asymptotic and df and not reach.all():
        notes.append(
            "Some states are left for good, as when one absorbs. The limit assumes that all recur: "
            "prefer method='monte_carlo'."
        )
    if asymptotic and search.criterion == "gaussian":
        notes.append(
            "The limit takes the errors' covariance to be the same after every state, which holds "
            "only if the rows of the matrix are alike. method='monte_carlo' does not need that."
        )
    for number, segment in enumerate(segments, 1):
        if absent := labels[segment.counts.sum(axis=1) == 0].tolist():
            notes.append(
                f"Segment {number} has no move out of {absent}: no estimate of those rows."
            )
    if any(criterion.floor_binds(part.dates) for part in found):
        notes.append(
            "A covariance is nearly singular, as when a segment lacks a state, so the statistics "
            f"depend on the variance floor: {VARIANCE_FLOOR:g} of the whole sample's."
        )
    if unproved := [len(part.dates) for part in found if not part.proved]:
        notes.append(
            f"For {' and '.join(map(str, unproved))} breaks, too many partitions came close to "
            "compare them all. The dates come from iterating between them and the covariance, and "
            "supLR is a lower bound. The multinomial search is always exact."
        )
    return tuple(notes)
