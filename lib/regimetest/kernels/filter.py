"""The plain filter, smoother and most likely path, in logarithms. It knows no model.

A state spells the regimes (s_t, ..., s_{t-D}) in base M, newest first, for a depth D of at least
one; a history is a state without its newest regime. With K states, H = K / M histories and n dates:

log_density : (n, K)  of each observation, given the state
log_step    : (K,)    of the state's newest regime, given its history
log_start   : (H,)    of the history before the first date
"""

import math

import numpy as np

from regimetest.kernels.jit import kernel, routine
from regimetest.kernels.lane_types import Floats, Integers


def forward(log_density: Floats, log_step: Floats, log_start: Floats) -> tuple[Floats, Floats]:
    """Each date's log-likelihood (n,), and the log filtered probabilities of the states (n, K)."""
    loglik, filtered = np.empty(len(log_density)), _copy(log_density)
    _forward(filtered, _copy(log_step), _copy(log_start), loglik)
    return loglik, filtered


def smooth(log_filtered: Floats, M: int) -> Floats:
    """The smoothed probabilities of the states (n, K), by Kim's recursion."""
    smoothed = _copy(log_filtered)
    _smooth(smoothed, int(M))
    return smoothed


def viterbi(log_density: Floats, log_step: Floats, log_start: Floats) -> Integers:
    """The most likely sequence of states (n,)."""
    n, H = len(log_density), len(log_start)
    best, source = _copy([log_start, log_start]), np.empty((n, H), dtype=np.int64)
    _best_moves(_copy(log_density), _copy(log_step), best, source)
    path, history = np.empty(n, dtype=np.int64), int(best[n % 2].argmax())
    for t in range(n - 1, -1, -1):
        path[t] = state = source.item(t, history)
        history = state % H
    return path


def _copy(values: Floats | list[Floats]) -> Floats:
    """Contiguous and writable, so that each kernel is compiled once."""
    return np.array(values, dtype=float, order="C")


@routine
def _log_sum(logs: Floats, t: int, first: int, count: int) -> float:
    """Of `count` terms in row t, from column `first` on."""
    top = -math.inf
    for k in range(first, first + count):
        if logs[t, k] > top:
            top = logs[t, k]
    if top == -math.inf:
        return top
    total = 0.0
    for k in range(first, first + count):
        total += math.exp(logs[t, k] - top)
    return top + math.log(total)


@kernel(bare=True)
def _forward(logs: Floats, log_step: Floats, history: Floats, loglik: Floats) -> None:
    """Turn log densities into log filtered probabilities."""
    (n, K), H = logs.shape, len(history)
    M = K // H
    for t in range(n):
        for k in range(K):
            logs[t, k] = history[k % H] + log_step[k] + logs[t, k]
        loglik[t] = _log_sum(logs, t, 0, K)
        for k in range(K):
            logs[t, k] -= loglik[t]
        for h in range(H):
            history[h] = _log_sum(logs, t, h * M, M)


@kernel(bare=True)
def _smooth(values: Floats, M: int) -> None:
    """Turn log filtered probabilities into smoothed ones."""
    n, K = values.shape
    H = K // M
    for k in range(K if n else 0):
        values[n - 1, k] = math.exp(values[n - 1, k])
    for t in range(n - 2, -1, -1):
        for h in range(H):
            mass = 0.0
            for m in range(M):
                mass += values[t + 1, m * H + h]
            total = _log_sum(values, t, h * M, M)
            for k in range(h * M, (h + 1) * M):
                values[t, k] = mass * math.exp(values[t, k] - total) if mass > 0 else 0.0


@kernel(bare=True)
def _best_moves(log_density: Floats, log_step: Floats, best: Floats, source: Integers) -> None:
    """The best state to end in each history, by date. The two rows of `best` take turns."""
    (n, K), H = log_density.shape, best.shape[1]
    M = K // H
    for t in range(n):
        now, ahead = t % 2, 1 - t % 2
        for k in range(K):
            value = best[now, k % H] + log_step[k] + log_density[t, k]
            if k % M == 0 or value > best[ahead, k // M]:
                best[ahead, k // M], source[t, k // M] = value, k
