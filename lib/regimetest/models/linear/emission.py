"""The linear families on the engine: their equation as terms, and their starts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from regimetest.base.inputs import Array, lagged
from regimetest.kernels.engine_linear import emission_address, emission_rows
from regimetest.models.engine.emission import ANEW, RARE, Emission, Equation, sequences
from regimetest.models.engine.problem import Problem
from regimetest.models.engine.terms import Number, Terms, inverse_root
from regimetest.models.engine.ties import Read, Ties, Values
from regimetest.models.linear import penalty
from regimetest.models.linear.batch import Batch, Dynamics, canonical_order
from regimetest.models.markov import Path
from regimetest.models.params import Params

if TYPE_CHECKING:
    from regimetest.models.linear.family import LinearFamily

MOST_CORRELATION = 0.9999


class LinearEmission(Emission):
    """Its fields are each series' "constant" (q,), "slopes" (q, C) on the lags and then on the
    regressors, and "variance" (q,); and the errors' "correlation" (q, q).

    The floor and the penalty refer to the unrestricted one-regime fit, as on the fused path.
    """

    family: "LinearFamily"

    def __init__(self, family: "LinearFamily", y: Array, exog: Array) -> None:
        self.family, self.y, self.exog = family, y, exog
        (B, _, q), p, k = y.shape, family.lags, exog.shape[2]
        self.order = np.tile(np.arange(q), (B, 1))
        by_series = family.model.chains == "by_series"
        if q > 1 and not family.restricted and not (by_series and len(set(family.model.sizes)) > 1):
            with np.errstate(all="ignore"):  # so that the order of the columns changes nothing
                self.order = canonical_order(y[:, ~np.isnan(y).any(axis=2).all(axis=0)])
            y = np.take_along_axis(y, self.order[:, None], axis=2)
        batch = Batch(family.structure(q, k), y, exog)
        self.q, self.k, self.C, self.width = q, k, p * q + k, 2 + q * (2 + p * q + k)
        self.used, self.jacobian, self.df = batch.used, batch.jacobian, batch.linear.df
        x = np.broadcast_to(exog, (B, *exog.shape[1:]))[:, p:]
        rows = np.concatenate([y[:, p:], lagged(y, p), x], axis=2)
        rows = np.where(self.used[:, None] & ~batch.failed[:, None, None], rows, 0.0)
        centre = np.ascontiguousarray(rows.swapaxes(1, 2)).sum(axis=2) / batch.n
        rows = (rows - centre[:, None]) * self.used[:, None]
        self.data, values, terms = rows.reshape(B, -1), rows[..., :q], rows[..., q:]
        self.gram = np.zeros((B, self.C + 1, self.C + 1))
        self.gram[:, :-1, :-1], self.gram[:, -1, -1] = terms.swapaxes(1, 2) @ terms, batch.n
        # The one-regime fit, in the data's units.
        coef = batch.root @ batch.linear.coef[:, 0]
        ar = coef[..., : p * q].reshape(B, q, p, q) @ batch.inverse[:, None]
        slopes = np.dstack([ar.reshape(B, q, -1), coef[..., p * q : -1] / batch.x_scale[:, None]])
        self.slopes = np.where(batch.failed[:, None, None], 0.0, slopes)
        errors = values - terms @ self.slopes.swapaxes(1, 2)
        self.errors = np.ascontiguousarray(errors[:, self.used].swapaxes(1, 2))  # (B, q, n)
        reference = batch.root @ batch.root.swapaxes(1, 2)
        spread = np.sqrt(np.einsum("bii->bi", reference))
        spread *= np.where((self.errors**3).sum(axis=2) < 0, -1, 1)  # so that signs do not matter
        deviation = np.sqrt(np.einsum("bcc->bc", rows.swapaxes(1, 2) @ rows) / batch.n)
        self.given = {
            "centre": centre,
            "reference": reference,
            "root": np.linalg.cholesky(reference).astype(float),
            "spread": spread,
            "range": np.maximum(deviation[:, :q], abs(spread)),
            "unit": np.hstack([*[abs(spread)] * p, deviation[:, q + p * q :] + 1e-300]),
        }

    def equation(
        self, family: "LinearFamily", ties: Ties, factors: Sequence[Terms], df: Number
    ) -> Equation:
        M, q, p, C = math.prod(map(len, factors)), self.q, family.lags, self.C
        named = family.named(M, q, self.k)
        names = {(slot.field, cell): slot.name for slot in named for cell in slot.cells}
        centre, means = ties.given("centre", q + C), family.constant == "mean"
        owners, first = self._owners(family), len(ties.free)
        labels = np.column_stack([family.chain.labels(M), [0] * M])

        def read(field: str, m: int, cell: int) -> Read:
            return lambda values: values[field][:, :, labels[m, owners[field][cell]], cell]

        slopes, constant = np.empty((M, q, C), dtype=object), np.empty((M, q), dtype=object)
        spread, units, ranges = (
            ties.given(*at) for at in (("spread", q), ("unit", C), ("range", q))
        )
        for m, i, c in np.ndindex(M, q, C):
            own = 0 if means else m  # ARParams' slopes have no regime axis
            place = "ar", ((own * p + c // q) * q + i) * q + c % q
            if c >= p * q:
                place = "exog_coef", (own * self.k + c - p * q) * q + i
            unit = spread[i] / units[c]
            slopes[m, i, c] = ties.real(names[place], read("slopes", m, i * C + c), 0.0, unit)
        drift = (slopes * centre[q:]).sum(axis=2) - centre[:q]  # what centring adds to an intercept
        for m, i in np.ndindex(M, q):
            name = names[family.constant, m * q + i]
            at = (centre[i], ranges[i]) if means else (-drift[m, i], spread[i])
            constant[m, i] = ties.real(name, read("constant", m, i), *at)
        moving = np.arange(first, len(ties.free))
        reference = ties.given("reference", q, q)
        variance = self._covariances(
            family, ties, names, labels[:, owners["variance"]], df, reference
        )
        scales = np.frompyfunc(np.sqrt, 1, 1)(variance.diagonal(axis1=1, axis2=2))

        # Equal slopes share an equation, and sequences with the same errors share a density.
        depth = family.depth if means and M > 1 else 0
        alike = [[*map(tuple, constant)].index(tuple(row)) for row in constant]
        volume = math.prod(ties.given("root", q, q).diagonal())
        roots = [inverse_root(own) for own in variance]
        equations: dict[tuple[Number, ...], int] = {}
        densities: dict[tuple[Number, ...], int] = {}
        numbers, typical = {}, []
        for sequence in sequences(alike, depth) if depth else [(m,) for m in range(M)]:
            m, offset = sequence[0], constant[sequence[0]] + drift[sequence[0]]
            if means and p:
                past = constant[list(sequence[1:] or [m] * p)].ravel()
                offset = offset - (slopes[m, :, : p * q] * past).sum(axis=1)
            equation = equations.setdefault(tuple(slopes[m].flat), len(equations))
            own = (equation, *offset, *roots[m].flat, volume * math.prod(roots[m].diagonal()))
            numbers[sequence] = densities.setdefault((*own, 0 if depth else m), len(densities))
            if (moves := np.count_nonzero(np.diff([alike[s] for s in sequence]))) < 2:
                typical.append(((0.1 / M) ** moves, np.column_stack([slopes[m], offset])))
        return Equation(
            fields={
                "constant": constant,
                "slopes": slopes.reshape(M, -1),
                "variance": variance.diagonal(axis1=1, axis2=2),
                "correlation": (variance / (scales[:, :, None] * scales[:, None])).reshape(M, -1),
            },
            parameters=[x for own in (*equations, *(d[1:-1] for d in densities)) for x in own],
            address=emission_address(q),
            rows=emission_rows(len(equations), q, len(self.used)),
            shape=[len(equations), C, *(d[0] for d in densities)],
            penalty=objective_penalty(
                family, factors, variance, df, reference, self.used.sum(), self.k
            ),
            owners=owners,
            alike=alike,
            densities=numbers if depth else {},
            extras={
                "moving": moving,
                "shares": np.array([share for share, _ in typical]),
                "coefficients": np.array([own for _, own in typical]),
            },
        )

    def _owners(self, family: "LinearFamily") -> dict[str, Path]:
        q, switches = self.q, np.array(family.switches(self.q, self.k)[:-1], dtype=bool)
        parts = ["ar"] * (self.C - self.k) + ["exog"] * self.k
        slopes = np.array([family.owners(part, q) for part in parts], dtype=int).reshape(-1, q)
        variance, by_series = family.owners("variance", q), family.model.chains == "by_series"
        return {
            "constant": family.owners(family.constant, q),
            "slopes": np.where(switches, slopes.T, -1).ravel(),
            "variance": variance,
            "correlation": np.full(q * q, -1 if by_series else variance[0]),
        }

    def _covariances(
        self,
        family: "LinearFamily",
        ties: Ties,
        names: Mapping[tuple[str, int], str],
        labels: Path,
        df: Number,
        reference: Terms,
    ) -> Terms:
        """(M, q, q). Each is the floor plus L L', and the free numbers are the cells of L."""
        q, inflate = self.q, 1.0 / family.law.squared_scale(df)
        floor, root = reference * (family.model.variance_floor * inflate), ties.given("root", q, q)
        by_series = family.model.chains == "by_series"
        variance, L = np.zeros((2, len(labels), q, q), dtype=object)

        def read(m: int, i: int, j: int) -> Read:
            def cell(values: Values) -> Array:
                own = values["variance"][:, :, labels[m, i]]
                correlation = values["correlation"][
                    :, :, 0 if by_series else labels[m, i], i * q + j
                ]
                if i == j:
                    return own[..., i]
                return (
                    correlation if by_series else correlation * np.sqrt(own[..., i] * own[..., j])
                )

            return cell

        for m, i in np.ndindex(len(labels), q):
            V, cells = variance[m], [names["variance", (m * q + i) * q + j] for j in range(q)]
            if by_series:
                V[i, i] = ties.above(
                    cells[i], read(m, i, i), floor[i, i], reference[i, i] * inflate
                )
                for j in range(i):
                    rho = ties.between(cells[j], read(m, i, j), -MOST_CORRELATION, MOST_CORRELATION)
                    V[i, j] = V[j, i] = rho * np.sqrt(V[i, i] * V[j, j])
                continue
            for j in range(i):
                known = floor[i, j] + sum(L[m, i, :j] * L[m, j, :j])
                unit = L[m, j, j] * root[i, i] * np.sqrt(inflate)
                V[i, j] = V[j, i] = ties.real(cells[j], read(m, i, j), known, unit)
                L[m, i, j] = (V[i, j] - known) / L[m, j, j]
            known, unit = floor[i, i] + sum(L[m, i, :i] ** 2), root[i, i] * root[i, i] * inflate
            V[i, i] = ties.above(cells[i], read(m, i, i), known, unit)
            if q > 1:
                L[m, i, i] = np.sqrt(V[i, i] - known + 1e-12 * unit)
                ties.require(L[m, i, i] / root[i, i])  # a restriction cannot break the floor
        return variance

    def first(self, thorough: bool) -> Values:
        given, B = self.given, len(self.slopes)
        shrink = np.array([1.0, 0.5, 0.0])[: 3 if self.family.engine else 1, None, None, None]
        slopes = self.slopes[:, None, None] * shrink
        df = self.df.clip(2.3, 100) if self.family.model.distribution == "t" else np.full(B, 8.0)
        scale = np.einsum("bii->bi", given["reference"])
        variance = scale / np.reshape(self.family.law.squared_scale(df), (-1, 1))
        correlation = given["reference"] / np.sqrt(scale[:, :, None] * scale[:, None])
        ones = np.ones((B, len(shrink), 1, 1))
        return {
            "constant": self._resting(slopes) + np.median(self.errors, axis=2)[:, None, None],
            "slopes": slopes.reshape(*slopes.shape[:3], -1),
            "variance": variance[:, None, None] * ones,
            "correlation": correlation.reshape(B, 1, 1, -1) * ones,
            "df": df[:, None] * ones[..., 0, 0],
            "transition": ones,
        }

    def _resting(self, slopes: Array) -> Array:
        """The constants (B, S, R, q) that, with slopes (B, S, R, q, C), give the series' means."""
        q, lags = self.q, self.C - self.k
        centre = self.given["centre"][:, None, None]
        effects = slopes * centre[..., None, q:]
        if self.family.constant != "mean":
            return centre[..., :q] - effects.sum(axis=4)
        if not self.k:
            return centre[..., :q] + 0 * effects.sum(axis=4)
        ar = np.nan_to_num(slopes[..., :lags]).reshape(*slopes.shape[:4], lags // q, q).sum(axis=4)
        push = effects[..., lags:].sum(axis=4, keepdims=True)
        return centre[..., :q] - (np.linalg.pinv(np.eye(q) - 0.999 * ar) @ push)[..., 0]

    def disturb(
        self, problem: Problem, values: Values, moves: Mapping[str, Path], design: Array
    ) -> Values:
        (S, R, _), q, C, given = design.shape, self.q, self.C, self.given
        u = design.clip(0.01, 0.99)
        bell = np.log(u / (1 - u)) / 1.7  # close to standard normal
        switching = {name: (problem.owners(name) >= 0) * own for name, own in moves.items()}
        before = values["slopes"].reshape(len(self.slopes), S, R, q, C)

        # Persistent means take over some of the autocorrelation, or all of it if far apart.
        anew = (switching["constant"] == ANEW).any(axis=1)[:, None]
        apart = anew & (u[:, :1, :1] < 0.35)
        kept = np.where(
            apart, 2 * u[:, :1, :1], np.where(anew, np.minimum(u[:, :1, :1] + 0.2, 1), 1)
        )
        slopes = before * np.where(np.arange(C) < C - self.k, kept[..., None], 1.0)
        amount = (switching["slopes"] > 0).reshape(S, R, q, C)
        amount = amount * 0.5 / np.sqrt(np.maximum(amount.sum(axis=3, keepdims=True), 1))
        unit = abs(given["spread"])[:, :, None] / given["unit"][:, None]
        slopes += amount * bell[..., 2 + 2 * q :].reshape(S, R, q, C) * unit[:, None, None]

        # A rare regime sits on one of the largest errors, or on any.
        rank = (self.errors.shape[2] * u[..., 1] ** 5).astype(int)
        sizes = ((self.errors / given["spread"][..., None]) ** 2).sum(axis=1)
        dates = np.argsort(-sizes, axis=1, kind="stable")[:, rank]
        errors = self.errors[np.arange(len(dates))[:, None, None], :, dates]
        wide = given["range"] * np.sign(given["spread"])
        if self.family.constant != "mean":
            persistence = np.einsum("bii->bi", self.slopes[..., :q]) if C > self.k else 0 * wide
            wide = wide[:, None, None] * (1 - (kept * persistence[:, None, None]).clip(0, 1))
        else:
            wide = wide[:, None, None]
        step = np.where(apart, wide, 0.8 * given["spread"][:, None, None]) * bell[..., 2 : 2 + q]
        shift = np.where(switching["constant"] == RARE, errors, step) * (switching["constant"] > 0)
        constant = values["constant"] + shift
        if self.family.constant != "mean" or self.k:
            constant += self._resting(slopes) - self._resting(before)
        if self.family.constant == "mean":  # a fit near a unit root may have its mean anywhere
            constant = np.where(anew, self._resting(slopes) + shift, constant)

        amount = np.choose(switching["variance"], [0.0, 1.0, 2.5, 1.0])
        own = 0.8 * bell[..., :1] + 0.4 * bell[..., 2 + q : 2 + 2 * q]
        own = np.exp(amount * own - 0.4 * (moves["variance"] == ANEW))
        slopes = slopes.reshape(values["slopes"].shape)
        return values | {
            "constant": constant,
            "slopes": slopes,
            "variance": values["variance"] * own,
        }

    def metric(self, problem: Problem, points: Array) -> Array:
        # The coefficients' is that of least squares, since regressors can be nearly collinear.
        metric, extras = super().metric(problem, points), problem.equation.extras
        if not (K := len(moving := extras["moving"])):
            return metric
        nearby = np.nan_to_num(points[:, :1]).repeat(K + 1, axis=1)
        nearby[:, np.arange(1, K + 1), moving] += 1e-3
        coefficients = problem.evaluate(nearby, extras["coefficients"])  # (B, K + 1, D, q, C + 1)
        change = np.nan_to_num(coefficients[:, 1:] - coefficients[:, :1]) / 1e-3
        shares = (extras["shares"] / extras["shares"].sum())[:, None, None]
        precision = np.linalg.inv(self.given["reference"])[:, None, None]
        weighted = (shares * (precision @ change @ self.gram[:, None, None])).reshape(
            len(points), K, -1
        )
        information = 1.5 * weighted @ change.reshape(weighted.shape).swapaxes(1, 2)
        ridge = 1 + 1e-9 * np.einsum("bkk->bk", information)
        inverse = np.linalg.inv(np.nan_to_num(information + ridge[:, None] * np.eye(K)))
        metric[..., moving[:, None], moving] = (inverse + inverse.swapaxes(1, 2))[:, None] / 2
        return metric

    def rearranged(self, fields: Values, labels: Path, rows: Path, back: bool) -> Values:
        q, lags, moved = self.q, self.C - self.k, {name: a.copy() for name, a in fields.items()}
        orders = np.argsort(self.order[rows]) if back else self.order[rows]
        for order in np.unique(orders, axis=0) if q > 1 else ():
            regimes, chosen = np.arange(len(labels)), (orders == order).all(axis=1)
            if self.family.model.chains == "by_series" and labels.shape[1] == q:
                regimes = (labels[:, None] == labels[:, order]).all(axis=2).argmax(axis=1)
            terms = np.r_[np.arange(lags).reshape(-1, q)[:, order].ravel(), lags : self.C]
            cells = {
                "constant": order,
                "variance": order,
                "slopes": (order[:, None] * self.C + terms).ravel(),
                "correlation": (order[:, None] * q + order).ravel(),
                "transition": regimes,
            }
            for name, own in cells.items():
                moved[name][chosen] = fields[name][chosen][:, :, regimes[:, None], own]
        return moved

    def guess(self, family: "LinearFamily", regimes: int) -> Sequence[Params | None]:
        model = family.model
        if model.chains:
            return []
        law = model.distribution if model.distribution == "t" else "normal"
        plain = replace(model, fixed=(), tied=(), distribution=law)
        fits = plain.family.search(self.y, self.exog, regimes)
        found = np.isfinite(fits.objective[:, -1])
        return [fits.params(b, regimes) if found[b] else None for b in range(len(found))]

    def to_params(self, fields: Mapping[str, Array]) -> Params:
        params = self.family.from_dynamics(self._dynamics(fields, fields["transition"]))
        return replace(params, df=fields["df"]) if "df" in fields else params

    def _dynamics(self, fields: Mapping[str, Array], transition: Array) -> Dynamics:
        (M, q), p, constant = fields["constant"].shape, self.family.lags, fields["constant"]
        slopes, scales = fields["slopes"].reshape(M, q, self.C), np.sqrt(fields["variance"])
        variance = fields["correlation"].reshape(M, q, q) * (scales[:, :, None] * scales[:, None])
        variance[:, range(q), range(q)] = fields["variance"]
        means = self.family.constant == "mean"
        return Dynamics(
            constant * means,
            constant * (not means),
            slopes[..., : p * q].reshape(M, q, p, q).swapaxes(1, 2),
            slopes[..., p * q :].swapaxes(1, 2),
            variance,
            transition,
        )

    def from_params(self, params: Params) -> Values | None:
        if not hasattr(params, self.family.constant) or not hasattr(params, "ar"):
            return None
        d, p = self.family.dynamics(params), self.family.lags
        (M, q), lags = d.level.shape, d.ar.shape[1]
        if lags > p or d.exog_coef.shape[1:] != (self.k, self.q):
            return None
        ar = np.concatenate([d.ar, np.zeros((M, p - lags, q, q))], axis=1).swapaxes(1, 2)
        variance = np.einsum("mii->mi", d.variance)
        return {
            "constant": d.level + d.intercept,
            "slopes": np.dstack([ar.reshape(M, q, -1), d.exog_coef.swapaxes(1, 2)]).reshape(M, -1),
            "variance": variance,
            "correlation": (d.variance / np.sqrt(variance[:, :, None] * variance[:, None])).reshape(
                M, -1
            ),
        }

    def ranking(self, fields: Mapping[str, Array], chain: int) -> Path:
        series = chain if self.family.model.chains == "by_series" else 0
        return self.family.ranking(self._dynamics(fields, np.empty(0)), series)


def objective_penalty(
    family: "LinearFamily",
    factors: Sequence[Terms],
    variance: Terms,
    df: Number,
    reference: Terms,
    n: int,
    k: int,
) -> Number:
    """The penalty of covariances (M, q, q), on terms or on numbers. Each chain counts its own."""
    (M, q, _), chains = variance.shape, family.model.chains
    if not family.model.penalty or M == 1:
        return 0.0
    s, labels = family.structure(q, k), family.labels("variance", M, q)
    coefficients = 0 if chains == "by_part" else sum(s.switches) + s.offsets
    scale, whiten = variance * family.law.squared_scale(df), inverse_root(reference)
    relative = [
        scale[m, i : i + 1, i : i + 1] / reference[i, i]
        if chains == "by_series"
        else whiten @ scale[m] @ whiten.T
        for i in range(q if chains == "by_series" else 1)
        for m in np.unique(labels[:, i], return_index=True)[1]
        if labels[:, i].any()
    ]
    exact = coefficients + (0 if chains == "by_series" else q - 1)
    weights = penalty.weights(family.model.penalty, exact, s.variance, int(n))
    return weights.of_matrices(family.chain.stays(factors), relative)
