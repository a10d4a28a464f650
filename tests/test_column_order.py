"""Neither a test nor a fit depends on the order of the series, or of the regressors."""

from itertools import permutations

import numpy as np
import pytest

import regimetest as rt
from regimetest.models.linear.batch import canonical_order

pytestmark = pytest.mark.filterwarnings("ignore")


def test_the_canonical_order_ignores_order_units_level_and_sign():
    rng = np.random.default_rng(0)
    y = rng.standard_t(6, (20, 80, 4))
    y[..., 3] = rng.permuted(y[..., 0], axis=1)  # the same values, so the same kurtosis
    expected = canonical_order(y)
    for order in map(np.array, permutations(range(4))):
        other = y[..., order] * [1e-30, -3, 1e40, 2] + [0, 100, 0, -5]
        np.testing.assert_array_equal(order[canonical_order(other)], expected)


@pytest.mark.parametrize("options", [{}, {"distribution": "t", "penalty": 1.0}])
def test_the_search_of_a_var_ends_at_the_same_height(options):
    y, exog = np.random.default_rng(1).standard_t(8, (12, 90, 2)), np.empty((1, 90, 0))
    family = rt.SwitchingAR(1, **options).family
    one, other = (family.search(np.ascontiguousarray(z), exog, 3) for z in (y, y[..., ::-1]))
    np.testing.assert_array_equal(one.objective, other.objective)


def test_a_fit_is_the_same_with_its_columns_exchanged():
    y, model = np.random.default_rng(2).normal(size=(90, 2)) * [1, 50], rt.SwitchingAR(1)
    one, other = (model.fit(z, 3, n_starts=8, rng=0) for z in (y, y[:, ::-1]))
    assert one.loglik == pytest.approx(other.loglik, abs=1e-8)
    np.testing.assert_allclose(one.params.ar, other.params.ar[:, ::-1, ::-1], rtol=1e-8)


def test_switching_regressors_may_come_in_any_order():
    rng = np.random.default_rng(3)
    y, exog = rng.normal(size=(12, 90, 1)), rng.normal(size=(1, 90, 2))
    family = rt.SwitchingRegression(0, switching=("intercept", "exog", "variance")).family
    one, other = (family.search(y, x, 2).objective for x in (exog, exog[..., ::-1]))
    np.testing.assert_allclose(one, other, atol=1e-6)
