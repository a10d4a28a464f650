"""Designs that pass for regimes, and some that have them. Each maps (generator, T) to a series."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from regimetest.base.inputs import Array

Rng = np.random.Generator
BURN = 200


def ar(shocks: Array, slope: float = 0.3) -> Array:
    return lfilter([1], [1, -slope], shocks)


def chain(rng: Rng, nobs: int, *stays: float) -> Array:
    """A path of states 0 and 1, with these staying probabilities."""
    states = [0]
    for uniform in rng.random(nobs + BURN - 1):
        states.append(states[-1] if uniform < stays[states[-1]] else 1 - states[-1])
    return np.array(states[BURN:])


def garch_shocks(rng: Rng, nobs: int, alpha: float, beta: float, gamma: float = 0.0) -> Array:
    """GJR-GARCH of unit variance, with t(8) errors."""
    shocks, variance = rng.standard_t(8, nobs + BURN) * np.sqrt(6 / 8), 1.0
    omega = 1 - alpha - beta - gamma / 2
    for t in range(nobs + BURN):
        shock = shocks[t] = np.sqrt(variance) * shocks[t]
        variance = omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variance
    return shocks[BURN:]


def sv_shocks(rng: Rng, nobs: int, slope: float, step: float) -> Array:
    """Normal shocks whose log variance is an AR(1)."""
    log_variance = ar(step * rng.normal(size=nobs + BURN), slope)
    return (np.exp(log_variance / 2) * rng.normal(size=nobs + BURN))[BURN:]


def halved(shocks: Array) -> Array:
    """Twice as large for the first 45% of the dates."""
    return shocks * np.where(np.arange(len(shocks)) < 0.45 * len(shocks), 2, 1)


def garch(rng: Rng, nobs: int) -> Array:
    return ar(garch_shocks(rng, nobs, 0.2, 0.7))


def gjr(rng: Rng, nobs: int) -> Array:
    return ar(garch_shocks(rng, nobs, 0.05, 0.7, 0.3))


def sv(rng: Rng, nobs: int) -> Array:
    return ar(sv_shocks(rng, nobs, 0.95, 0.3))


def variance_break(rng: Rng, nobs: int) -> Array:
    return ar(halved(rng.normal(size=nobs)))


def skewed_break(rng: Rng, nobs: int) -> Array:
    return ar(halved(3 - rng.chisquare(3, nobs)))


def drift(rng: Rng, nobs: int) -> Array:
    """An ARMA(1, 1) whose roots nearly cancel: noise about a slowly moving mean."""
    return lfilter([1, -0.8], [1, -0.97], rng.normal(size=nobs + BURN))[BURN:]


def seasons(rng: Rng, nobs: int) -> pd.Series:
    """Every September to December is higher by 0.5, 1, 1.5 or 3."""
    months = pd.date_range("2000", periods=nobs, freq="MS")
    pattern = rng.choice([0.5, 1, 1.5, 3]) * (months.month > 8)
    return pd.Series(pattern + ar(rng.normal(size=nobs)), months)


def cycle_break(rng: Rng, nobs: int) -> Array:
    return ar(0.6 * halved(rng.normal(size=nobs)) - 2 * chain(rng, nobs, 0.95, 0.8), 0.1)


def cycle_garch(rng: Rng, nobs: int) -> Array:
    return ar(garch_shocks(rng, nobs, 0.2, 0.7) - 2.5 * chain(rng, nobs, 0.95, 0.8), 0.1)


def daily_garch(rng: Rng, nobs: int) -> Array:
    return garch_shocks(rng, nobs, 0.1, 0.88)


def daily_gjr(rng: Rng, nobs: int) -> Array:
    return garch_shocks(rng, nobs, 0.0, 0.89, 0.18)


def daily_sv(rng: Rng, nobs: int) -> Array:
    return sv_shocks(rng, nobs, 0.98, 0.2)


def variance_regimes(rng: Rng, nobs: int) -> Array:
    return rng.standard_t(8, nobs) * (1 + chain(rng, nobs, 0.99, 0.99))
