"""What `select_regimes` tests and fits: the model, the data, and what was changed in them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from regimetest.base import repairs
from regimetest.base.inputs import Sample, check_estimable, quiet_levels, read_sample
from regimetest.base.messages import kind_of
from regimetest.base.montecarlo import Streams
from regimetest.models.base import Model
from regimetest.models.fit import Fit
from regimetest.models.params import Params
from regimetest.regimes.ratio.draws import Permutation
from regimetest.regimes.ratio.recommended import USUAL, LagRule, recommended_model, sound_peak
from regimetest.regimes.result import RegimeTestResult

Data = tuple[object, object, object]  # y, exog and transition_exog, as a test takes them


class Plan(NamedTuple):
    """The fits are of `model` on `sample`, and the tests of `tested_model` on `data`."""

    model: Model
    sample: Sample
    most: int  # regimes
    data: Data
    tested_model: Model
    shocks: Permutation = Permutation()
    notes: tuple[str, ...] = ()
    counts: Sample | None = None  # `sample` before noise was added to it

    def tests(
        self, run: Callable[..., RegimeTestResult], streams: Streams
    ) -> Iterator[RegimeTestResult]:
        """The tests of 1, 2, ... regimes, each made when it is asked for."""
        (y, exog, drivers), model = self.data, self.tested_model
        for null in range(1, self.most):
            more = range(null + 1, self.most + 1) if model.transitions == "forward" else null + 1
            with quiet_levels():
                test = run(y, model, null, more, exog, transition_exog=drivers, rng=streams[null])
            yield test

    def fit(
        self,
        regimes: int,
        rng: np.random.Generator,
        sound: bool,
        found: Sequence[Params],
        notes: list[str] | None = None,
    ) -> Fit:
        """The thorough fit, or if it must be `sound` the best that is not degenerate.

        `found` are the tests' own estimates. If a peak is passed over, `notes` is told.
        """
        fit = highest = self.model.fit_sample(self.sample, regimes, rng=rng)
        if sound and highest.degenerate:
            fit = sound_peak(highest)
            if found and "outliers" in map(kind_of, self.notes):  # they rule every other search
                nearest = self.model.fit_sample(self.sample, regimes, found, rng=rng)
                fit = fit if nearest.degenerate else nearest
        if fit is not highest and notes is not None:
            reason = highest.degenerate[0].description.removeprefix("Regime")
            gap = highest.objective - fit.objective
            notes.append(
                f"With {regimes} regimes, a peak that is higher by {gap:.2f} was passed over, "
                f"because its regime{reason}"
            )
        return fit if self.counts is None else replace(fit, sample=self.counts, estimated=False)


def recommended_plan(
    data: Data, most: int, lags: int | None, switching: Any, missing: str | None, transitions: Any
) -> Plan:
    """The plan of `select_regimes` with no model."""
    (y, exog, drivers), missing = data, missing or "raise"
    with quiet_levels():
        observed = read_sample(y, exog, transition_exog=drivers, missing=missing)
    check_estimable(observed, 1 if lags is None else 0)
    own, derived = repairs.without_derived(observed)
    blurred, discrete = repairs.without_ties(own)
    sample, seasonal = repairs.without_seasons(blurred)
    tested, outlying = repairs.without_outliers(sample)
    notes: list[str] = [note for note in (derived, discrete, seasonal, outlying) if note]
    shown = frames(sample) if sample is not observed else data
    data = frames(tested) if outlying else shown
    shocks = Permutation()
    if lags is None:
        with quiet_levels():
            gaps = "skip" if outlying else missing
            rule = LagRule(read_sample(*data[:2], transition_exog=data[2], missing=gaps))
        lags, shocks = rule.lags, rule.shocks
        notes.append(
            f"Schwarz's criterion chose {lags} of at most {rule.most} lags."
            if rule.most > 1
            else "The sample is too short for more than 1 lag."
        )
    switching = USUAL if switching is None else switching
    chain = "free" if transitions is None else transitions
    with quiet_levels():
        model: Any = recommended_model(
            *shown[:2], lags=lags, switching=switching, missing=missing, transitions=chain
        )
    if (room := _room(model, tested, most)) < most:
        most = room
        notes.append(f"The sample is too short for more than {room} regimes.")
    sample = model.family.prepare(*shown[:2], most, shown[2])[1]
    tested_model = replace(model, missing="skip") if outlying else model
    counts = own if discrete and not seasonal else None
    return Plan(model, sample, most, data, tested_model, shocks, tuple(notes), counts)


def frames(sample: Sample) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame | None]:
    """A sample as the `y`, `exog` and `transition_exog` of a call."""

    def frame(values: object, names: tuple[str, ...]) -> pd.DataFrame:
        return pd.DataFrame(np.asarray(values), sample.index, list(names))

    return (
        frame(sample.y, sample.names),
        frame(sample.exog, sample.exog_names) if sample.exog_names else None,
        frame(sample.transition_exog, sample.transition_names) if sample.transition_names else None,
    )


def _room(model: Model, sample: Sample, most: int) -> int:
    """The most regimes, from 2 to `most`, with two values in the sample for each parameter."""
    check_estimable(sample, model.family.lags)
    values = sample.complete(model.family.lags).sum() * sample.y.shape[1]
    sizes = range(3, most + 1)
    return max((m for m in sizes if 2 * model.family.count_params(sample, m) <= values), default=2)
