"""A fit in tables and words."""

from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.inputs import Array
from regimetest.base.spells import Calendar
from regimetest.base.summary import Summary
from regimetest.models.degenerate import describe, fleeting
from regimetest.models.params import BOUNDARY, to_vector

COVERAGE = 0.9  # of a break's interval


def estimates(fit: Any, matrix: Array) -> pd.DataFrame:
    """See `Fit.to_frame`. `matrix` is the covariance of the slots."""
    slots, chain, M = fit.slots, fit.model.family.chain, fit.regimes
    values, errors = to_vector(fit.params, slots), np.sqrt(np.diag(matrix))
    rows, slopes, free = {}, {}, {}
    for n, slot in enumerate(slots):
        if slot.field == "transition_slopes":
            slopes[slot.name] = values[n], errors[n]
        elif slot.field != "transition":
            rows[slot.name] = values[n], errors[n]
        elif not slot.on_bound:
            free[divmod(slot.cells[0], M)] = n
    for (i, j), value in np.ndenumerate(fit.params.transition if M > 1 else []):
        parts = [free[i, j]] if (i, j) in free else [n for (r, _), n in free.items() if r == i]
        inside = parts and ((i, j) in free or value >= chain.least + BOUNDARY)
        error = np.sqrt(matrix[np.ix_(parts, parts)].sum()) if inside else np.nan
        rows[f"transition[{i}, {j}]"] = (round(value, 10), error)
    frame = pd.DataFrame.from_dict(rows | slopes, orient="index", columns=["estimate", "se"])
    return frame.rename_axis("parameter")


def breaks(fit: Any, index: Any) -> pd.DataFrame:
    """See `Fit.breaks`. `index` labels the dates after the first lags."""
    smoothed, path, rows = fit.smoothed, fit.most_likely_path.to_numpy(), []
    for m in range(1, fit.regimes):
        begun = smoothed.iloc[:, m:].sum(axis=1).to_numpy()  # the break date's distribution
        lower, upper = (
            index[np.argmax(begun >= begun[-1] * (1 + side * COVERAGE) / 2)]
            if begun[-1] > BOUNDARY
            else None
            for side in (-1, 1)
        )
        date = index[np.argmax(path >= m)] if path[-1] >= m else None
        rows.append((date, lower, upper, min(begun[-1], 1.0)))
    regimes = pd.RangeIndex(1, fit.regimes, name="regime")
    return pd.DataFrame(rows, regimes, ["date", "lower", "upper", "probability"])


def notes(fit: Any) -> tuple[str, ...]:
    """See `Fit.notes`."""
    found = [] if fit.converged else ["The search stopped before it converged: try more starts."]
    if not fit.estimated:
        return (*found, "The parameters were estimated on other data.")
    family = fit.model.family
    found += describe(fit.degenerate) + family.notes(fit.params)
    found += [
        f"Regime {m} lasts one date at a time, so it may describe the shape of the errors and not "
        "a state of the series. Compare fit.peaks, or a fit with distribution='t'."
        if fit.model.distribution == "normal"
        else f"Regime {m} lasts one date at a time, so it may be no state of the series."
        for m in fleeting(fit)
        if m not in {finding.regime for finding in fit.degenerate}
    ]
    runaways = set(np.flatnonzero(family.runaways(fit.sample, fit.params)))
    groups: dict[str, list[str]] = {}
    for slot in fit.slots:
        if not slot.on_bound or slot.field == "df":
            continue
        if slot.field == "transition_slopes" and slot.cells[0] in runaways:
            note = (
                "No finite estimate, and no standard error: {}. The driver separates the moves "
                "from the stays, or hardly varies in that regime, so the slope runs off until its "
                "bound or a flat likelihood stops it. Use fewer drivers, or a longer sample."
            )
        elif slot.field.startswith("transition"):
            note = "On the boundary, with no standard error: {}."
        else:
            note = "The variance floor or another bound binds for {}: no standard error there."
            if not fit.degenerate and any(s.on_bound and s.field == "omega" for s in fit.slots):
                note += " A lower variance_floor frees omega."
        groups.setdefault(note, []).append(slot.name)
    found += [note.format(", ".join(names)) for note, names in groups.items()]
    if fit.covariance.problem:
        found.append(f"No standard errors, because {fit.covariance.problem}.")
    return tuple(found)


def summary(fit: Any, errors: str) -> Summary:
    """See `Fit.summary`."""
    sample, params, cautions = fit.sample, fit.params, fit.notes
    skipped, driven = len(fit.smoothed) - fit.nobs, params.transition_slopes is not None
    facts = {"Series": ", ".join(sample.names), "Regimes": fit.regimes, "Observations": fit.nobs}
    if skipped:
        facts["Dates skipped for gaps"] = skipped
    facts["Log-likelihood"] = fit.loglik
    if fit.estimated and fit.objective != fit.loglik:
        facts["Penalised log-likelihood"] = fit.objective
    facts |= {"AIC": fit.aic, "BIC": fit.bic}
    tables = {"Estimates" + ", with sandwich errors" * (errors == "sandwich"): fit.to_frame(errors)}
    if fit.regimes > 1:
        forward, spells = bool(fit.model.family.chain.held), params.expected_durations
        shares = fit.smoothed.mean().to_numpy() if forward or driven else params.ergodic
        columns = {
            "share of dates" if forward or driven else "long-run share": shares.round(6),
            "expected duration": np.where(spells < 1 / BOUNDARY, spells, np.inf),
        }
        tables["Regimes"] = pd.DataFrame(columns, fit.smoothed.columns)
        if forward:
            names = Calendar.of(sample.index).labels[fit.model.family.lags :]
            tables[f"Breaks, with {COVERAGE:.0%} intervals"] = breaks(fit, names)
    if driven:
        at = zip(sample.transition_names, params.transition_centre, strict=True)
        cautions += (
            "The transition probabilities and expected durations above are at "
            f"{', '.join(f'{name} = {value:.4g}' for name, value in at)}. A slope is of the log "
            "odds of its move against staying.",
        )
    return Summary(repr(fit.model), facts, tables, cautions)
