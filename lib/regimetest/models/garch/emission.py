"""The switching GARCH on the engine: its bounds, its starts and its curvature."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from regimetest.base.inputs import Array
from regimetest.kernels.garch import emission_address
from regimetest.models.engine.emission import MOVED, SPLIT, STILL, Emission, Equation
from regimetest.models.engine.problem import Problem
from regimetest.models.engine.terms import Number, Terms, least
from regimetest.models.engine.ties import Read, Ties, Values
from regimetest.models.family import Family
from regimetest.models.garch.params import GARCHParams, regime_fields, slot_name
from regimetest.models.markov import Path
from regimetest.models.multistart import Stage, even_design
from regimetest.models.params import BOUNDARY, Params

CAP = 1 - 1e-5  # of beta, and of the weight of past squares

# (weight, beta) of the one-regime starts: daily returns, weak and short memories, a slow drift, and
# a variance that is nearly integrated.
PLAIN = np.array([(0.8, 0.88), (0.4, 0.6), (0.1, 0.05), (0.5, 0.985), (0.97, 0.9)])


class Recursion(NamedTuple):
    """A variance as ``lowest + weight * (an average of past squares)``, in a unit mean square.

    The average's weights decay by `beta`, and count a fall 1 + tilt times and a rise 1 - tilt.
    """

    lowest: Array
    weight: Array
    beta: Array
    tilt: Array


class GARCHEmission(Emission):
    """Series y (B, T), centred if their mean is free and scaled to a unit mean square."""

    kinds, blur = (SPLIT,), 0.0  # spells of daily returns can last for years

    def __init__(self, family: Family, y: Array) -> None:
        self.family, self.free_mean = family, family.model.mean == "constant"
        self.names = regime_fields(family.model.asymmetric)
        self.width, self.used = len(self.names) + 1, np.ones(y.shape[1] - 1, dtype=bool)
        y = np.ascontiguousarray(y)
        with np.errstate(all="ignore"):
            centre = y.mean(axis=1) if self.free_mean else np.zeros(len(y))
            y = y - centre[:, None]
            size = np.sqrt((y * y).mean(axis=1))
            failed = ~((size > 1e-150) & (size < 1e150))
            self.jacobian = np.where(failed, np.nan, -len(self.used) * np.log(size))
            self.data = np.where(failed[:, None], 1.0, y / size[:, None])
        self.given = {"centre": np.where(failed, 0.0, centre), "size": np.where(failed, 1.0, size)}

    def equation(
        self, family: Family, ties: Ties, factors: Sequence[Terms], df: Number
    ) -> Equation:
        M, centre, size = len(factors[0]), ties.given("centre"), ties.given("size")
        mean = ties.real("mean", _reader("mean", 0), centre, size) if self.free_mean else centre
        own = _bounded(ties, M, "gamma" in self.names, family.model.variance_floor, size * size)
        parameters, barrier = [(mean - centre) / size], 0.0
        for omega, alpha, gamma, beta in zip(*own.values(), strict=True):
            omega, room = omega / (size * size), 1 - beta - alpha - gamma / 2
            parameters += [omega, alpha, alpha + gamma, beta, omega / room]
            if ties.restrictions.names:  # they can leave a parameter no room: then NaN
                barrier += 1e-100 * (np.log(room) + np.log(alpha + gamma + 1e-12))
        fields = {name: np.array(own[name], dtype=object)[:, None] for name in self.names}
        if self.free_mean:
            fields["mean"] = np.full((M, 1), mean, dtype=object)
        rows = M * self.data.shape[1]
        owners = {"mean": np.array([-1])}
        return Equation(
            fields, parameters, emission_address(), rows, penalty=barrier, owners=owners
        )

    def first(self, thorough: bool) -> Values:
        design = np.vstack([PLAIN, 1 - even_design(32, 2) ** [1, 3]]) if thorough else PLAIN
        ones = np.ones((len(self.data), len(design), 1, 1))
        weight, beta = (ones * column[:, None, None] for column in design.T)
        values = self._natural(Recursion(1 - weight, weight, beta, 0 * ones))
        mean = ones * self.given["centre"][:, None, None, None]
        return values | {"mean": mean, "df": 8 * ones[..., 0, 0], "transition": ones}

    def disturb(
        self, problem: Problem, values: Values, moves: Mapping[str, Path], design: Array
    ) -> Values:
        old, move = self._recursion(values), moves["omega"]
        u = np.moveaxis(design.clip(0.01, 0.99), -1, 0)[..., None]
        odds, weight = u / (1 - u), 1 - (1 - u[1]) ** 1.5
        tilt = 2 * u[3] - 1 if "gamma" in self.names else 0.0
        near = (
            old.lowest * odds[0] ** 0.5,
            _with_odds(old.weight.clip(0.05, 0.995), odds[1] ** 0.7),
            _with_odds(old.beta.clip(0.05, 0.995), odds[2] ** 0.7),
            0.75 * old.tilt + 0.25 * tilt,
        )
        far = (1 - weight) * odds[0] ** 0.7, weight, 1 - u[2] ** 2, (old.tilt + tilt) / 2
        # When a regime divides, its children in turn both stay near it, or are both drawn anew, or
        # the first keeps its place and the second is drawn anew as a rarer regime.
        children, turn = move == MOVED, np.arange(len(design))[:, None, None]
        turn = turn // (problem.regimes - 1) % 3  # the parents take turns fastest
        second = children & (children.cumsum(axis=1) == 2)
        kept = (move == STILL) | (children & ~second & (turn == 2))
        new = (
            np.where(kept, same, np.where(children & (turn == 0), moved, drawn))
            for same, moved, drawn in zip(old, near, far, strict=True)
        )
        share, speed = design[:, :1, -1:], design[:, 1:2, -1:]
        share = np.where(turn == 2, 0.005 + 0.3 * share**2, 0.1 + 0.8 * share)
        entry = np.where(second, share, 1 - share).swapaxes(1, 2)
        rate = 1.3 * (3 / len(self.used)) ** (speed**1.3)  # from once in the sample to every date
        inside = np.maximum(rate * entry + (1 - rate) * np.eye(problem.regimes), 0.01 * rate)
        transition, to_child = values["transition"], children.swapaxes(1, 2)
        total = (transition * to_child).sum(axis=3, keepdims=True)
        transition = np.where(to_child, total * np.where(children, inside, entry), transition)
        transition /= transition.sum(axis=3, keepdims=True)
        return values | self._natural(Recursion(*new)) | {"transition": transition}

    def metric(self, problem: Problem, points: Array) -> Array:
        """The inverse of a rough information matrix, were the regimes known."""
        ties, terms = problem.ties, {name: problem.equation.fields[name] for name in self.names}
        sources = ties.needed_for(map(ties.term, np.ravel(list(terms.values()))))
        own = np.flatnonzero([free.term.number in sources for free in ties.free])
        (B, S, size), step, K = points.shape, 1e-6, len(own)
        moved = points[:, :, None] + step * np.vstack([np.zeros(size), np.eye(size)[own]])
        fields = {
            n: problem.evaluate(moved.reshape(B, S * (K + 1), size), t) for n, t in terms.items()
        }
        r = Recursion(*(a.reshape(B, S, K + 1, -1) for a in self._recursion(fields)))
        at = Recursion(*(a[:, :, :1] for a in r))
        level, memory = at.lowest + at.weight, np.sqrt((1 - r.beta) / (1 + r.beta))
        # Uncorrelated parts of the variance: its level, its response to the size and the sign of
        # recent shocks, and the shape of their decay.
        parts = np.stack(
            [
                r.lowest + r.weight,
                np.sqrt(2) * r.weight * memory,
                np.sqrt(3) * r.weight * r.tilt * memory,
                r.beta * at.weight * np.sqrt(2 / (1 + at.beta) ** 3 / (1 - at.beta)),
                0.25 * r.weight,
            ],
            axis=-1,
        )
        transition = problem.evaluate(points, problem.program.fields["transition"])
        shares = np.linalg.matrix_power(transition, 1024).mean(axis=2, keepdims=True)
        parts *= (np.sqrt(len(self.used) * shares / 2) / level)[..., None]
        slopes = (parts[:, :, 1:] - parts[:, :, :1]).reshape(B, S, K, 5 * problem.regimes) / step
        information = np.nan_to_num(slopes @ slopes.swapaxes(2, 3), posinf=0.0, neginf=0.0)
        information += np.eye(K) * (2 + 1e-6 * information)  # for the flat directions
        metric = super().metric(problem, points)
        metric[:, :, own[:, None], own] = np.linalg.inv(information)
        return metric

    def count(self, regimes: int) -> int:
        return 48 + 60 * (regimes - 2)

    def stages(self, count: int) -> list[Stage]:
        many, few = max(count // 4, min(count, 2)), max(count // 12, 1)
        return [Stage("bfgs", 12, many), Stage("bfgs", 30, few), Stage("bfgs", 100, few, 1e-3)]

    def to_params(self, fields: Mapping[str, Array]) -> GARCHParams:
        own = {name: fields[name][:, 0] for name in self.names}
        if "gamma" in own:
            own["gamma"] = np.maximum(own["gamma"], -own["alpha"])
        if not self.family.restricted:
            # A constant variance, which every beta describes.
            room = 1 - own["beta"]
            flat = own["alpha"] + own.get("gamma", 0) / 2 < BOUNDARY / 100 * room
            own = {name: np.where(flat, 0.0, value) for name, value in own.items()}
            own["omega"] = fields["omega"][:, 0] / np.where(flat, room, 1.0)
        mean = fields["mean"][0, 0] if self.free_mean else 0.0
        return GARCHParams(**own, transition=fields["transition"], mean=mean, df=fields.get("df"))

    def from_params(self, params: Params) -> Values | None:
        if not isinstance(params, GARCHParams):
            return None
        own = {name: getattr(params, name) for name in regime_fields(False)}
        own |= {"gamma": params.alpha_down - params.alpha, "mean": params.mean + 0 * params.beta}
        return {name: value[:, None] for name, value in own.items()}

    def ranking(self, fields: Mapping[str, Array], chain: int) -> Path:
        room = 1 - fields["alpha"] - fields.get("gamma", 0) / 2 - fields["beta"]
        return np.argsort((fields["omega"] / room)[:, 0], kind="stable")

    def _recursion(self, values: Values) -> Recursion:
        room, gamma = 1 - values["beta"], values.get("gamma", 0.0)
        alpha, square = values["alpha"] + gamma / 2, self.given["size"][:, None, None, None] ** 2
        tilt = gamma / (2 * alpha + 1e-300)
        return Recursion(values["omega"] / room / square, alpha / room, values["beta"], tilt)

    def _natural(self, r: Recursion) -> Values:
        alpha, square = r.weight * (1 - r.beta), self.given["size"][:, None, None, None] ** 2
        own = {"omega": r.lowest * (1 - r.beta) * square, "alpha": alpha * (1 - r.tilt)}
        own |= {"gamma": 2 * alpha * r.tilt, "beta": r.beta}
        return {name: own[name] for name in self.names}


def _bounded(
    ties: Ties, M: int, asymmetric: bool, floor: float, square: Number
) -> dict[str, list[Number]]:
    """Each regime's omega, alpha, gamma and beta, within the room that those before it leave.

    Beta comes first, then alpha, gamma and omega. A tied parameter keeps the bounds of all its
    regimes, and one that is fixed takes its room before any other.
    """
    fixed, leaders = ties.restrictions

    def between(field: str, lower: list[Number], upper: list[Number]) -> list[Number]:
        return [
            ties.between(
                slot_name(field, m, M),
                _reader(field, m),
                -tightest(field, m, [-bound for bound in lower]),
                tightest(field, m, upper),
            )
            for m in range(M)
        ]

    def tightest(field: str, m: int, bounds: list[Number]) -> Number:
        groups = [leaders.get(slot_name(field, k, M), k) for k in range(M)]
        return reduce(least, [b for b, g in zip(bounds, groups, strict=True) if g == groups[m]])

    given = [fixed.get(slot_name("gamma", m, M)) if asymmetric else 0.0 for m in range(M)]
    least_alpha = [
        fixed.get(slot_name("alpha", m, M), max(0.0, -(given[m] or 0))) for m in range(M)
    ]
    taken = [a / 2 if g is None else a + g / 2 for a, g in zip(least_alpha, given, strict=True)]
    for m in range(M):
        if taken[m] + fixed.get(slot_name("beta", m, M), 0) >= CAP or least_alpha[m] < -(
            given[m] or 0
        ):
            raise ValueError(
                f"The values in fixed leave regime {m} no valid variance: it needs "
                "alpha + gamma >= 0 and alpha + gamma / 2 + beta < 1."
            )
    beta = between("beta", [0.0] * M, [CAP - share / CAP for share in taken])
    room = [CAP * (1 - b) for b in beta]
    most = [2 * r if g is None else r - g / 2 for r, g in zip(room, given, strict=True)]
    alpha, gamma = between("alpha", least_alpha, most), [0.0] * M
    if asymmetric:
        most = [2 * (r - a) for r, a in zip(room, alpha, strict=True)]
        gamma = between("gamma", [-a for a in alpha], most)
    units = [square * (1 - tightest("omega", m, beta)) for m in range(M)]
    omega = [
        ties.above(slot_name("omega", m, M), _reader("omega", m), floor * unit, unit)
        for m, unit in enumerate(units)
    ]
    return {"omega": omega, "alpha": alpha, "gamma": gamma, "beta": beta}


def _reader(field: str, m: int) -> Read:
    return lambda values: values[field][..., m, 0]


def _with_odds(chance: Array, ratio: Array) -> Array:
    """`chance` with its odds multiplied by `ratio`."""
    return chance * ratio / (1 - chance + chance * ratio)
