"""A fit in tables and words."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regimetest.base.messages import Caution
from regimetest.base.spells import Calendar
from regimetest.base.summary import Summary
from regimetest.models import inference
from regimetest.models.degenerate import describe, fleeting
from regimetest.models.labels import regime_labels
from regimetest.models.params import BOUNDARY

if TYPE_CHECKING:
    from regimetest.models.fit import Fit

COVERAGE = 0.9  # of a break's interval


def breaks(fit: "Fit", index: pd.Index | list[str]) -> pd.DataFrame:
    """See `Fit.breaks`. `index` labels the dates after the first lags."""
    smoothed, path, rows = fit.smoothed, fit.most_likely_path.to_numpy(), []
    for m in range(1, fit.regimes):
        begun = smoothed.iloc[:, m:].sum(axis=1).to_numpy()  # the break date's distribution
        date = [int(np.argmax(path >= m))] if path[-1] >= m else []
        tails = [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2] if begun[-1] > BOUNDARY else []
        # The likeliest path as a whole can put the break in a tail of that distribution.
        ends = date + [int(np.argmax(begun >= begun[-1] * tail)) for tail in tails]
        interval = (index[min(ends)], index[max(ends)]) if ends else (None, None)
        rows.append((index[date[0]] if date else None, *interval, min(begun[-1], 1.0)))
    regimes = pd.RangeIndex(1, fit.regimes, name="regime")
    return pd.DataFrame(rows, regimes, ["date", "lower", "upper", "probability"])


def notes(fit: "Fit") -> tuple[str, ...]:
    """See `Fit.notes`."""
    found: list[str] = []
    if not fit.converged:
        found.append(
            Caution("The search stopped before it converged: try more starts.", "not converged")
        )
    if not fit.estimated:
        given = "The parameters were not estimated on these data, and have no standard errors here."
        return (*found, Caution(given, "not estimated"), *fit.data_notes)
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
    found += [Caution(note.format(", ".join(names)), "bound") for note, names in groups.items()]
    if fit.covariance.problem:
        found.append(
            Caution(f"No standard errors, because {fit.covariance.problem}.", "no standard errors")
        )
    return tuple(found)


def summary(fit: "Fit", errors: str) -> Summary:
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
    table, estimates = inference.named(fit, errors), fit.to_frame(errors)
    if estimates["se"].notna().any():
        estimates = estimates.join(inference.z_tests(table).round({"z": 4, "pvalue": 4}))
        estimates = estimates.join(inference.conf_int(table, 0.95).add_suffix(" 95%"))
    tables = {"Estimates, with sandwich errors" if errors == "sandwich" else "Estimates": estimates}
    if fit.regimes > 1:
        forward, spells = bool(fit.model.family.chain.held), params.expected_durations
        shares = fit.smoothed.mean().to_numpy() if forward or driven else params.ergodic
        columns = {
            "share of dates" if forward or driven else "long-run share": shares.round(6),
            "expected duration": np.where(spells < 1 / BOUNDARY, spells, np.inf),
        }
        tables["Regimes"] = pd.DataFrame(columns, fit.smoothed.columns)
        if any(labels := regime_labels(fit)):
            tables["Regimes"]["label"] = labels
        if forward:
            names = Calendar.of(sample.index).labels[fit.model.family.lags :]
            tables[f"Breaks, with {COVERAGE:.0%} intervals"] = breaks(fit._whole, names)
    if driven:
        at = zip(sample.transition_names, params.transition_centre, strict=True)
        cautions += (
            "The transition probabilities and expected durations above are at "
            f"{', '.join(f'{name} = {value:.4g}' for name, value in at)}. A slope is of the log "
            "odds of its move against staying.",
        )
    return Summary(repr(fit.model), facts, tables, cautions)
