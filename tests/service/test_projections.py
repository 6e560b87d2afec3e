import numpy as np
import pytest
from scipy import stats

from tests.support.api import warning_codes
from tests.support.data import ONE_GRADE, THREE_STATES, assert_close, assert_valid

T = np.array(THREE_STATES["values"])
PD_AT_MINUS_2 = 0.04081145


def project(api, matrix=THREE_STATES, **fields):
    return api.answer("/v1/projections", {"matrix": matrix, "model": {"rho": 0.12}}, **fields)


def test_an_empty_path_is_through_the_cycle(api):
    answer = project(api, ONE_GRADE, z_paths=[[]], years=10)
    assert_close(answer["cumulative_pd"][0][-1], [0.09561792], 5e-9)


def test_results_are_weighted_and_not_z(api):
    scenarios = [{"z": [z], "weight": w} for z, w in ((-1.5, 0.3), (0, 0.4), (1.5, 0.3))]
    answer = project(api, ONE_GRADE, scenarios=scenarios, years=1)
    assert_close(answer["weighted"]["cumulative_pd"], [[0.01110662]], 5e-9)


def test_years_are_multiplied_in_order(api):
    answer = project(api, z_paths=[[-2, 2], [2, -2]], years=2)
    assert_close(np.array(answer["cumulative_pd"])[:, 1, 1], [0.277832, 0.227284], 5e-7)


def test_marginal_and_conditional_pds(api):
    answer = project(api, z_paths=[[]], years=3)
    expected = {
        "cumulative_pd": [0.02, 0.046, 0.07596],
        "marginal_pd": [0.02, 0.026, 0.02996],
        "conditional_pd": [0.02, 0.026531, 0.031405],
    }
    for name, curve in expected.items():
        assert_close(np.array(answer[name])[0, :, 0], curve, 5e-7)


def test_weighted_conditional_pds_come_from_the_weighted_curve(api):
    answer = project(api, z_paths=[[-3, -3], [2, 2]], years=2)
    first, second = np.mean(answer["cumulative_pd"], axis=0)
    assert_close(answer["weighted"]["conditional_pd"][1], (second - first) / (1 - first), 1e-14)


def test_the_year_is_stressed_before_its_root_is_taken(api):
    answer = project(api, ONE_GRADE, z_paths=[[-2]], years=1, step_months=1)
    months = np.arange(1, 13)
    assert answer["months"] == months.tolist()
    assert_close(np.ravel(answer["cumulative_pd"]), 1 - (1 - PD_AT_MINUS_2) ** (months / 12), 5e-9)


def test_a_percentile_path_is_its_z(api):
    answer = project(api, ONE_GRADE, scenarios=[{"percentile": [0.999]}], years=1)
    assert_close(answer["cumulative_pd"], [[[0.09032583]]], 5e-9)


def ar1_pd(phi, k):
    """For probit, the mean over a normal factor has a closed form."""
    mean, variance = -2 * phi**k, 1 - phi ** (2 * k)
    return stats.norm.cdf(
        (stats.norm.ppf(0.01) - 0.12**0.5 * mean) / (0.88 + 0.12 * variance) ** 0.5
    )


@pytest.mark.parametrize(
    ("reversion", "later_pds"),
    [
        ({"kind": "immediate"}, [0.01] * 3),
        (
            {"kind": "linear", "years": 2},
            [PD_AT_MINUS_2 + k / 3 * (0.01 - PD_AT_MINUS_2) for k in (1, 2, 3)],
        ),
        *(
            ({"kind": "ar1", "phi": phi}, [ar1_pd(phi, k) for k in (1, 2, 3)])
            for phi in (0.6, 0, -0.5, 0.99999)
        ),
    ],
)
def test_reversion(api, reversion, later_pds):
    answer = project(api, ONE_GRADE, z_paths=[[-2]], years=4, reversion=reversion)
    assert_close(np.ravel(answer["conditional_pd"]), [PD_AT_MINUS_2, *later_pds], 5e-9)


def test_sampled_paths_have_the_correlation_asked_for(api):
    # Two years' defaults are joint normal tails, with a correlation of rho times phi.
    answer = project(api, ONE_GRADE, sample={"count": 40_000, "seed": 3, "phi": 0.8}, years=2)
    first, second = np.array(answer["conditional_pd"])[..., 0].T
    joint = stats.multivariate_normal(cov=[[1, 0.096], [0.096, 1]]).cdf([stats.norm.ppf(0.01)] * 2)
    assert np.mean(first * second) == pytest.approx(joint, rel=0.06)
    assert_close([first.mean(), second.mean()], 0.01, 2e-4)


def test_matrices_come_only_on_request(api):
    answer = project(api, z_paths=[[]], years=2, include=["matrices", "cumulative_matrices"])
    assert "cumulative_pd" not in answer
    assert_close(answer["matrices"], [[T, T]], 1e-15)
    assert_close(answer["weighted"]["cumulative_matrices"], [T, T @ T], 1e-15)


def test_survival_leaves_out_exits(api):
    matrix = {"grades": ["A", "D", "Paid"], "values": [[0.7, 0.1, 0.2]], "exit_grades": ["Paid"]}
    include = ["survival", "cumulative_exit", "conditional_pd"]
    answer = project(api, matrix, z_paths=[[]], years=2, include=include)
    assert_close(
        [np.ravel(answer[n]) for n in include], [[0.7, 0.49], [0.2, 0.34], [0.1] * 2], 1e-15
    )


def test_the_gap_between_curves_and_chained_months_is_reported(api):
    include = ["cumulative_pd", "matrices", "cumulative_matrices"]
    answer = project(
        api, "sp-1981-2018", z_paths=[[-2.5, -1]], years=2, step_months=1, include=include
    )
    product, chained = np.eye(8), []
    for month in answer["matrices"][0]:
        product = product @ month
        chained.append(product[:7, 7])
    gap = np.abs(np.array(chained) - answer["cumulative_pd"][0]).max()
    assert_close(answer["root"]["chaining_gap"], gap, 1e-14)
    assert "chaining_gap" in warning_codes(answer)
    assert_valid(answer["cumulative_matrices"])
    assert_close(
        np.array(answer["cumulative_matrices"])[..., :7, 7], answer["cumulative_pd"], 1e-14
    )


def test_a_portfolios_mix_default_rate_and_stage_rates(api):
    matrix = {
        "grades": ["A", "B", "C", "D"],
        "values": [[0.8, 0.1, 0.09, 0.01], [0.1, 0.7, 0.15, 0.05], [0, 0.3, 0.5, 0.2]],
    }
    answer = project(
        api,
        matrix,
        z_paths=[[]],
        years=2,
        exposures={"A": 600, "B": 200, "C": 200},
        stages={"A": 1, "B": 1, "C": 2},
    )
    portfolio = answer["weighted"]["portfolio"]
    assert_close(portfolio["mix"][0], [0.5, 0.26, 0.184, 0.056], 1e-15)
    assert_close(portfolio["default_rate"], [0.056, (0.005 + 0.013 + 0.0368) / 0.944], 1e-15)
    expected = [[0.875, 0.105, 0.02], [0.3, 0.5, 0.2], [0, 0, 1]]
    assert_close(portfolio["stage_rates"][0], expected, 1e-15)


def test_kept_cures_show_in_stage_rates_and_not_in_pds(api):
    matrix = {"grades": ["A", "D"], "values": [[0.9, 0.1], [0.3, 0.7]], "cures": "keep"}
    answer = project(api, matrix, z_paths=[[]], years=2, exposures={"A": 1}, stages={"A": 1})
    assert_close(np.ravel(answer["cumulative_pd"]), [0.1, 0.19], 1e-15)
    assert_close(answer["portfolio"]["stage_rates"][0][1][2], [0.3, 0, 0.7], 1e-15)
    assert_close(answer["portfolio"]["mix"][0][1], [0.84, 0.16], 1e-15)
