"""Regimes that are artefacts of the likelihood, which rewards a narrow one without limit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regimetest.base.inputs import Array, Sample
from regimetest.base.messages import Caution, warn
from regimetest.base.repairs import name_outliers, outlier_dates
from regimetest.base.spells import Calendar
from regimetest.base.ties import find_ties
from regimetest.models.laws import Law

HANDFUL = 8  # dates; fewer where that would be over an eighth of the sample
COLLINEAR = 0.02  # a correlation matrix's least eigenvalue: two series correlate beyond 0.98
FLEETING = 1.1  # dates in a mean spell
FLEETING_GARCH = 2.0  # brief regimes of variance are only a mixture law for the shocks
BRIEF = 4.0  # dates in the mean spell of a regime that may merely collect tied values
SURE = 0.9  # a regime's mean probability on its own dates


class DegenerateWarning(UserWarning):
    """A fitted regime is an artefact, such as a spike on one date, and no state of the series."""


@dataclass(frozen=True, eq=False)
class Finding:
    """Why a regime is degenerate. As text, it names the dates and the cure.

    Attributes
    ----------
    regime : int
    reason : {"floor", "few dates", "collinear", "ties", "fleeting"}
    dates : Index
        Those on which it is the likeliest regime.
    description, cure : str
    """

    regime: int
    reason: str
    dates: pd.Index
    description: str
    cure: str

    def __str__(self) -> str:
        return f"{self.description} {self.cure}"


def find_degenerate(fit: Any) -> tuple[Finding, ...]:
    """See `Fit.degenerate`."""
    if fit.regimes == 1 or not fit.estimated:
        return ()
    family, sample, smoothed = fit.model.family, fit.sample, fit.smoothed
    weights = smoothed.to_numpy() * family.used(sample)[:, None]
    sizes, floored = weights.sum(axis=0), family.floored(sample, fit.params)
    few = (
        _dates_behind(family.chain, sizes)
        < max(min(HANDFUL, fit.nobs / 8), sample.y.shape[1] + 2) - 0.5
    )
    collinear = _collinear(family.covariances(fit.params), sizes)
    durations = fit.params.expected_durations
    tied = dict(_tied(sample, weights, floored, durations < BRIEF))
    # On the floor, either the dates are plainly apart, or the regime picks out values that agree.
    unsure = (weights * weights).sum(axis=0) < SURE * sizes
    spike, findings = floored & unsure & (durations < 2), []
    for m, size in enumerate(sizes):
        own = (weights.argmax(axis=1) == m) & (weights[:, m] > 0)
        narrow = few[m] or collinear[m] or spike[m] or m in tied
        unseen = not (narrow or floored[m]) and durations[m] < 2 and own.sum() <= size / 10
        unseen = unseen and fit.params.transition_slopes is None and not family.chain.names
        count = "no date" if size < 0.5 else "1 date" if size < 1.5 else f"{size:.0f} dates"
        if round(size) != own.sum():
            count += " when its probabilities are summed"
        floor = "has its variance on the floor"
        if spike[m]:
            floor += ", as a spike on scattered dates whose errors happen to agree"
        reasons = {
            "floor": floored[m] and floor,
            "few dates": few[m] and f"covers {count}, too few dates to estimate it from",
            "collinear": collinear[m] and "has nearly collinear series",
            "ties": tied.get(m),
            "fleeting": unseen
            and f"lasts about one date and is {'seldom' if own.any() else 'never'} the most "
            "probable, so it describes the shape of the shocks and no state of the series",
        }
        if not (narrow or floored[m] or unseen):
            continue
        kind = "empty" if size < 0.5 else "tied" if m in tied else "narrow" if narrow else "floored"
        cure = _cure(fit, "fleeting" if unseen else kind, own, bool(floored[m] or collinear[m]))
        where = f" ({Calendar.of(smoothed.index).name(own)})" if own.any() else ""
        findings += [
            Finding(
                m,
                reason,
                smoothed.index[own],
                f"Regime {m}{where} is degenerate: it {what}.",
                cure,
            )
            for reason, what in reasons.items()
            if what
        ]
    return tuple(findings)


def describe(findings: tuple[Finding, ...]) -> list[Caution]:
    """A paragraph for each regime among `findings`, which says each thing once."""
    paragraphs = []
    for regime in dict.fromkeys(finding.regime for finding in findings):
        first, *others = [finding for finding in findings if finding.regime == regime]
        more = [f"It {f.description.partition('degenerate: it ')[2]}" for f in others]
        found = " ".join([first.description, *more])
        paragraphs.append(Caution.with_cure(found, "degenerate", first.cure))
    return paragraphs


def caution(fit: Any, opening: str) -> Caution:
    """One caution for all of a degenerate fit's findings."""
    parts = describe(fit.degenerate)
    found = " ".join([opening, *(part.finding for part in parts)])
    return Caution.with_cure(found, "degenerate", " ".join(dict.fromkeys(p.cure for p in parts)))


def fleeting(fit: Any) -> list[int]:
    """The regimes that could last, but end after about one date."""
    may_stay = fit.model.family.chain.allowed(fit.regimes).diagonal()
    least = FLEETING if hasattr(fit.model, "switching") else FLEETING_GARCH
    if fit.params.transition_slopes is None:
        spells = fit.params.expected_durations
    else:
        spells = fit.expected_durations.max().to_numpy()
    return np.flatnonzero(may_stay & (spells < least)).tolist()


def describe_fleeting(fit: Any) -> list[Caution]:
    """A caution for each fleeting regime that is not called degenerate."""
    found = []
    for m in sorted(set(fleeting(fit)) - {finding.regime for finding in fit.degenerate}):
        start = f"Regime {m} lasts one date at a time, so it may"
        shape = "describe the shape of the errors and not a state of the series."
        if not hasattr(fit.model, "switching"):
            spell = f"Spells of regime {m} average under two dates, so it may {shape}"
            found.append(Caution(spell, "fleeting"))
        elif type(fit.model.family.law) is Law:
            cure = "Compare fit.peaks, or a fit with distribution='t'."
            found.append(Caution.with_cure(f"{start} {shape}", "fleeting", cure))
        else:
            found.append(Caution(f"{start} be no state of the series.", "fleeting"))
    return found


def warn_if_degenerate(fit: Any) -> None:
    """One warning for all of a fit's findings, which points to the best sound peak."""
    if not fit.degenerate:
        return
    parts: list[str] = [*describe(fit.degenerate)]
    for i, peak in enumerate(fit.peaks):
        if not (fleeting(peak) or peak.degenerate):
            drop = fit.objective - peak.objective
            parts.append(f"fit.peaks[{i}], lower by {drop:.2f}, has no such regime.")
            break
    warn(" ".join(parts), DegenerateWarning)


def _cure(fit: Any, kind: str, own: NDArray[np.bool_], collapsed: bool) -> str:
    """Only what this model offers and does not use yet. A floor helps a `collapsed` variance."""
    model = fit.model
    floor = f"variance_floor (now {model.variance_floor:g})"
    options = ["penalty=1"] if hasattr(model, "switching") and model.penalty == 0 else []
    if kind == "empty":
        return "Fit fewer regimes."
    if kind == "tied":
        return "Add uniform noise of the rounding's width, or leave out the tied dates."
    if kind == "floored":
        return (
            "The floor, a share of the one-regime variance, overrides what these dates say: "
            f"{' or '.join([f'lower {floor}', *(f'use {option}' for option in options)])}."
        )
    if getattr(model, "distribution", None) == "normal":
        options.append("distribution='t'")
    if kind == "fleeting" and getattr(model, "asymmetric", None) is False:
        options.append("asymmetric=True")
    if collapsed:
        options.append(f"a higher {floor}")
    advice = f"Try {', '.join(options)} or fewer regimes." if options else "Try fewer regimes."
    outliers = outlier_dates(fit.sample)
    if hasattr(model, "missing") and own.sum() <= HANDFUL and outliers[-len(own) :][own].any():
        blank = f"Set {name_outliers(fit.sample, outliers)} to NaN, and give missing='skip'."
        # If only the mean switches, t errors and a penalty just move the regime to other extremes.
        if options and "variance" in model.switching:
            blank += f" To keep every date, try {', '.join(options)}."
        advice = blank
    return " ".join([advice, *_for_cycles(model)])


def _for_cycles(model: Any) -> list[str]:
    """Advice for a model in which only the mean switches."""
    if getattr(model, "switching", ()) not in (("mean",), ("intercept",)) or not model.lags:
        return []
    return [
        "Lags absorb a cycle in the mean, and leave its regime to the extreme dates: to find "
        "recessions, set lags=0 as well, or use rt.date_cycles."
    ]


def _dates_behind(chain: Any, sizes: Array) -> Array:
    """The fewest dates behind a parameter of each regime. Joint regimes share their chains' own."""
    if not chain.names:
        return sizes
    return np.min([np.bincount(own, sizes)[own] for own in chain.states.T], axis=0)


def _collinear(covariances: Array | None, sizes: Array) -> Any:
    """Which regimes' series are nearly collinear, and far more so than over the whole sample."""
    if covariances is None:
        return np.zeros(len(sizes), dtype=bool)
    both = np.concatenate([covariances, np.tensordot(sizes[None], covariances, 1)])
    deviations = np.sqrt(np.diagonal(both, axis1=1, axis2=2))
    least = np.linalg.eigvalsh(both / deviations[:, :, None] / deviations[:, None])[:, 0]
    return least[:-1] < min(COLLINEAR, least[-1] / 10)


def _tied(sample: Sample, weights: Array, floored: Any, brief: Any) -> Iterator[tuple[int, str]]:
    """Each regime most of whose dates share one implausibly common value, or one change.

    The floor widens such a regime, which then takes in the values nearby. So a `floored` one needs
    only twice the sample's share of the ties, and a tenth of its own dates. A `brief` one needs
    only to hold most of a heap on one value, and more than its share.
    """
    n = len(weights)
    for name, column in zip(sample.names, sample.y.T, strict=True):
        if not (ties := find_ties(column)) or not (dates := ties.dates[-n:]).any():
            continue
        changes = np.diff(column, prepend=np.nan)
        values = (column if ties.kind == "values" else changes)[-n:][dates]
        cells = np.round((values - ties.value) / np.nanstd(column), 6)
        _, first, group = np.unique(cells, return_index=True, return_inverse=True)
        for m, own in enumerate(weights.T):
            mass = np.bincount(group, own[dates])
            overall = (group == mass.argmax()).sum() / weights.sum()
            least = np.clip(2 * overall, 0.1, 0.5) if floored[m] else 0.5
            share, value = mass.max() / (own.sum() + 1e-300), values[first[mass.argmax()]] + 0.0
            what = f"{ties.kind} of {name!r}"
            held = mass.max() / (group == mass.argmax()).sum()
            heap = (group == mass.argmax()).mean() > 0.75
            if share > least and mass.max() > 2:
                yield m, f"is made of tied values: {share:.0%} of its {what} equal {value:.6g}"
            elif brief[m] and heap and held > 0.5 and share > 1.1 * overall:
                yield m, f"collects tied values: {held:.0%} of the {what} that equal {value:.6g}"
