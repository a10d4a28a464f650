"""Names for a fit's regimes and parameters, for plots, tables, conclusions and reports.

A regime is named only by what switches in the model, and only where the difference is sizeable.
"""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from regimetest.base.inputs import Array

if TYPE_CHECKING:
    from regimetest.models.fit import Fit

SIZEABLE = 1.25  # a ratio of standard deviations that is worth a word
SHIFT = 0.5  # a difference of means that is, in standard deviations of the shocks
GAP = 0.2  # a difference of correlations, or of sums of lag coefficients, that is
NEAR = 0.2  # a regime within this share of the range from an extreme takes that extreme's word
MOST = 3  # traits in a name
WORDS = {"df": "Degrees of freedom", "omega": "ω", "alpha": "α", "beta": "β", "gamma": "γ"}


class Trait(NamedTuple):
    """One way in which regimes can differ."""

    values: Array  # (M, q), or (M, 1) for a trait of all the series together
    sizeable: Array | float  # the least range over the regimes that is worth a word
    words: tuple[str, str, str]  # for the lowest regimes, those between, and the highest
    of_shocks: bool = False


def regime_names(fit: "Fit", chain: int | None = None) -> list[str]:
    """A name for each regime, such as 'Regime 0 (low mean, volatile)', or 'Regime 0' alone."""
    return [
        f"Regime {m} ({label})" if label else f"Regime {m}"
        for m, label in enumerate(regime_labels(fit, chain))
    ]


def regime_labels(fit: "Fit", chain: int | None = None) -> list[str]:
    """What sets each regime apart, such as 'low mean, volatile in gdp'; '' if nothing does.

    With the number of one of several chains, they are that chain's regimes.
    """
    count = fit.regimes if chain is None else fit.model.sizes[chain]
    extremes: list[list[str]] = [[] for _ in range(count)]
    middles: list[list[str]] = [[] for _ in range(count)]
    for trait in _traits(fit) if chain is None else _chain_traits(fit, chain):
        lowest, span = trait.values.min(axis=0), np.ptp(trait.values, axis=0)
        differs = span > trait.sizeable
        places = (trait.values - lowest) / np.where(differs, span, 1)
        low, middle, high = trait.words
        for m, place in enumerate(places):
            extremes[m] += _phrase(low, differs & (place <= NEAR), fit.sample.names)
            extremes[m] += _phrase(high, differs & (place >= 1 - NEAR), fit.sample.names)
            middles[m] += _phrase(middle, differs, fit.sample.names)
    return [", ".join((own or rest)[:MOST]) for own, rest in zip(extremes, middles, strict=True)]


def shock_deviations(fit: "Fit") -> Array:
    """Each regime's fitted standard deviation of the shocks, (M, q).

    Where it moves with the date, as in GARCH, this is its median over the sample.
    """
    family = fit.model.family
    covariances = family.covariances(fit.params)
    if covariances is not None:
        return np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    _, errors, shocks = family.densities(fit.sample, fit.params)
    return np.nanmedian(errors / np.where(shocks == 0, np.nan, shocks), axis=0)


def split_name(fit: "Fit", name: str) -> tuple[int | None, str]:
    """The regime of a parameter, and its name without it: (1, 'exog[x]') for 'exog[1, x]'.

    The regime is None for a parameter that all share. That of a move is the one that it leaves.
    """
    stem, labels = _parts(fit, name)
    if stem.startswith("transition"):
        regime = int(labels.pop(-2))
    elif len(labels) > _own_labels(fit, stem):
        regime = int(labels.pop(0))
    else:
        return None, name
    return regime, f"{stem}[{', '.join(labels)}]" if labels else stem


def parameter_label(
    fit: "Fit", name: str, renamed: Mapping[str, str] | None = None, with_regime: bool = True
) -> str:
    """A label for a table's row: 'Lag 1, regime 0' for 'ar[0, lag 1]'.

    `renamed` has replacements for the names of series and regressors.
    """
    regime, rest = split_name(fit, name)
    stem, labels = _parts(fit, rest)
    if stem == "ar" and len(labels) > 1:
        pairs = {f"{a} on {b}": [a, b] for a in fit.sample.names for b in fit.sample.names}
        labels[1:] = pairs[labels[1]]
    words = [(renamed or {}).get(label, label) for label in labels]
    noun = "joint regime" if stem == "transition" and fit.model.transitions == "joint" else "regime"
    start = f"from {noun} {regime} " if with_regime else ""
    if stem == "transition":
        chain = f" (chain of {words[0]})" if labels[1:] else ""
        if str(regime) != labels[-1] or not (with_regime or fit.regimes == 2):
            return f"Probability of moving {start}to regime {labels[-1]}{chain}"
        text = f"Probability of staying{chain}"
    elif stem == "transition_slopes":
        return f"Log odds of moving {start}to regime {labels[1]}: {words[0]}"
    elif stem == "ar":
        text = f"{words[1]}: {words[0]} of {words[2]}" if words[1:] else words[0].capitalize()
    elif stem == "exog":
        text = ": ".join(words[::-1])
    elif stem == "variance" and len(set(labels)) == 2:
        text = f"Covariance of {words[0]} and {words[1]}"
    elif stem == "correlation":
        text = f"Correlation of {words[0]} and {words[1]}"
    else:
        text = " of ".join([WORDS.get(stem, stem.capitalize()), *words[:1]])
    return f"{text}, {noun} {regime}" if with_regime and regime is not None else text


def _parts(fit: "Fit", name: str) -> tuple[str, list[str]]:
    """'exog[1, x]' as ('exog', ['1', 'x']). Users' names may hold commas themselves."""
    stem, _, inside = name.removesuffix("]").partition("[")
    sample = fit.sample
    own = [*sample.names, *sample.exog_names, *sample.transition_names]
    own += [f"{a} on {b}" for a in sample.names for b in sample.names]
    choices = "|".join(map(re.escape, sorted(own, key=len, reverse=True)))
    return stem, re.findall(rf"({choices}|[^,]+)(?:, |$)", inside)


def _own_labels(fit: "Fit", stem: str) -> int:
    """How many labels a parameter has beside its regime."""
    several = int(len(fit.sample.names) > 1)
    counts = {"ar": 1 + several, "exog": 1 + several, "variance": 2 * several, "correlation": 2}
    if fit.model.chains == "by_series":
        counts["variance"] = 1
    return counts.get(stem, several)


def _phrase(word: str, holds: NDArray[np.bool_], names: tuple[str, ...]) -> list[str]:
    """`word`, with the series of which it `holds` unless that is all of them."""
    if holds.all():
        return [word]
    if holds.sum() > 2:
        return [f"{word} in {holds.sum()} of {len(holds)} series"]
    if holds.any():
        return [f"{word} in {' and '.join(np.array(names)[holds])}"]
    return []


def _traits(fit: "Fit") -> Iterator[Trait]:
    """In the order in which a name gives them."""
    deviations, covariances = shock_deviations(fit), fit.model.family.covariances(fit.params)
    volatility = Trait(
        np.log(deviations), np.log(SIZEABLE), ("calm", "medium volatility", "volatile"), True
    )
    if covariances is None:
        yield from _garch_traits(fit, volatility)
        return
    constant, slopes, persistence = _equation_traits(fit, deviations.mean(axis=0))
    yield from (*constant, *slopes[: MOST - 1], volatility, *persistence)
    if (q := deviations.shape[1]) > 1:
        correlations = covariances / deviations[:, :, None] / deviations[:, None, :]
        average = (correlations.sum(axis=(1, 2)) - q) / (q * (q - 1))
        yield Trait(average[:, None], GAP, _graded("correlation"), True)


def _chain_traits(fit: "Fit", chain: int) -> Iterator[Trait]:
    """Those that one chain moves, in its own regimes."""
    states, q = fit.model.family.chain.labels(fit.regimes)[:, chain], len(fit.sample.names)
    for trait in _traits(fit):
        values = np.array([trait.values[states == r].mean(axis=0) for r in np.unique(states)])
        if fit.model.chains == "by_part" and trait.of_shocks == (chain == 1):
            yield trait._replace(values=values)
        elif fit.model.chains == "by_series" and values.shape[1] == q:
            least = np.broadcast_to(trait.sizeable, q)[chain]
            yield Trait(values[:, [chain]], least, trait.words)


def _garch_traits(fit: "Fit", volatility: Trait) -> Iterator[Trait]:
    # A persistent regime can have the larger long-run variance, and yet the smaller usual one.
    if (np.argsort(volatility.values[:, 0]) == np.argsort(fit.params.variance)).all():
        yield volatility
    yield Trait(fit.params.persistence[:, None], GAP / 2, _graded("persistence of volatility"))


def _equation_traits(fit: "Fit", spread: Array) -> tuple[list[Trait], list[Trait], list[Trait]]:
    """Of a linear model's constant, slopes and lags. `spread` (q,) is the shocks' usual size."""
    if not hasattr(fit.model.family, "dynamics"):
        return [], [], []
    d, sample = fit.model.family.dynamics(fit.params), fit.sample
    slopes = []
    for c, name in enumerate(sample.exog_names):
        least = SHIFT / 2 * spread / (np.nanstd(sample.exog[:, c]) or 1.0)
        if (np.ptp(d.exog_coef[:, c], axis=0) > least).any():
            slopes.append(Trait(d.exog_coef[:, c], least, _graded(f"slope on {name}")))
    slopes.sort(key=lambda trait: -(np.ptp(trait.values, axis=0) / trait.sizeable).max())
    sums = d.ar.sum(axis=1)
    persistence = [Trait(np.diagonal(sums, axis1=1, axis2=2), GAP, _graded("persistence"))]
    if slopes and np.ptp(d.intercept, axis=0).any():  # it then turns on the regressors' origin
        return [], slopes, persistence
    if not np.ptp(d.intercept, axis=0).any():
        constant = Trait(d.level, SHIFT * spread, _graded("mean"))
    elif sample.exog_names or np.abs(np.linalg.eigvals(sums)).max() > 0.95:
        constant = Trait(d.intercept, SHIFT * spread, _graded("intercept"))
    else:
        means = np.linalg.solve(np.eye(len(spread)) - sums, d.intercept[..., None])[..., 0]
        constant = Trait(means, SHIFT * spread, _graded("mean"))
    return [constant], slopes, persistence


def _graded(noun: str) -> tuple[str, str, str]:
    return f"low {noun}", f"medium {noun}", f"high {noun}"
