"""The options that the switching autoregression and the switching regression share."""

from typing import Any

import numpy as np

from regimetest.base.arguments import check_choice, check_float, check_int
from regimetest.models.base import FLOOR, Model
from regimetest.models.chain import Chain, check_transitions, make_chain
from regimetest.models.laws import Law, StudentT, check_law
from regimetest.models.linear.layout import DF_RANGE
from regimetest.models.product import COUPLINGS, ProductChain

PENALISED_FLOOR = 1e-6
PARTS = ("mean", "variance")  # the chains of "by_part"
LAWS = {"normal": Law(), "t": StudentT(*DF_RANGE)}


class LinearModel(Model):
    """The options that both linear models have."""

    lags: int
    switching: Any
    distribution: Any
    missing: str
    order_by: str | None

    def __post_init__(self) -> None:
        self._set("lags", check_int("lags", self.lags))
        self._set("penalty", check_float("penalty", self.penalty, 0, closed=True))
        coupled = isinstance(moves := self.transitions, str) and moves in COUPLINGS
        if coupled and not self.chains:
            raise ValueError(f"transitions={moves!r} couples several chains: give `chains` too.")
        self._set("transitions", moves := moves if coupled else check_transitions(moves))
        if not isinstance(self.distribution, Law):
            check_choice("distribution", self.distribution, tuple(LAWS))
        check_law(LAWS.get(self.distribution, self.distribution))
        check_choice("missing", self.missing, ("raise", "skip"))
        super().__post_init__()
        if self.chains is not None:
            self._check_chains()
        masked = not isinstance(moves, str)
        if masked and self.penalty and not np.diagonal(moves).all():
            raise ValueError(
                "The penalty keeps regimes from ending at once, but the mask in transitions does "
                "not let every regime stay. Set its diagonal to True, or use penalty=0."
            )
        if self.order_by is None:
            return
        if not isinstance(self.order_by, str) or self.order_by not in self.switching:
            raise ValueError(
                f"order_by must be None or a part that switches, one of {list(self.switching)}, "
                f"not {self.order_by!r}."
            )
        if masked or moves == "forward":
            raise ValueError(
                f"{'A mask' if masked else 'A forward chain'} fixes the regimes' numbers, so "
                "order_by cannot choose them. Drop order_by, or change transitions."
            )

    @property
    def _usual_floor(self) -> float:
        return PENALISED_FLOOR if self.penalty else FLOOR

    def _check_chains(self) -> None:
        check_choice("chains", self.chains, ("by_part", "by_series"))
        parts, sizes = set(self.switching), self.sizes
        if not isinstance(self.transitions, str):
            raise ValueError(
                "A mask in transitions is for one chain. With `chains`, forbid a move by fixing "
                "its probability at 0."
            )
        if self.transitions == "shared" and len(set(sizes) - {1}) > 1:
            raise ValueError(f"A shared chain has one number of regimes, not {sizes}.")
        if self.chains == "by_series" or not sizes:
            return
        if len(sizes) != 2:
            raise ValueError(
                f"chains='by_part' takes two numbers of regimes, the mean's and the variance's, "
                f"not {sizes}."
            )
        for name, size, moved in zip(PARTS, sizes, (parts - {"variance"}, parts & {"variance"})):
            if size > 1 and not moved:
                raise ValueError(
                    f"The {name}'s chain has {size} regimes, but moves nothing: switching is "
                    f"{self.switching}. Add to it, or give that chain 1 regime."
                )

    def _chain(self) -> Chain:
        coupling = self.transitions if self.transitions in COUPLINGS else None
        kind = make_chain("free" if coupling else self.transitions, self.min_transition, self.lags)
        if not self.chains:
            return kind
        names = PARTS if self.chains == "by_part" else self.columns[0] if self.columns else ()
        names = names or tuple(f"y{i + 1}" for i in range(len(self.sizes)))
        return ProductChain(
            kind.least, kind.lags, names=names, kind=kind, sizes=self.sizes, coupling=coupling
        )
