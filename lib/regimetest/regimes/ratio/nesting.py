"""The two hypotheses of a likelihood-ratio test, and whether one nests the other."""

from typing import NamedTuple

import numpy as np

from regimetest.base.inputs import Sample
from regimetest.models.base import Model
from regimetest.models.fit import Fit
from regimetest.models.linear.family import LinearFamily
from regimetest.regimes.result import count_regimes

Regimes = int | tuple[int, ...]


class Hypothesis(NamedTuple):
    """A model bound to its data, with its number of joint regimes."""

    model: Model
    regimes: int
    sample: Sample

    def __str__(self) -> str:
        sizes = self.model.sizes
        count = f"{' by '.join(map(str, sizes))} regimes" if sizes else count_regimes(self.regimes)
        return f"{count} of {self.model!r}"

    @property
    def n_params(self) -> int:
        """The number of free parameters."""
        return self.model.family.count_params(self.sample, self.regimes)


def check_nested(null: Hypothesis, alternative: Hypothesis) -> None:
    """Refuse a null that is plainly no special case of the alternative."""
    if obstacle := _obstacle(null, alternative):
        raise _not_nested(obstacle)
    if null.n_params >= alternative.n_params:
        raise _not_nested(
            f"it has {alternative.n_params} free parameters, and the null has {null.n_params}"
        )
    if null.model.family.lags < alternative.model.family.lags and not null.sample.complete(0).all():
        raise ValueError(
            "With gaps, models with different lags use different dates. Give both the same lags, "
            "and set the null's last ones to zero with fixed=."
        )


def check_restrictions(null: Fit, alternative: Hypothesis) -> None:
    """Refuse a null whose estimate breaks what the alternative fixes or ties."""
    fixed, tied = dict(alternative.model.fixed), alternative.model.tied
    if not (fixed or tied) or null.regimes not in (1, alternative.regimes):
        return  # a further regime may be the one that is restricted
    slots = null.model.family.parameters(null.sample, null.params)
    if null.regimes == 1:
        slots = [slot for slot in slots if slot.field != "transition"]
    values = {slot.name: slot.value(null.params) for slot in slots}
    for name, value in fixed.items():
        if not np.isclose(values.get(name, value), value):
            raise _not_nested(f"it fixes {name} at {value:g}, and the null does not")
    for names in tied:
        known = [values[name] for name in names if name in values]
        if not np.allclose(known, known[:1]):
            raise _not_nested(f"it ties {' to '.join(names)}, and the null does not")


def _not_nested(obstacle: str) -> ValueError:
    return ValueError(
        f"The alternative does not nest the null: {obstacle}. Make the null the smaller model, or "
        "compare the two fits by their bic."
    )


def _obstacle(null: Hypothesis, alternative: Hypothesis) -> str:
    """Something that the null can do and the alternative cannot, or ""."""
    small, large = null.model, alternative.model
    if null.regimes > alternative.regimes:
        return "it has fewer regimes"
    if small.family.lags > large.family.lags:
        return "it has fewer lags"
    if small.family.law.count and type(small.family.law) is not type(large.family.law):
        return "its errors cannot have the null's law"
    if null.regimes > 1 and small.penalty != large.penalty:
        return "its penalty is not the null's"
    if isinstance(small.family, LinearFamily) and isinstance(large.family, LinearFamily):
        return _switching_obstacle(null, alternative) or _chain_obstacle(null, alternative)
    if not isinstance(large, type(small)):
        return f"a {type(small).__name__} is no special case of a {type(large).__name__}"
    if getattr(small, "asymmetric", False) and not getattr(large, "asymmetric", False):
        return "it is not asymmetric"
    if getattr(small, "mean", "") == "constant" and getattr(large, "mean", "") == "zero":
        return "its mean is zero"
    return ""


def _switching_obstacle(null: Hypothesis, alternative: Hypothesis) -> str:
    missing = _parts(null) - _parts(alternative)
    return f"its {min(missing)} does not switch" if missing else ""


def _parts(hypothesis: Hypothesis) -> set[str]:
    """What switches in a linear model. Without lags, an intercept is a mean."""
    sample, family = hypothesis.sample, hypothesis.model.family
    if hypothesis.regimes == 1 or not isinstance(family, LinearFamily):
        return set()
    q, k = sample.y.shape[1], len(sample.exog_names)
    slopes = zip(sample.exog_names, family.switches(q, k)[family.lags * q : -1], strict=True)
    parts = {f"slope on {name}" for name, switches in slopes if switches}
    parts |= set(family.parts) - {"exog"}
    if family.lags == 0:
        return {"mean" if part == "intercept" else part for part in parts - {"ar"}}
    return parts


def _chain_obstacle(null: Hypothesis, alternative: Hypothesis) -> str:
    if null.regimes == 1:
        return ""
    small, large = null.model.family.chain, alternative.model.family.chain
    if bool(large.held) and not small.held:
        return "its regimes never return"
    if _moves_apart(alternative) and _moves_together(null, alternative.model.chains):
        return "its chains are independent, and the null's regimes move together"
    if alternative.model.transitions == "shared" and _moves_apart(null):
        return "its chains move together, and the null's do not"
    if null.regimes == alternative.regimes and not (small.names or large.names):
        if (small.allowed(null.regimes) & ~large.allowed(null.regimes)).any():
            return "it forbids a move between regimes that the null allows"
    return ""


def _moves_apart(hypothesis: Hypothesis) -> bool:
    """Whether it has several chains that switch, each independently of the others."""
    model = hypothesis.model
    return sum(size > 1 for size in model.sizes) > 1 and model.transitions not in (
        "joint",
        "shared",
    )


def _moves_together(hypothesis: Hypothesis, chains: str | None) -> bool:
    """Whether one chain, or dependent ones, move what these `chains` would each move alone."""
    model, parts = hypothesis.model, _parts(hypothesis)
    if model.chains:
        return sum(size > 1 for size in model.sizes) > 1 and not _moves_apart(hypothesis)
    return chains == "by_series" or ("variance" in parts and len(parts) > 1)
