"""A fit in tables and words."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regimetest.base.messages import Caution
from regimetest.base.spells import Calendar
from regimetest.base.summary import Summary
from regimetest.models import inference
from regimetest.models.degenerate import describe, describe_fleeting
from regimetest.models.labels import regime_labels
from regimetest.models.params import BOUNDARY

if TYPE_CHECKING:
    from regimetest.models.fit import Fit

COVERAGE = 0.9  # of a break's interval


def breaks(fit: "Fit", chain: str | None = None, as_text: bool = False) -> pd.DataFrame:
    """See `Fit.breaks`: of the fit, or of one of its chains."""
    if not fit.model.family.chain.held:
        raise AttributeError(
            "Only a model with transitions='forward' has breaks. See most_likely_path."
        )
    if fit.chains and chain is None:
        raise AttributeError(
            f"Each chain has its own breaks: see fit.chains[{[*fit.chains][0]!r}]."
        )
    whole = replace(fit, carried=0) if fit.carried else fit  # a break may precede the new data
    own = whole if chain is None else whole.chains[chain]
    smoothed, path, rows = own.smoothed, own.most_likely_path.to_numpy(), []
    index = Calendar.of(smoothed.index).labels if as_text else smoothed.index
    for m in range(1, own.regimes):
        begun = smoothed.iloc[:, m:].sum(axis=1).to_numpy()  # the break date's distribution
        date = [int(np.argmax(path >= m))] if path[-1] >= m else []
        tails = [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2] if begun[-1] > BOUNDARY else []
        # The likeliest path as a whole can put the break in a tail of that distribution.
        ends = date + [int(np.argmax(begun >= begun[-1] * tail)) for tail in tails]
        interval = (index[min(ends)], index[max(ends)]) if ends else (None, None)
        rows.append((index[date[0]] if date else None, *interval, min(begun[-1], 1.0)))
    later = pd.RangeIndex(1, own.regimes, name="regime")
    return pd.DataFrame(rows, later, ["date", "lower", "upper", "probability"])


def regimes(fit: "Fit", chain: str | None = None) -> pd.DataFrame:
    """The share, expected duration and label of each regime of the fit, or of one of its chains."""
    shares, spells, heading = fit.params.ergodic, fit.params.expected_durations, "long-run share"
    if fit.model.family.chain.held or fit.params.transition_slopes is not None:
        shares, heading = fit.smoothed.mean().to_numpy(), "share of dates"
    own = None if chain is None else fit.chains[chain]
    if own:
        shares, spells = np.bincount(own.states, shares), own.expected_durations.to_numpy()
    spells = np.where(spells < 1 / BOUNDARY, spells, np.inf)
    table = pd.DataFrame({heading: shares.round(6), "expected duration": spells})
    labels = regime_labels(fit, own.number if own else None)
    return (table.assign(label=labels) if any(labels) else table).rename_axis("regime")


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
    found += describe(fit.degenerate) + family.notes(fit.params) + describe_fleeting(fit)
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
    if fit.chains:
        facts["Regimes"] = ", ".join(f"{c.regimes} of {name}" for name, c in fit.chains.items())
    if skipped:
        facts["Dates skipped for gaps"] = skipped
    facts["Log-likelihood"] = fit.loglik
    if fit.estimated and fit.objective != fit.loglik:
        facts["Penalised log-likelihood"] = fit.objective
    facts |= {"AIC": fit.aic, "BIC": fit.bic}
    table, estimates = inference.named(fit, errors), fit.to_frame(errors)
    if estimates["se"].notna().any():
        estimates = estimates.join(inference.z_tests(table))
        estimates.loc[estimates["pvalue"] < 5e-5, "pvalue"] = 0.0  # shown as 0.0000
        estimates = estimates.join(inference.conf_int(table, 0.95).add_suffix(" 95%"))
    tables = {"Estimates, with sandwich errors" if errors == "sandwich" else "Estimates": estimates}
    for name in fit.chains or (None,):
        own, suffix = (fit, "") if name is None else (fit.chains[name], f" of {name}")
        if own.regimes > 1:
            tables[f"Regimes{suffix}"] = regimes(fit, name)
        if own.regimes > 1 and fit.model.family.chain.held:
            tables[f"Breaks{suffix}, with {COVERAGE:.0%} intervals"] = breaks(fit, name, True)
    if fit.chains and fit.regimes > 1:
        members = pd.DataFrame({name: own.states for name, own in fit.chains.items()})
        joint = pd.concat([members, regimes(fit).iloc[:, :2]], axis=1)
        tables["Joint regimes"] = joint.rename_axis("regime")
    if fit.estimated and fit.model.fixed:
        cautions += (f"Fixed, so with no standard error: {', '.join(dict(fit.model.fixed))}.",)
    cautions += tuple(f"Tied: {' = '.join(group)}." for group in fit.model.tied)
    if driven:
        at = zip(sample.transition_names, params.transition_centre, strict=True)
        cautions += (
            "The transition probabilities and expected durations above are at "
            f"{', '.join(f'{name} = {value:.4g}' for name, value in at)}. A slope is of the log "
            "odds of its move against staying.",
        )
    return Summary(repr(fit.model), facts, tables, cautions)
