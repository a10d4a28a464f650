"""How high the tests' search climbs, beside ten random EM starts run to convergence.

python benchmarks/lmc_search.py
"""

from common import ar1_series, np, rt

from regimetest.models.linear.batch import Batch
from regimetest.models.linear.layout import Blocks, layout_of
from regimetest.models.multistart import Stage
from regimetest.regimes.ratio.experiment import likelihood_ratios

SERIES, STARTS = 500, 10


def random_em(model: rt.SwitchingAR, y: np.ndarray) -> np.ndarray:
    """Normal means, log-normal deviations and uniform staying probabilities, around the AR fit."""
    batch = Batch(model.family.structure(1, 0), y, np.empty((1, y.shape[1], 0)))
    layout, rng, shape = (
        layout_of(batch.structure, 2),
        np.random.default_rng(0),
        (len(y), STARTS, 2),
    )
    stay = rng.uniform(0.05, 0.95, (*shape, 1))
    starts = Blocks(
        np.broadcast_to(batch.linear.coef[:, None], (*shape, 1, 2)),
        rng.normal(size=(*shape, 1)),
        np.exp(rng.normal(-0.2, 0.5, (*shape, 1, 1))),
        np.where(np.eye(2), stay, 1 - stay),
        df=np.full(shape[:2], np.inf),
        slopes=np.empty((*shape[:2], 0, 2, 2)),
    )
    peaks = batch.climb(layout, layout.pack(starts), Stage("em", 5000, 1))
    return 2 * np.maximum(peaks.values.max(axis=1) - batch.linear_value, 0)


if __name__ == "__main__":
    y = np.array([ar1_series(seed) for seed in range(SERIES)])[..., None]
    ours, em = likelihood_ratios(rt.SwitchingAR(1), y, 1, 2)[0], random_em(rt.SwitchingAR(1), y)
    most = likelihood_ratios(rt.SwitchingAR(1, n_starts=400), y, 1, 2)[0]
    error = (ours - em).std() / np.sqrt(SERIES)
    print(f"mean LR of {SERIES} series: default {ours.mean():.2f}, 400 starts {most.mean():.2f}")
    print(f"ten EM starts {em.mean():.2f}; standard error of the difference {error:.2f}")
