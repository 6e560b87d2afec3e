"""Pools against Yavin et al. (2011), closed forms and quadrature."""

import numpy as np
import pytest
from scipy import special

from tests.support.api import warning_codes
from tests.support.data import ONE_GRADE, THREE_STATES, assert_close, reference
from tests.support.jobs import SMALL_POOL, simulated

YAVIN = reference("yavin")["industrial_pool"]
INDUSTRIAL = {
    "kind": "pool",
    "matrix": {"grades": YAVIN["grades"], "values": YAVIN["table_2"]},
    "model": {"rho": YAVIN["rho"]},
    "percentiles": YAVIN["percentiles"],
}
# The rows of tables 9 and 12 for the direct jump.
DIRECT_DIRECTION = [
    [-0.7836, -0.7991, -0.7012, -0.7338, -0.8189, -0.8230],
    [-0.9638, -0.9679, -0.9383, -0.9491, -0.9728, -0.9738],
    [-0.9804, -0.9828, -0.9645, -0.9714, -0.9857, -0.9863],
]
DIRECT_RATE = [
    [0.789, 0.805, 0.720, 0.776, 0.849, 0.855],
    [0.968, 0.974, 0.943, 0.956, 0.977, 0.979],
    [0.982, 0.987, 0.966, 0.974, 0.990, 0.990],
]


def assert_as_simulated_by_yavin(found, printed):
    assert (
        abs(np.subtract(found, printed)) <= np.minimum(0.02, 0.001 + 0.08 * np.abs(printed))
    ).all()


def test_the_direct_jump_gives_tables_3_9_and_12(api):
    result = simulated(api, INDUSTRIAL, steps=1)
    assert_close(result["default_frequency"], YAVIN["default_frequency_direct"], 2e-4)
    assert_close(result["total_migration_direction"], DIRECT_DIRECTION, 5e-4)
    assert_as_simulated_by_yavin(result["total_migration_rate"], DIRECT_RATE)
    assert result["paths"] is None


def test_monthly_steps_give_tables_3_9_and_12(api):
    """With fewer paths, the standard error at 99.95% takes up much of the tolerance."""
    result = simulated(api, INDUSTRIAL, steps=12, paths=3_000_000)
    for measure in ("default_frequency", "total_migration_direction", "total_migration_rate"):
        assert_as_simulated_by_yavin(result[measure], YAVIN[f"{measure}_12_steps"])
    assert_close(result["mean"]["default_frequency"][2:], [0.0006, 0.0036, 0.016, 0.097], 7e-4)


def test_a_direct_jump_is_vasiceks_formula_whatever_the_paths(api):
    percentiles = np.array([0.001, 0.5, 0.999, 1 - 1e-9])
    pool = {"kind": "pool", "matrix": ONE_GRADE, "model": {"rho": 0.12}, "paths": 1}
    result = simulated(api, pool, percentiles=percentiles.tolist())
    exact = special.ndtr((special.ndtri(0.01) + 0.12**0.5 * special.ndtri(percentiles)) / 0.88**0.5)
    np.testing.assert_allclose(np.ravel(result["default_frequency"]), exact, rtol=1e-6)
    assert_close(result["mean"]["default_frequency"], [0.01], 1e-12)
    assert not result["warnings"]


def test_the_rate_counts_the_good_years_too(api):
    """Up and down are equally likely from B, so the rate's 98th percentile has |z| at its 99th."""
    matrix = {"grades": ["A", "B", "D"], "values": [[0.9, 0.05, 0.05], [0.1, 0.8, 0.1]]}
    result = simulated(api, SMALL_POOL, matrix=matrix, steps=1, percentiles=[0.98])
    shift = 0.2**0.5 * special.ndtri(0.99)
    exact = special.ndtr((special.ndtri(0.1) + np.array([shift, -shift])) / 0.8**0.5).sum()
    assert_close(result["total_migration_rate"][0][1], exact, 3e-5)


@pytest.mark.parametrize("steps", [1, 4])
def test_cures_do_not_undo_a_default(api, steps):
    curing = {"grades": ["A", "D"], "values": [[0.99, 0.01], [0.5, 0.5]], "cures": "keep"}
    kept = simulated(api, SMALL_POOL, matrix=curing, steps=steps)
    absorbed = simulated(api, SMALL_POOL, matrix=ONE_GRADE, steps=steps)
    assert_close(kept["default_frequency"], absorbed["default_frequency"], 1e-12)


def test_years_are_steps_unless_told_otherwise(api):
    result = simulated(api, SMALL_POOL, model={"rho": 0}, months=36, steps=None)
    assert result["steps"] == 3
    cubed = np.linalg.matrix_power(THREE_STATES["values"], 3)
    assert_close(result["default_frequency"], [cubed[:2, 2]], 1e-12)
    assert_close(result["total_migration_rate"], [1 - cubed.diagonal()[:2]], 1e-12)


def test_few_paths_give_a_warning_and_no_false_precision(api):
    result = simulated(api, SMALL_POOL, paths=100, percentiles=[0.5, 0.999])
    assert warning_codes(result) == {"too_few_paths"}
    assert "20,000" in result["warnings"][0]["message"]
    median, rare = result["standard_error"]["default_frequency"]
    assert min(median) > 0
    assert rare == [None, None]


def test_a_bootstrap_pool_draws_whole_years(api):
    years = [[[1 - pd, pd]] for pd in (0.01, 0.02, 0.04, 0.2)]
    history = {"grades": ["A", "D"], "periods": [2001, 2002, 2003, 2004], "values": years}
    api.answer("/v1/calibrations", name="pool-of-years", method="bootstrap", history=history)
    pool = {"kind": "pool", "calibration": "pool-of-years", "paths": 20_000}
    one = simulated(api, pool, percentiles=[0.3, 0.6, 0.99])
    assert_close(one["default_frequency"], [[0.02], [0.04], [0.2]], 1e-12)
    assert "beyond_data" in warning_codes(one)
    # The worst year twice has a chance of 1/16, and with the next worst another 2/16.
    two = simulated(api, pool, months=24, percentiles=[0.9, 0.95])
    assert_close(two["default_frequency"], [[1 - 0.8 * 0.96], [1 - 0.8**2]], 1e-12)


def test_a_two_parameter_pool_has_the_spread_of_the_models_samples(api):
    moments = {"inertia": [5.84, 0.383, -2.79, 10.8], "optimism": [0.89, 0.67, 1.27, 1.9]}
    fields = {"matrix": "sp-1981-2018", "moments": moments, "copula": {"correlation": 0.5}}
    api.answer("/v1/calibrations", name="pool-of-draws", method="two_parameter", **fields)
    pool = simulated(
        api, {"kind": "pool", "calibration": "pool-of-draws"}, percentiles=[0.9], paths=10_000
    )
    drawn = api.answer("/v1/stress", calibration="pool-of-draws", sample={"count": 10_000})
    gap = abs(np.quantile(drawn["pd"], [0.9], axis=0) - pool["default_frequency"])
    assert (gap <= 6 * np.array(pool["standard_error"]["default_frequency"]) + 1e-15).all()
