"""A test against several larger numbers of regimes at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from regimetest.base.inputs import Array
from regimetest.models.base import Model
from regimetest.models.family import Estimates
from regimetest.regimes.ratio.experiment import Experiment, twice_the_gain
from regimetest.regimes.result import RegimeTestResult


def experiment_for(alternative: object) -> Callable[..., Experiment]:
    """The kind of experiment that an `alternative` argument asks for."""
    return SeveralAlternatives if isinstance(alternative, range) else Experiment


class SeveralAlternatives(Experiment):
    """The statistic is the largest ratio, less 2 for each parameter beyond the first alternative's.

    The draws make the same choice as the data, so the test keeps its size.
    """

    def __init__(
        self, y: object, model: Model, null: int, alternative: range, exog: object, **options: Any
    ) -> None:
        if not len(alternative) or min(alternative) <= null:
            raise ValueError(
                f"Every alternative must have more regimes than the null, but null={null} and "
                f"alternative={alternative}. Try alternative=range({null + 1}, {null + 3})."
            )
        self.tried = np.array(sorted(alternative))
        super().__init__(y, model, null, max(alternative), exog, **options)

    def statistics(self, y: Array, exog: Array) -> tuple[Array, Estimates]:
        family, drivers = self.model.family, self.sample.transition_exog
        fits = family.search(np.ascontiguousarray(y), exog, self.alternative, drivers)
        counts = np.array([family.count_params(self.sample, int(m)) for m in self.tried])
        charged = fits.objective[:, self.tried - 1] - (counts - counts[0])
        best, rows = self.tried[charged.argmax(axis=1)], np.arange(len(y))
        chosen = Estimates(
            fits.objective[rows, best - 1, None],
            fits.converged[rows, best - 1, None],
            lambda row, _: fits.params(row, int(best[row])),
        )
        return twice_the_gain(fits.objective[:, self.null - 1], charged.max(axis=1)), chosen

    def result(self, method: str, pvalue: float, draws: Array, **fields: Any) -> RegimeTestResult:
        if len(self.tried) > 1:
            tried = f"{', '.join(map(str, self.tried[:-1]))} or {self.tried[-1]}"
            fields["details"] = {**fields.get("details", {}), "regimes_tried": tried}
        return super().result(method, pvalue, draws, **fields)
