"""What holds for every distribution of matrices, on every route that takes a model."""

import numpy as np
import pytest
from scipy import linalg

from tests.support.api import warning_codes
from tests.support.data import assert_close, assert_valid
from tests.support.distributions import HISTORY, METHODS, ROWS, calibrated, rows_at, stressed
from tests.support.histories import GRADES, history_of, moodys_history, public_history

PERCENTILES = [0.1, 0.3, 0.5, 0.7, 0.9]


@pytest.fixture(scope="module", params=METHODS)
def method(request):
    return METHODS[request.param]


@pytest.fixture(scope="module")
def model(api, method):
    return calibrated(api, method, history=HISTORY)


def projected(api, model, **fields):
    return api.answer("/v1/projections", calibration=model["ref"], **fields)


def test_the_input_posted_again_is_the_same_version(api, model):
    response = api.post("/v1/calibrations", json=model["input"] | {"name": model["name"]})
    assert (response.status_code, response.json()) == (200, model)


def test_matrices_are_valid_and_worsen_with_severity(api, model):
    assert_valid(rows_at(api, model, z=[-37, -8, 0, 8, 37]))
    answer = stressed(api, model, percentile=PERCENTILES)
    assert_valid(answer["matrices"])
    assert (np.diff(np.sum(answer["pd"], axis=1)) > 0).all()
    assert stressed(api, model, z=answer["z"])["matrices"] == answer["matrices"]


def test_samples_follow_their_seed_and_average_to_the_reported_mean(api, model):
    first, again, other = (
        rows_at(api, model, sample={"count": 3000, "seed": s}) for s in (1, 1, 2)
    )
    assert_valid(first)
    assert (first == again).all()
    assert (first != other).any()
    errors = abs(first.mean(axis=0) - model["fit"]["mean_matrix"][:3])
    assert (errors < 4 * first.std(axis=0) / np.sqrt(3000)).all()


def test_each_grade_can_have_its_own_z(api, model):
    whole = rows_at(api, model, z=[-1.2, 0.1, 1])
    found = rows_at(api, model, z_by_grade={"A": -1.2, "B": 0.1, "C": 1})[0]
    assert_close(found, whole[range(3), range(3)], 1e-14)


def test_other_horizons_are_powers_and_roots_of_the_year(api, model):
    year, longer, quarter = (
        np.array(stressed(api, model, percentile=0.8, months=months)["matrices"][0])
        for months in (12, 36, 3)
    )
    assert_close(longer, np.linalg.matrix_power(year, 3), 1e-12)
    assert_close(np.linalg.matrix_power(quarter, 4)[:, -1], year[:, -1], 1e-9)


def test_a_step_of_its_own_has_the_years_spread_and_says_so(api, model):
    step = stressed(api, model, percentile=PERCENTILES, months=3, factor_period="step")
    assert "spread_of_longer_period" in warning_codes(step)
    assert_valid(step["matrices"])
    held = np.linalg.matrix_power(np.array(step["matrices"]), 4)[:, :3]
    assert_close(held, rows_at(api, model, percentile=PERCENTILES), 0.01)
    assert_valid(rows_at(api, model, sample={"count": 50}, months=1, factor_period="step"))


def test_a_quarterly_history_gives_quarters_as_they_are_and_warns_of_a_year(api, method, model):
    quarterly = calibrated(api, method, history=HISTORY | {"months": 3})
    step = stressed(api, quarterly, percentile=0.8, months=3, factor_period="step")
    assert step["matrices"] == stressed(api, model, percentile=0.8)["matrices"]
    assert not warning_codes(step) & {"severity_held", "spread_of_longer_period"}
    year = stressed(api, quarterly, percentile=0.8)
    assert "severity_held" in warning_codes(year)
    assert_close(year["matrices"], np.linalg.matrix_power(np.array(step["matrices"]), 4), 1e-14)
    sample = {"count": 50, "seed": 1}
    steps = stressed(api, quarterly, sample=sample, months=3, factor_period="step")["matrices"]
    years = stressed(api, quarterly, sample=sample)["matrices"]
    assert_close(years, np.linalg.matrix_power(np.array(steps), 4), 1e-14)


@pytest.mark.parametrize(("months", "tolerance"), [(3, 1e-12), (5, 0.02)])
def test_a_severe_period_is_compounded_into_the_year(api, months, tolerance):
    values = [[0.97, 0.025, 0.005], [0.03, 0.94, 0.03]]
    model = calibrated(
        api,
        METHODS["two_parameter"],
        matrix={"grades": ["A", "B", "D"], "months": months, "values": values},
        moments={"inertia": [1.91, 0.03, -1, 2], "optimism": [1, 0.3, 1, 2]},
        copula={"correlation": 0.5},
    )
    step = stressed(api, model, percentile=0.995, months=months, factor_period="step")
    expected = linalg.fractional_matrix_power(np.array(step["matrices"][0]), 12 / months)
    found = stressed(api, model, percentile=0.995)["pd"][0]
    assert found == pytest.approx(expected[:2, 2], rel=tolerance)


def test_a_projection_chains_the_stressed_years_and_then_the_base(api, model):
    first, second = np.array(stressed(api, model, z=[-1.2, 0.4])["matrices"])
    expected = (first @ second @ model["matrix"]["values"])[:3, -1]
    answer = projected(api, model, z_paths=[[-1.2, 0.4]], years=3, step_months=6)
    assert_close(answer["cumulative_pd"][0][-1], expected, 1e-12)


def test_a_sampled_projection_has_the_spread_of_samples(api, model):
    sample = {"count": 200, "seed": 5}
    answer = projected(api, model, sample=sample, years=1, include=["matrices"])
    expected = stressed(api, model, sample=sample)["matrices"]
    assert_close(np.array(answer["matrices"])[:, 0], expected, 1e-14)


def test_ar1_without_memory_reverts_to_the_mean(api, model):
    reversion = {"kind": "ar1", "phi": 0}
    answer = projected(
        api, model, z_paths=[[-1]], years=2, reversion=reversion, include=["matrices"]
    )
    assert_close(answer["matrices"][0][1], model["fit"]["mean_matrix"], 1e-4)


def test_a_comparison_sets_it_beside_one_factor(api, model):
    answer = api.answer(
        "/v1/comparisons",
        matrix=model["matrix"],
        models=[{"model": {"rho": 0.08}}, {"calibration": model["ref"]}],
        percentile=0.8,
        years=2,
    )
    expected = [stressed(api, model, percentile=0.8, months=m)["pd"][0] for m in (12, 24)]
    assert_close(answer["weighted"]["cumulative_pd"][1], expected, 1e-12)


def test_exits_and_cures_stay_those_of_the_average(api, method, model):
    leaving = np.linspace(0.05, 0.15, len(ROWS))[:, None, None]
    values = np.zeros((len(ROWS), 4, 5))
    values[:, :3, :4], values[:, :3, 4:] = ROWS * (1 - leaving), leaving
    values[:, 3:, 2:3], values[:, 3:, 3:4] = 2 * leaving, 1 - 2 * leaving
    history = history_of(values, grades=[*GRADES, "Paid"], exit_grades=["Paid"], cures="keep")
    calibration = calibrated(api, method, history=history)

    year = np.array(stressed(api, calibration, percentile=0.8)["matrices"][0])
    assert_close(year[:3, 4], 0.1, 1e-12)
    assert_close(year[3], [0, 0, 0.2, 0.8, 0], 1e-12)
    # The two-parameter model's base is the average, which the varying exits weigh a little.
    tolerance = 0.002 if method["method"] == "two_parameter" else 1e-12
    assert_close(year[:3, :4], 0.9 * rows_at(api, model, percentile=0.8)[0], tolerance)

    two_years = stressed(api, calibration, percentile=0.8, months=24)
    assert_close(two_years["matrices"][0], year @ year, 1e-12)
    year[3] = np.eye(5)[3]
    assert_close(two_years["pd"][0], (year @ year)[:3, 3], 1e-12)


@pytest.mark.parametrize(
    "history",
    [moodys_history, lambda: public_history("sp_2000_2025_counts", unit="counts")],
    ids=["moodys", "sp"],
)
def test_the_agencies_histories(api, method, history):
    calibration = calibrated(api, method, history=history())
    assert_valid(rows_at(api, calibration, sample={"count": 500}))
    median, bad = np.array(stressed(api, calibration, percentile=[0.5, 0.995])["pd"])
    assert bad[:4].sum() > 1.5 * median[:4].sum()
    assert not api.answer("/v1/backtests", calibration=calibration["ref"])["passed"]
