"""Impulse responses of the linear families, by regime."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.base.inputs import Array, check_finite, read_table
from regimetest.base.spells import Calendar
from regimetest.base.summary import Reportable, Summary
from regimetest.models.bootstrap import bootstrap
from regimetest.models.degenerate import describe
from regimetest.models.linear.simulation import radii
from regimetest.models.markov import Path

CHAINS = {"fixed": "the regime held fixed", "moving": "the chain moving"}
SIZES = {"sd": "one standard deviation", "unit": "one unit"}


@dataclass(frozen=True, eq=False, repr=False)
class ImpulseResponses(Reportable):
    """The expected effect on each series of each orthogonal shock, by the regime at the shock.

    Attributes
    ----------
    responses, lower, upper : DataFrame
        The estimates and the ends of their bands, with rows (chain, regime, step) and columns
        (shock, response). `chain` is "fixed" or "moving". Without a bootstrap the ends are NaN.
    model : str
    size : {"sd", "unit"}
    cumulative : bool
    coverage : float
    n_boot : int
        The draws behind the bands.
    step : str
        What a step is: "year", "quarter", "month" or "observation".
    notes : tuple of str
    regime_names : tuple of str
    """

    responses: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    model: str
    size: str
    cumulative: bool
    coverage: float
    n_boot: int
    step: str
    notes: tuple[str, ...] = ()
    regime_names: tuple[str, ...] = ()

    @property
    def fixed(self) -> pd.DataFrame:
        """The responses if the regime never changes, with rows (regime, step)."""
        return self.responses.xs("fixed")  # type: ignore[return-value]

    @property
    def moving(self) -> pd.DataFrame:
        """The responses averaged over the chain's paths from the regime at the shock."""
        return self.responses.xs("moving")  # type: ignore[return-value]

    def to_frame(self) -> pd.DataFrame:
        """A row for each chain, regime, step, shock and response: `estimate`, `lower`, `upper`."""
        rows, columns = self.responses.index, self.responses.columns
        index = pd.MultiIndex.from_tuples(
            [(*row, *column) for row in rows for column in columns],
            names=[*rows.names, *columns.names],
        )
        parts = {"estimate": self.responses, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame({name: part.to_numpy().ravel() for name, part in parts.items()}, index)

    def summary(self) -> Summary:
        """The settings, and the responses at a few steps."""
        facts = {
            "Model": self.model,
            "Cholesky order": ", ".join(self.responses.columns.unique("shock")),
            "Shocks": SIZES[self.size],
            "Bands": f"{100 * self.coverage:g}%, from {self.n_boot} draws",
        }
        if not self.n_boot:
            del facts["Bands"]
        steps = self.responses.index.get_level_values("step")
        shown = self.responses[steps.isin([0, 1, 4, 8, steps.max()])]
        chains = ["fixed"] if np.allclose(self.fixed, self.moving, atol=0) else list(CHAINS)
        tables: Any = {self._title(chain): shown.xs(chain) for chain in chains}
        return Summary("Impulse responses", facts, tables, self.notes)

    def plot(
        self, chain: str = "fixed", *, units: Any = None, regime: Any = None, ax: Any = None
    ) -> Any:
        """A grid of panels, with a line and a band for each regime.

        `chain` is "fixed" or "moving", `units` and `regime` are as in `Fit.plot`, and `ax` has an
        Axes for each response (rows) to each shock (columns).
        """
        from regimetest.report.impulse import plot_responses
        from regimetest.report.style import chosen

        title = self._title(check_choice("chain", chain, tuple(CHAINS)))
        if self.n_boot:
            title += f"; {100 * self.coverage:g}% bands"
        tables: Any = [table.xs(chain) for table in (self.responses, self.lower, self.upper)]
        point, lower, upper = tables
        names = self.regime_names or [f"Regime {m}" for m in point.index.unique(0)]
        shown = {m: names[m] for m in chosen(regime, len(names))}
        return plot_responses(point, lower, upper, title, self.step, units, shown, ax)

    def _title(self, chain: str) -> str:
        what = "Cumulative responses" if self.cumulative else "Responses"
        return f"{what} to shocks of {SIZES[self.size]}, with {CHAINS[chain]}"


def impulse_responses(
    fit: Any,
    steps: int = 20,
    *,
    order: Any = None,
    size: str = "sd",
    cumulative: bool = False,
    transition_exog: Any = None,
    coverage: float = 0.9,
    n_boot: int = 199,
    rng: Any = 0,
    n_jobs: int = -1,
) -> ImpulseResponses:
    r"""The responses to orthogonal shocks that strike in each regime.

    .. math:: R_h(m) = E[\,J C_{s_h} \cdots C_{s_1} J' \mid s_0 = m\,]\, B_m,
              \qquad B_m B_m' = \Sigma_m

    C is a regime's companion matrix, J picks its first q rows, and B is triangular in `order`.
    With the regime fixed, every s is m. With the chain moving, the expectation is exact. Shocks do
    not move the chain, so the two differ only where the autoregressive coefficients switch.

    Parameters
    ----------
    fit : Fit
        Of `SwitchingAR` or `SwitchingRegression`, on q series.
    steps : int
        The responses are for steps 0 (the impact) to `steps`.
    order : sequence of the q names or column numbers, optional
        On impact, a shock moves its own series and those after it. By default y's order.
    size : {"sd", "unit"}
        One standard deviation of the regime's shock, or one unit of its own series on impact.
        With "unit", regimes differ in how shocks spread, and not in how large they are.
    cumulative : bool
        Sum over the steps, to get the response of the levels from growth rates.
    transition_exog : shape (k,) or (steps, k), optional
        For a driven chain, the drivers of the moves into steps 1, 2, ... By default their means.
    coverage : float
        Of the pointwise percentile bands.
    n_boot : int
        Series drawn from the fit, with its own error law, and fitted again. 0 gives no bands.
    rng : int, Generator or None
    n_jobs : int

    Returns
    -------
    ImpulseResponses

    References
    ----------
    Ehrmann, Ellison and Valla (2003), Economics Letters 78, 295-299.

    Examples
    --------
    >>> import regimetest as rt
    >>> fit = rt.SwitchingAR(lags=1).fit(rt.datasets.load("us_macro")[["GDP", "Consumption"]], 1)
    >>> found = fit.impulse_responses(8, order=["Consumption", "GDP"], size="unit", n_boot=0)
    >>> found.fixed.loc[(0, 0), "GDP"].to_dict()
    {'Consumption': 0.0, 'GDP': 1.0}
    """
    family, names = fit.model.family, fit.sample.names
    if not hasattr(family, "dynamics"):
        raise ValueError(
            f"A shock does not move the mean of {type(fit.model).__name__}, so it has no impulse "
            "responses. Use SwitchingAR or SwitchingRegression, or forecast the variance."
        )
    steps, n_boot = check_int("steps", steps), check_int("n_boot", n_boot)
    check_choice("size", size, tuple(SIZES))
    tail = (1 - check_float("coverage", coverage, 0, 1)) / 2
    if n_boot and (n_boot + 1) * tail < 1 - 1e-9:
        raise ValueError(
            f"n_boot={n_boot} draws are too few for bands of coverage {coverage:g}: use at least "
            f"{int(np.ceil(1 / tail - 1 - 1e-9))}, or 0 for no bands."
        )
    columns, drivers = _read_order(order, names), _read_drivers(transition_exog, fit.sample, steps)

    def responses(own: Any, regimes: Path) -> Array:
        d = family.dynamics(own.params)
        moves = np.broadcast_to(d.transition, (steps, *d.transition.shape))
        if drivers.size:
            moves = family.chain.matrices(own.params, drivers)
        impact = _impacts(d.variance, columns, size)
        with np.errstate(over="ignore", invalid="ignore"):
            both = np.array([propagate(d.ar, m) for m in (moves * 0 + np.eye(own.regimes), moves)])
            values = (both @ impact[:, None])[:, regimes][..., columns, :].swapaxes(-1, -2)
            return values.cumsum(axis=2) if cumulative else values

    estimate, notes = responses(fit, np.arange(fit.regimes)), []
    if not np.isfinite(estimate).all():
        raise ValueError("The responses overflow: the model is explosive. Ask for fewer steps.")
    ends = np.full((2, *estimate.shape), np.nan)
    if n_boot and not fit.estimated:
        n_boot = 0
        notes.append("The parameters were not estimated on these data, so there are no bands.")
    if n_boot:
        draws = bootstrap(fit, responses, n_boot, rng, n_jobs)
        draws = draws[np.isfinite(draws).reshape(n_boot, -1).all(axis=1)]
        if len(draws) < n_boot:
            notes.append(f"{n_boot - len(draws)} of {n_boot} draws exploded, and are left out.")
        if n_boot := len(draws):
            ends = np.quantile(draws, [tail, 1 - tail], axis=0, method="weibull")
    ar = family.dynamics(fit.params).ar
    if fit.regimes > 1 and (ar == ar[0]).all():
        notes.append(
            "The autoregressive coefficients do not switch, so regimes differ only through the "
            "impact, and a moving chain changes nothing. SwitchingRegression can switch 'ar'."
        )
    notes += [
        f"Regime {regime} has a root of {root:.3f}, so with it held fixed a shock never dies out."
        for regime, root in enumerate(radii(ar))
        if root >= 1
    ]
    notes += describe(fit.degenerate)
    rows = pd.MultiIndex.from_product(
        [list(CHAINS), range(fit.regimes), range(steps + 1)], names=["chain", "regime", "step"]
    )
    ordered, pairs = [names[column] for column in columns], np.indices((len(names),) * 2)
    heads = pd.MultiIndex([ordered] * 2, list(pairs.reshape(2, -1)), names=["shock", "response"])
    point, lower, upper = (
        pd.DataFrame(values.reshape(len(rows), -1) + 0.0, rows, heads)
        for values in (estimate, *ends)
    )
    settings = repr(fit.model), size, bool(cumulative), float(coverage), n_boot
    step = Calendar.of(fit.sample.index).unit
    return ImpulseResponses(
        point, lower, upper, *settings, step, tuple(notes), (*fit.regime_names,)
    )


def propagate(ar: Array, moves: Array) -> Array:
    """The mean effect (M, h + 1, q, q) of unit errors, by the regime at step 0.

    `ar` is (M, p, q, q), and `moves` (h, M, M) holds the matrix of the move into each step.
    """
    M, p, q, _ = ar.shape
    size = max(p, 1) * q
    companion = np.tile(np.eye(size, k=-q), (M, 1, 1))
    companion[:, :q, : p * q] = ar.swapaxes(1, 2).reshape(M, q, -1)
    # joint[m, j] is the mean of the effect times the indicator of regime j, from regime m.
    joint = np.eye(M)[:, :, None, None] * np.eye(size, q)
    effects = [joint[:, :, :q].sum(axis=1)]
    for move in moves:
        joint = companion @ np.einsum("ij,miab->mjab", move, joint)
        effects.append(joint[:, :, :q].sum(axis=1))
    return np.stack(effects, axis=1)


def _impacts(variance: Array, columns: list[int], size: str) -> Array:
    """(M, q, q): a row for each series in y's order, and a column for each shock in `columns`'."""
    root: Any = np.linalg.cholesky(variance[:, columns][:, :, columns])
    if size == "unit":
        root = root / np.diagonal(root, axis1=1, axis2=2)[:, None]
    return root[:, np.argsort(columns)]


def _read_order(order: Any, names: tuple[str, ...]) -> list[int]:
    if order is None:
        return list(range(len(names)))
    given = list(order) if pd.api.types.is_list_like(order) else [order]
    columns = [names.index(str(item)) if str(item) in names else item for item in given]
    if len(columns) != len(names) or set(columns) != set(range(len(names))):
        raise ValueError(f"order must list each of {list(names)} once, not {given}.")
    return [int(column) for column in columns]


def _read_drivers(given: Any, sample: Any, steps: int) -> Array:
    """The drivers (steps, k) of the moves after the shock."""
    k = sample.transition_exog.shape[1]
    if given is None:
        return np.tile(np.nanmean(sample.transition_exog, axis=0), (steps, 1))
    if not k:
        raise ValueError("transition_exog is given, but the fit has constant transitions.")
    names = list(sample.transition_names)
    if isinstance(given, pd.Series) and set(map(str, given.index)) == set(names):
        given = given.to_frame().T
    values, index, own = read_table([given] if np.ndim(given) == 0 else given, "transition_exog")
    check_finite(values, index, own, "transition_exog")
    if set(own) == set(names):
        values = values[:, [own.index(name) for name in names]]
    elif np.ndim(given) == 1 and len(values) == k:
        values = values.T
    if values.shape not in ((1, k), (steps, k)):
        raise ValueError(
            f"transition_exog must hold a value for each of {names}, or a row of them for each of "
            f"the {steps} steps, but its shape is {values.shape}."
        )
    return np.broadcast_to(values, (steps, k))
