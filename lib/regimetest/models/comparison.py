"""Fits side by side, as journals print them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regimetest.base import latex
from regimetest.base.arguments import check_int
from regimetest.base.summary import Reportable, Summary, format_value
from regimetest.models import inference
from regimetest.models.fit import Fit
from regimetest.models.labels import parameter_label, regime_labels, split_name
from regimetest.models.params import Move, Slot

STARS = (0.1, 0.05, 0.01)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reportable):
    """A table of estimates over their standard errors, from `compare_fits`.

    Attributes
    ----------
    estimates, errors, pvalues : DataFrame
        The numbers, with a row for each parameter and a column for each fit or regime.
    foot : DataFrame
        The observations, log-likelihood and criteria, in the same columns.
    digits : int
    stars : bool
    notes : tuple of str
    """

    estimates: pd.DataFrame
    errors: pd.DataFrame
    pvalues: pd.DataFrame
    foot: pd.DataFrame
    digits: int
    stars: bool
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The table as text: each standard error is in an unlabelled row under its estimate."""
        labels, rows = [], []
        numbers = (part.to_numpy() for part in (self.estimates, self.errors, self.pvalues))
        for label, values, errors, pvalues in zip(self.estimates.index, *numbers, strict=True):
            counts = [sum(self.stars and p < level for level in STARS) for p in pvalues]
            labels.append(label)
            rows.append(
                [self._text(x).ljust(len(self._text(x)) + n, "*") for x, n in zip(values, counts)]
            )
            if not np.isnan(errors).all():
                labels.append("")
                rows.append(["" if np.isnan(se) else f"({self._text(se)})" for se in errors])
        for label, values in zip(self.foot.index, self.foot.to_numpy(), strict=True):
            decimals = 0 if label == self.foot.index[0] else min(self.digits, 2)
            labels.append(label)
            rows.append(["" if np.isnan(x) else f"{x:.{decimals}f}" for x in values])
        return pd.DataFrame(rows, labels, self.estimates.columns)

    def summary(self) -> Summary:
        """The table and its notes."""
        return Summary("", tables={"Estimates": self.to_frame()}, notes=self.notes)

    def to_html(self) -> str:
        """The table and its notes, with all text escaped."""
        return self._repr_html_()

    def to_latex(
        self, digits: int | None = None, caption: str | None = None, label: str | None = None
    ) -> str:
        """The table and its notes. The arguments are as for `Fit.to_latex`."""
        own = self if digits is None else replace(self, digits=check_int("digits", digits))
        cells = own.to_frame().replace(r"^-", "−", regex=True)
        note = " ".join(self.notes)
        return latex.table(cells, caption, label, note, foot=len(self.foot), align="c")

    def _text(self, value: float) -> str:
        return format_value(value, self.digits)


def compare_fits(
    fits: Fit | Mapping[str, Fit] | Sequence[Fit],
    *,
    by_regime: bool | None = None,
    stars: bool = False,
    labels: Mapping[str, str] | None = None,
    digits: int = 3,
    errors: str = "hessian",
) -> Comparison:
    """Set fits side by side, with standard errors beneath and the criteria at the foot.

    Parameters
    ----------
    fits : a fit, a list of fits, or a mapping from column titles to fits
    by_regime : bool, optional
        Give each regime a column. This is the default for a single fit. A fit with several chains
        keeps one column, since their regimes are not the same.
    stars : bool
        Mark estimates that differ from 0 at the 10%, 5% and 1% levels. Variances and probabilities
        get none, since 0 is on their bound.
    labels : mapping, optional
        Replacements for the rows' labels. A key is a name in `Fit.to_frame`, a label that the table
        would show, or the name of a series or regressor.
    digits : int
        Decimals.
    errors : {"hessian", "sandwich"}

    Returns
    -------
    Comparison
        With `to_latex`, `to_html` and `to_frame`.

    Examples
    --------
    >>> import regimetest as rt
    >>> y = rt.datasets.load("hamilton_gnp")
    >>> table = rt.compare_fits({"AR(1)": rt.SwitchingAR(1).fit(y, 1)}, stars=True).to_frame()
    >>> table["AR(1)"].iloc[2:4].to_dict()
    {'Lag 1': '0.337***', '': '(0.080)'}
    """
    titled, labels = _titled(fits), dict(labels or {})
    by_regime = isinstance(fits, Fit) if by_regime is None else by_regime
    cells: dict[tuple[str, str], dict[str, tuple[float, float, float]]] = {}
    ranks: dict[str, tuple[int, int, int]] = {}
    groups: dict[str, int] = {}  # a parameter's rows stay together, whichever fits switch it
    texts: dict[str, str] = {}
    foot, known, notes = {}, set(), []
    for title, fit in titled.items():
        table, split = inference.named(fit, errors), by_regime and _has_columns(fit)
        columns = [
            (title, f"Regime {m}" if split else "") for m in range(fit.regimes if split else 1)
        ]
        cells |= {column: {} for column in columns}
        numbers = zip(table.estimates, table.errors, inference.z_tests(table)["pvalue"])
        for slot, values in zip(table.slots, numbers, strict=True):
            if _is_implied(slot):
                continue
            regime, rest = split_name(fit, slot.name)
            key = rest if split else slot.name
            usual = parameter_label(fit, slot.name, with_regime=not split)
            renamed = parameter_label(fit, slot.name, labels, with_regime=not split)
            known |= {slot.name, key, usual, *fit.sample.names, *fit.sample.exog_names}
            texts.setdefault(usual, renamed)
            for name in {slot.name, key, usual} & labels.keys():
                texts[usual] = labels[name]
            group = groups.setdefault("" if isinstance(slot, Move) else rest, len(groups))
            ranks.setdefault(usual, (_block(slot.field), group, len(ranks)))
            for column in [columns[regime]] if split and regime is not None else columns:
                cells[column][usual] = values
        known |= set(fit.sample.transition_names)
        criteria = {"N": fit.nobs, "Log-likelihood": fit.loglik, "AIC": fit.aic, "BIC": fit.bic}
        foot[columns[0]] = criteria
        notes += _notes(fit, table, f"In {title}, " if len(titled) > 1 else "")
    if unknown := [key for key in labels if key not in known | set(criteria)]:
        raise ValueError(f"labels has {unknown[0]!r}, which is no row. The rows are {list(ranks)}.")
    order = sorted(ranks, key=ranks.__getitem__)
    missing = np.nan, np.nan, np.nan
    grid = np.array([[own.get(row, missing) for row in order] for own in cells.values()]).T
    heads = _headings(list(cells), isinstance(fits, Fit))
    frames = [pd.DataFrame(part, [texts[row] for row in order], heads) for part in grid]
    bottom = pd.DataFrame([foot.get(column, {}) for column in cells], heads, dtype=float).T
    notes = [*_legend(list(titled.values()), errors, stars, by_regime), *notes]
    estimates, se, pvalues = frames
    return Comparison(
        estimates, se, pvalues, bottom.rename(labels), check_int("digits", digits), stars, (*notes,)
    )


def _titled(fits: Fit | Mapping[str, Fit] | Sequence[Fit]) -> dict[str, Fit]:
    if isinstance(fits, Mapping):
        titled = {str(title): fit for title, fit in fits.items()}
    else:
        listed = fits if isinstance(fits, Sequence) else [fits]
        titled = {f"({number})": fit for number, fit in enumerate(listed, 1)}
    if not titled or not all(isinstance(fit, Fit) for fit in titled.values()):
        raise TypeError(
            "compare_fits takes what model.fit gives: one fit, a list, or a dict from titles to "
            "fits. A test keeps its fits in null_fit and alternative_fit."
        )
    return titled


def _has_columns(fit: Fit) -> bool:
    return fit.regimes > 1 and not fit.chains


def _is_implied(slot: Slot) -> bool:
    """Whether it is a move in a chain of two regimes, whose chances of staying say it all."""
    if not isinstance(slot, Move):
        return False
    chain, start, end, _ = slot.places[0]
    return slot.sizes[chain] == 2 and start != end


def _block(field: str) -> int:
    """Constants come first, then slopes, the variance, the law and the chain."""
    order = ("ar", "exog_coef", "variance", "omega", "df", "transition", "transition_slopes")
    if field in ("mean", "intercept"):
        return -1
    return order.index(field if field in order else "omega")


def _headings(columns: list[tuple[str, str]], single: bool) -> pd.Index:
    titles, regimes = zip(*columns, strict=True)
    if not any(regimes):
        return pd.Index(titles)
    return pd.Index(regimes) if single else pd.MultiIndex.from_tuples(columns)


def _legend(fits: list[Fit], errors: str, stars: bool, by_regime: bool) -> list[str]:
    kind = "Sandwich standard" if errors == "sandwich" else "Standard"
    notes = [f"{kind} errors in parentheses."]
    if stars:
        notes.append("* p < 0.1, ** p < 0.05, *** p < 0.01, against zero.")
    if by_regime and any(map(_has_columns, fits)):
        notes.append("What does not switch is repeated in each regime.")
    first, *others = map(_observations, fits)
    if not all(np.array_equal(first, other) for other in others):
        notes.append(
            "The fits cover different observations, so their likelihoods and criteria cannot be "
            "compared."
        )
    return notes


def _observations(fit: Fit) -> np.ndarray:
    """The values of y in the likelihood."""
    family = fit.model.family
    return fit.sample.y[family.lags :][family.used(fit.sample)][-fit.nobs :]


def _notes(fit: Fit, table: inference.Named, start: str) -> list[str]:
    """What the fit's regimes are, and what its column cannot show."""
    words = []
    for own in fit.chains.values() or (None,):
        owner, labels = (
            f" of {own.name}" if own else "",
            regime_labels(fit, own.number if own else None),
        )
        words += [f"regime {m}{owner}: {label}" for m, label in enumerate(labels) if label]
    words += [f"{' = '.join(group)} by restriction" for group in fit.model.tied]
    words += [f"regime {m} is degenerate" for m in sorted({f.regime for f in fit.degenerate})]
    if not fit.converged:
        words.append("the search did not converge")
    if not fit.estimated:
        words.append("the parameters were not estimated on these data")
    elif fit.covariance.problem:
        words.append("the Hessian is singular, so there are no standard errors")
    elif table.errors.isna().any():
        words.append("a value with no standard error is fixed or on a bound")
    if fit.estimated and fit.objective != fit.loglik:
        words.append("the estimates are penalised, and the log-likelihood leaves the penalty out")
    if not words:
        return []
    sentence = start + "; ".join(words)
    return [f"{sentence[0].upper()}{sentence[1:]}."]
