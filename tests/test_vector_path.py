"""The kernels' options, against a sum over all regime paths that shares no code with them."""

import itertools

import numpy as np
import pytest
from scipy import stats

from regimetest.models.linear.batch import Batch
from regimetest.models.linear.layout import Structure, layout_of
from regimetest.models.linear.search import estimate, fixed_ladder
from regimetest.models.multistart import Stage

PLAIN = Structure(1, 1, (False, False), True, True, 0.01, 0.0)
OPTIONS = {
    "plain": {},
    "t, penalised": {"student": True, "penalty": 1.0, "floor": 1e-6},
    "forward": {"moves": "forward"},
    "driven": {"drivers": 1},
    "driven forward": {"drivers": 1, "moves": "forward"},
}


def series(T, seed, gaps=False):
    rng = np.random.default_rng(seed)
    regime = (np.arange(T) // (T // 4) % 2)[:, None]
    y = 2.0 * regime + (1 + regime) * rng.standard_t(6, (T, 1))
    if gaps:
        y[3] = np.nan
    return y, rng.normal(3 + regime, 2)


def batch_of(structure, y, z):
    return Batch(structure, y[None], np.empty((1, len(y), 0)), z)


def path_sum(s, d, y, z):
    M, T = len(d.level), len(y)
    matrices = np.tile(d.transition, (T, 1, 1))
    if s.drivers:
        matrices *= np.exp(np.tensordot(z - d.centre, d.slopes, 1))
        matrices /= matrices.sum(axis=2, keepdims=True)
    paths = np.array(list(itertools.product(range(M), repeat=T)))
    moves = matrices[np.arange(1, T), paths[:, :-1], paths[:, 1:]]
    if s.moves == "forward":
        chance = (paths[:, :2] == 0).all(axis=1) * moves[:, 1:].prod(axis=1)
    else:
        chance = np.linalg.matrix_power(matrices[0], 2**14)[0, paths[:, 0]] * moves.prod(axis=1)
    gap = y[:, 0] - d.level[paths, 0]
    errors = gap[:, 1:] - d.intercept[0, 0] - d.ar[0, 0, 0, 0] * gap[:, :-1]
    sd = np.sqrt(d.variance[paths[:, 1:], 0, 0] * (1 - 2 / d.df))
    law = stats.t(d.df) if s.student else stats.norm
    return np.log(chance @ np.nanprod(law.pdf(errors / sd) / sd, axis=1))


@pytest.mark.parametrize("name", OPTIONS)
def test_the_objective_is_a_sum_over_paths_in_both_precisions(name):
    s = PLAIN._replace(**OPTIONS[name])
    y, z = series(9, 0, gaps=s.moves == "forward" or s.drivers > 0)
    batch, layout = batch_of(s, y, z), layout_of(s, 2)
    points = np.random.default_rng(1).uniform(0.3, 0.9, (1, 20, layout.size))
    blocks = layout.unpack(points)
    points = layout.pack(blocks._replace(slopes=blocks.slopes * (1 - np.eye(2))))
    fits = [batch.to_dynamics(0, 2, point) for point in points[0]]
    plain = np.array([path_sum(s, d, y, z) for d in fits])
    np.testing.assert_allclose(batch.logliks(fits), plain, atol=1e-9, rtol=0)
    for single, error in ((False, 1e-9), (True, 1e-3)):
        values = batch.climb(layout, points, Stage("em", 1, 1, single=single)).values[0]
        wanted = plain + [batch.penalty(d) for d in fits]
        np.testing.assert_allclose(values + batch.jacobian, wanted, atol=error, rtol=0)


@pytest.mark.parametrize("method", ["both", "em"])
@pytest.mark.parametrize("name", OPTIONS)
def test_climbs_end_where_the_objective_is_flat(name, method):
    s = PLAIN._replace(**OPTIONS[name])
    batch, layout = batch_of(s, *series(120, 2)), layout_of(s, 2)
    peaks = estimate(batch, 2, method, [], 16, np.random.default_rng(0))
    steps = 1e-5 * np.diag(np.abs(peaks.points[0, 0]).clip(0, 1))
    steps[:, layout.slopes_at] *= np.tile(1 - np.eye(2).ravel(), s.drivers)
    near = peaks.points[:, :1] + np.concatenate([steps, -steps])
    up, down = batch.climb(layout, near, Stage("em", 1, 1)).values.reshape(2, -1)
    assert np.abs(up - down).max() / 2e-5 < (0.01 if method == "both" else 0.1)


@pytest.mark.parametrize("outlier", [50, 5000])
def test_outliers_unit_roots_and_long_series_lose_nothing_to_single_precision(outlier):
    rng = np.random.default_rng(outlier)
    spiked, long = rng.normal(size=(200, 1)), series(3000, 3)[0]
    spiked[77] = outlier
    for y in (spiked, rng.normal(size=(200, 1)).cumsum(axis=0), long, long.cumsum(axis=0)):
        mixed, exact = batch_of(PLAIN, y, None), batch_of(PLAIN, y, None)
        exact._mild[:] = False
        ours, theirs = (fixed_ladder(batch, 2, None)[1].values[0, 0] for batch in (mixed, exact))
        assert ours == pytest.approx(theirs, abs=1e-3)
