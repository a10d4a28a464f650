"""Carrasco, Hu and Ploberger's test of constant parameters against Markov switching."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from regimetest.base.arguments import check_choice, check_int, check_subset
from regimetest.base.inputs import Array, Sample, check_estimable, check_sample, warn
from regimetest.base.montecarlo import Streams, mc_pvalue
from regimetest.base.parallel import blocks, check_interrupt, count_threads, thread_map
from regimetest.base.progress import progress_bar
from regimetest.base.ties import tie_cautions
from regimetest.regimes.chp.null import DETERMINISTIC, LinearNull, deterministic_terms
from regimetest.regimes.chp.statistic import Nuisance, Statistics, regression_statistics
from regimetest.regimes.result import RegimeTestResult

KINDS = ("sup", "exp")
GROUPS = {
    "mean": "mean",
    "ar": "ar",
    "exog": "exog",
    "variance": "variance",
    "intercept": "mean",
    "deterministic": "mean",
    "dynamics": "ar",
    "covariance": "variance",
}
RHO, N_DIRECTIONS = (-0.7, 0.7), 100
SPARE = 5  # observations needed beyond one for each parameter of the null


def chp_test(
    y: Any,
    lags: int = 1,
    *,
    switching: str | Iterable[str] = ("mean", "variance"),
    exog: Any = None,
    rank: int | None = None,
    deterministic: str = "constant",
    seasons: int = 0,
    kind: str = "sup",
    rho: float | tuple[float, float] = RHO,
    direction: str = "optimize",
    n_directions: int = N_DIRECTIONS,
    n_sim: int = 999,
    rng: Any = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> RegimeTestResult:
    r"""Test an AR, a VAR or a cointegrated VAR against Markov switching, from the null fit alone.

    With :math:`g_t` and :math:`H_t` the slope and curvature of the log density along a direction
    :math:`h` of the switching parameters, and :math:`\rho` the autocorrelation of the chain,

    .. math:: \mu_{2t} = \tfrac12 \Big(H_t + g_t^2 + 2 \sum_{s<t} \rho^{t-s} g_t g_s\Big), \qquad
              z(h, \rho) = \frac{\sum_t \mu_{2t} / \sqrt{T}}{\sqrt{\overline{\epsilon^2}}},

    where :math:`\epsilon` are the residuals of :math:`\mu_{2t}` on all the scores. supTS is the
    supremum of :math:`\max(0, z)^2 / 2`, and expTS is the average of
    :math:`\sqrt{2\pi}\, e^{(z-1)^2/2}\, \Phi(z-1)`. Directions lie on the sphere of unit Fisher
    information, so neither depends on the data's units. The p-values come from a Gaussian
    parametric bootstrap that keeps the observed start values and regressors.

    Parameters
    ----------
    y : array_like, shape (T,) or (T, q)
    lags : int
        The order of the autoregression, in levels also when `rank` is given.
    switching : str or sequence of str
        Any of "mean" (the unrestricted deterministic terms; also "deterministic" or "intercept"),
        "ar" (lag and adjustment coefficients; also "dynamics"), "exog", and "variance" (also
        "covariance").
    exog : array_like, shape (T, k), optional
        Strictly exogenous regressors, without a constant.
    rank : int, optional
        The cointegrating rank, from 0 to q. The cointegrating vectors are Johansen's estimate,
        made anew for each draw, and do not switch. None is an unrestricted VAR.
    deterministic : {"constant", "trend", "restricted constant", "restricted trend"}
        "trend" adds a linear trend to the constant. A restricted term enters the cointegrating
        relations alone, and needs `rank`; "restricted trend" has a free constant.
    seasons : int
        Add centred dummies for this many seasons.
    kind : {"sup", "exp"}
        Which statistic heads the result. Both are in its `table`.
    rho : (float, float) or float
        The range of :math:`\rho`, searched in steps of 0.01; one number r means (-r, r).
    direction : {"optimize", "random"}
        "optimize" maximises over :math:`h`, exactly for two parameters and by multi-start BFGS for
        more, and averages over a fixed set of directions. "random" does both over uniform draws,
        the same for the data and the bootstrap.
    n_directions : int
        The size of that set. In several dimensions expTS is an average over finitely many
        directions, of which a few can dominate, so it moves with this number. It does not depend
        on the order of the columns: the data and each draw are sorted by autocorrelation.
    n_sim : int
        Bootstrap draws. 0 gives the statistics alone, with NaN for the p-values.
    rng : int or Generator, optional
    n_jobs : int
        Threads. The result does not depend on it.
    progress : bool, optional
        Show a bar; by default only for a long run in a terminal or notebook.

    Returns
    -------
    RegimeTestResult
        `table` has the rows "sup" and "exp". `details` has the maximising "rho", the "shares" of
        each group in the maximising direction, and with `rank` the cointegrating vectors, "beta".

    References
    ----------
    Carrasco, M., Hu, L. and Ploberger, W. (2014). Optimal test for Markov switching parameters.
    Econometrica 82, 765-784.

    Examples
    --------
    >>> import numpy as np
    >>> y = np.random.default_rng(0).standard_normal(200) * np.repeat([1, 3], 100)
    >>> chp_test(y, lags=1, switching=("mean", "variance"), n_sim=99, rng=0).pvalue
    0.01
    """
    lags, n_sim = check_int("lags", lags), check_int("n_sim", n_sim)
    column = KINDS.index(check_choice("kind", kind, KINDS))
    count_threads(n_jobs)
    streams = Streams(rng)
    sample = check_sample(y, exog, lags=lags, warn_levels=rank is None)
    null = _check_null(sample, lags, rank, deterministic, seasons)
    q, nobs = len(sample.names), len(sample.y) - lags
    test = _Test.build(null, q, switching, rho, direction, n_directions, streams[0])
    centred = sample.y - sample.y.mean(axis=0)
    scale = np.abs(centred).max(axis=0)
    observed = test(centred / scale)
    if np.isnan(observed.sup):
        raise ValueError("The null model is singular: its series or regressors are collinear.")
    simulate = null.fit(null.in_order(centred / scale))

    def bootstrap(block: range) -> Array:
        return test.many(simulate(np.array([streams[1 + i].normal(size=(nobs, q)) for i in block])))

    draws, pvalues = np.empty((0, 2)), np.full(2, np.nan)
    if n_sim:
        with progress_bar(n_sim, "CHP test", progress) as bar:
            parts = blocks(n_sim, min(32, 2**16 // nobs))
            draws = np.vstack(thread_map(bootstrap, parts, n_jobs, lambda b: bar.update(len(b))))
        pvalues = mc_pvalue(observed[:2], draws)

    details: dict[str, Any] = {
        "null_model": f"{'AR' if q == 1 else 'VAR'}({lags})"
        + ("" if rank is None else f", cointegrating rank {rank}"),
        "switching": ", ".join(dict.fromkeys(test.labels)),
        "switching_parameters": len(test.labels),
        "rho": observed.rho,
        "shares": _shares(observed.direction, test.labels),
    }
    if rank:
        details["beta"] = _beta(null, sample, centred / scale, scale, deterministic)
    notes = _cautions(draws[:, 0], nobs**2 / (2 * len(sample.y)))
    if q > 1:
        notes += (
            f"In several dimensions expTS is an average over finitely many directions, here "
            f"{n_directions}, and a few can dominate it. See whether it holds with more "
            "n_directions.",
        )
    return RegimeTestResult(
        method=f"{kind}TS test (Carrasco, Hu and Ploberger)",
        statistic=float(observed[:2][column]),
        pvalue=float(pvalues[column]),
        null_distribution=draws[:, column],
        nobs=nobs,
        variants=pd.DataFrame(
            {"statistic": observed[:2], "pvalue": pvalues}, pd.Index(KINDS, name="kind")
        ),
        details=details,
        notes=(*notes, *tie_cautions(sample, pvalues[column])),
    )


def chp_statistics(
    series: Array, lags: int, switching: str | Iterable[str] = ("mean", "variance")
) -> Array:
    """(B, T) or (B, T, q) unchecked series to (B, 2): supTS and expTS at `chp_test`'s defaults."""
    paths = np.atleast_3d(series - series.mean(axis=1, keepdims=True))
    _, length, q = paths.shape
    free, restricted = deterministic_terms(length, "constant", 0)
    null = LinearNull(lags, None, free, restricted, np.empty((length, 0)))
    rng = np.random.default_rng(0)
    return _Test.build(null, q, switching, RHO, "optimize", N_DIRECTIONS, rng).many(paths)


@dataclass(frozen=True, eq=False)
class _Test:
    """The one function from a sample to its statistics. `labels` gives each coordinate's group."""

    null: LinearNull
    chosen: np.ndarray
    labels: list[str]
    nuisance: Nuisance

    @classmethod
    def build(cls, null: LinearNull, q: int, switching: Any, *options: Any) -> "_Test":
        """`options` are those of `Nuisance.build` after the mask."""
        names = {GROUPS[name] for name in check_subset("switching", switching, tuple(GROUPS))}
        rows = {name: span for name, span in null.groups(q).items() if name in names}
        cures = {
            "mean": "the model has no unrestricted deterministic term. Change `deterministic`",
            "exog": "there are no regressors. Give `exog`",
            "ar": "the model has no lag or adjustment coefficient. Raise `lags`",
        }
        for name, span in rows.items():
            if not span:
                raise ValueError(f"switching has {name!r}, but {cures[name]}, or leave it out.")
        labels = [name for name, span in rows.items() for _ in span] * q
        labels += ["variance"] * (q * (q + 1) // 2) * ("variance" in names)
        chosen = np.array([row for span in rows.values() for row in span], dtype=np.int64)
        constant = np.zeros(len(labels), dtype=bool)
        if "mean" in names and np.ptp(null.free[:, 0]) == 0:
            constant[np.arange(q) * len(chosen)] = True
        nuisance = Nuisance.build(constant, *options)
        if constant.all() and not nuisance.rho.any():
            raise ValueError(
                "At rho = 0 a switch in the mean alone looks like a larger variance to this test. "
                "Widen rho, or let the variance switch too."
            )
        return cls(null, chosen, labels, nuisance)

    def __call__(self, y: Array) -> Statistics:
        try:
            data = self.null.regression(self.null.in_order(y))
        except np.linalg.LinAlgError:
            return Statistics(np.nan, np.nan, np.nan, np.empty(0))
        fixed, variance = self.null.free.shape[1], self.labels[-1] == "variance"
        return regression_statistics(
            data, y.shape[1], fixed, self.chosen, variance, len(y), self.nuisance
        )

    def many(self, paths: Array) -> Array:
        """(B, T, q) to (B, 2)."""
        values = np.empty((len(paths), 2))
        for i, path in enumerate(paths):
            check_interrupt()
            values[i] = self(path)[:2]
        return values


def _check_null(
    sample: Sample, lags: int, rank: Any, deterministic: str, seasons: int
) -> LinearNull:
    length, q = sample.y.shape
    check_choice("deterministic", deterministic, DETERMINISTIC)
    seasons = check_int("seasons", seasons)
    if seasons >= length:
        raise ValueError(f"y is too short for seasons={seasons}: it has {length} observations.")
    if rank is not None:
        rank = check_int("rank", rank)
        if q == 1:
            raise ValueError("rank is for two or more cointegrated series, but y has one column.")
        if rank > q:
            raise ValueError(f"rank must be at most the number of series, {q}, not {rank}.")
        if lags == 0:
            raise ValueError("With rank, lags counts the lags in levels and must be at least 1.")
    if deterministic.startswith("restricted") and not rank:
        raise ValueError(
            f"deterministic={deterministic!r} needs a cointegrating relation: give rank >= 1."
        )
    free, restricted = deterministic_terms(length, deterministic, seasons)
    exog = sample.exog - (0 if deterministic == "restricted constant" else sample.exog.mean(axis=0))
    null = LinearNull(lags, rank, free, restricted, exog / np.abs(exog).max(axis=0))

    # The statistic regresses on every score, so each parameter uses up an observation.
    parameters = q * null.groups(q)["ar"].stop + q * (q + 1) // 2
    terms = np.hstack([free, restricted])
    terms = terms[:, np.ptp(terms, axis=0) > 0]
    names = tuple(f"trend or seasonal dummy {i + 1}" for i in range(terms.shape[1]))
    whole = Sample(
        sample.y, np.hstack([terms, exog]), sample.index, sample.names, names + sample.exog_names
    )
    check_estimable(whole, lags, parameters + SPARE)
    return null


def _shares(direction: Array, labels: list[str]) -> pd.Series:
    squares = pd.Series(direction**2 / np.sum(direction**2), labels, name="share")
    return squares.groupby(level=0, sort=False).sum()


def _beta(
    null: LinearNull, sample: Sample, y: Array, scale: Array, deterministic: str
) -> pd.DataFrame:
    """The cointegrating vectors in the data's units, with an identity in the first rows."""
    beta, q = null.beta(y), len(scale)
    rank, names = beta.shape[1], list(sample.names)
    beta[:q] /= scale[:, None]
    if deterministic == "restricted constant":
        beta[q] -= sample.y.mean(axis=0) @ beta[:q]
        names.append("constant")
    elif deterministic == "restricted trend":
        beta[q] *= 2 / (len(y) - 1)
        names.append("trend")
    return pd.DataFrame(beta * scale[:rank], names, [f"relation {i + 1}" for i in range(rank)])


def _cautions(draws: Array, ceiling: float) -> tuple[str, ...]:
    """supTS cannot pass `ceiling`. If the null already comes near it, nothing can stand out."""
    if len(draws) and np.median(draws) > 0.9 * ceiling:
        message = (
            f"supTS is near its ceiling of {ceiling:.1f} even without switching, so it has little "
            "power: too many parameters switch for this sample. Let fewer switch, or use expTS."
        )
        warn(message)
        return (message,)
    return ()
