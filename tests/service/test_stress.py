import io
import json

import numpy as np
import pytest
from scipy import stats

from tests.support.api import warning_codes
from tests.support.data import ONE_GRADE, THREE_STATES, assert_close, assert_valid

T = np.array(THREE_STATES["values"])


def stress(api, matrix=THREE_STATES, rho=0.12, **fields):
    return api.answer("/v1/stress", {"matrix": matrix, "model": {"rho": rho}}, **fields)


def vasicek(pd, rho, z):
    return stats.norm.cdf((stats.norm.ppf(pd) - np.sqrt(rho) * z) / np.sqrt(1 - rho))


@pytest.mark.parametrize(
    ("severity", "pd"),
    [({"z": -2}, 0.04081145), ({"percentile": 0.999}, 0.09032583), ({"z": 0}, 0.00657105)],
)
def test_a_negative_z_is_bad_and_zero_is_milder_than_the_average(api, severity, pd):
    assert_close(stress(api, ONE_GRADE, **severity)["pd"], [[pd]], 5e-9)


@pytest.mark.parametrize("link", [{}, {"link": "logit"}, {"link": "student_t", "df": 4}])
def test_no_correlation_gives_the_input(api, link):
    answer = stress(api, model={"rho": 0, **link}, z=[-3, 2])
    assert_close(answer["matrices"], [T, T], 1e-14)


def test_far_tails_keep_their_relative_accuracy(api):
    answer = stress(api, {"grades": ["A", "D"], "values": [[1 - 1e-12, 1e-12]]}, z=[-8, 8])
    assert_valid(answer["matrices"])
    np.testing.assert_allclose(np.ravel(answer["pd"]), vasicek(1e-12, 0.12, np.array([-8, 8])))


def test_a_row_whose_running_sum_passes_one(api):
    matrix = {"grades": ["A", "B", "D"], "values": [[0.33, 0.56, 0.11], [0.11, 0.56, 0.33]]}
    answer = stress(api, matrix, z=-1)
    assert_valid(answer["matrices"])
    assert answer["warnings"] == []


def test_rho_and_z_by_grade(api):
    answer = stress(api, rho={"B": 0.3, "A": 0.1}, z_by_grade={"B": -1, "A": [-2, 1]})
    expected = vasicek(T[:2, 2], np.array([0.1, 0.3]), np.array([[-2, -1], [1, -1]]))
    assert_close(answer["pd"], expected, 1e-14)


def test_basel_correlation(api):
    # The IRB formula gives a PD of 1% a correlation of 19.278%.
    answer = stress(api, ONE_GRADE, rho="basel_corporate", percentile=0.999)
    assert_close(answer["provenance"]["parameters"]["model"]["rho"]["A"], 0.192784, 1e-6)
    assert_close(answer["pd"], [[0.140273]], 1e-6)


def test_native_z_is_a_value_of_the_links_law(api):
    model = {"rho": 0.2, "link": "logit", "thresholds": "link"}
    answer = stress(api, ONE_GRADE, model=model, z=-3, z_scale="native")
    log_odds = (np.log(1 / 99) + 3 * np.sqrt(0.2)) / np.sqrt(0.8)
    assert_close(answer["pd"], [[1 / (1 + np.exp(-log_odds))]], 1e-13)
    assert_close(answer["percentile"], [stats.logistic.cdf(3)], 1e-13)
    assert warning_codes(answer) == {"link_thresholds"}


def test_a_sample_is_seeded_and_averages_to_the_input(api):
    first, again, other = (stress(api, sample={"count": 4000, "seed": seed}) for seed in (1, 1, 2))
    assert first == again
    assert first["z"] != other["z"]
    assert_close(np.mean(first["matrices"], axis=0), T, 0.004)


def test_whole_years_come_before_a_part_of_one(api):
    year, half, both = (stress(api, z=-2, months=months) for months in (12, 6, 30))
    year, half = np.array(year["matrices"][0]), np.array(half["matrices"][0])
    assert_close(half @ half, year, 1e-12)
    assert_close(both["matrices"][0], year @ year @ half, 1e-12)
    assert warning_codes(both) == {"z_held"}


def test_a_month_is_a_root_of_the_stressed_year_unless_a_step_is_asked_for(api):
    root = stress(api, ONE_GRADE, z=-2, months=1)
    step = stress(api, ONE_GRADE, z=-2, months=1, factor_period="step")
    assert_close(1 - (1 - root["pd"][0][0]) ** 12, 0.04081145, 5e-9)
    assert_close(step["pd"], [[vasicek(1 - 0.99 ** (1 / 12), 0.12, -2)]], 1e-13)


def test_a_quarterly_matrix_is_brought_to_a_year_first(api):
    answer = stress(api, ONE_GRADE | {"months": 3}, z=-2)
    assert_close(answer["pd"], [[vasicek(1 - 0.99**4, 0.12, -2)]], 1e-13)
    assert warning_codes(answer) == {"matrix_annualised"}


def test_an_exit_keeps_its_probability(api):
    matrix = {"grades": ["A", "Paid", "D"], "values": [[0.72, 0.2, 0.08]], "exit_grades": ["Paid"]}
    answer = stress(api, matrix, z=-2)
    pd = vasicek(0.1, 0.12, -2)
    assert (answer["grades"], answer["exit_grades"]) == (["A", "D", "Paid"], ["Paid"])
    assert_close(answer["matrices"][0][0], [0.8 * (1 - pd), 0.8 * pd, 0.2], 1e-14)


def test_kept_cures_stay_in_the_matrix_while_pds_count_the_first_default(api):
    matrix = {"grades": ["A", "D"], "values": [[0.9, 0.1], [0.3, 0.7]]}
    kept = stress(api, matrix | {"cures": "keep"}, rho=0, z=0, months=24)
    absorbed = stress(api, matrix | {"cures": "absorb"}, rho=0, z=0, months=24)
    assert_close(kept["matrices"][0], [[0.84, 0.16], [0.48, 0.52]], 1e-14)
    assert_close(absorbed["matrices"][0], [[0.81, 0.19], [0, 1]], 1e-14)
    assert_close([kept["pd"], absorbed["pd"]], 0.19, 1e-14)


def test_removing_withdrawals_leaves_a_row_without_any_unchanged(api):
    matrix = {"grades": ["A", "B", "D", "NR"], "values": [[90, 8, 2, 0], [8, 64, 8, 20]]}
    answer = stress(api, matrix, rho=0, z=0)
    assert_close(answer["matrices"][0], T, 1e-14)
    assert warning_codes(answer) == {"withdrawals_removed"}


def test_a_rounding_gap_goes_to_the_diagonal_with_a_warning(api):
    answer = stress(api, {"grades": ["A", "D"], "values": [[0.989, 0.01]]}, rho=0, z=0)
    assert_close(answer["matrices"][0][0], [0.99, 0.01], 1e-14)
    assert warning_codes(answer) == {"rows_repaired"}


def test_npz_holds_the_json_answer(api):
    body = {"matrix": "sp-1981-2018", "model": {"rho": 0.1}, "z": [-1, 1], "months": 1}
    answer = api.answer("/v1/stress", body)
    response = api.post("/v1/stress", json=body, headers={"accept": "application/x-npz"})
    with np.load(io.BytesIO(response.content)) as arrays:
        for name in ("grades", "z", "matrices", "pd"):
            assert arrays[name].tolist() == answer[name]
        assert json.loads(str(arrays["provenance"])) == answer["provenance"]


def test_the_hash_follows_the_resolved_input(api):
    def input_hash(*args, **fields):
        return stress(api, *args, **fields)["provenance"]["input_hash"]

    assert input_hash("sp-1981-2018", z=-1) == input_hash("sp-1981-2018@1", z=[-1], months=12)
    others = [input_hash(z=-1), input_hash(z=-2), input_hash(rho=0.2, z=-1)]
    assert len({*others, input_hash(ONE_GRADE, z=-1), input_hash(z=-1, months=24)}) == 5


def test_thresholds(api):
    matrix = {"grades": ["A", "B", "D"], "values": [[0.9, 0.1, 0], [0.1, 0.8, 0.1]]}
    first, second = api.answer("/v1/thresholds", matrix=matrix)["thresholds"]
    assert (first[0], first[2], second[0]) == ("Infinity", "-Infinity", "Infinity")
    assert_close([first[1], *second[1:]], stats.norm.ppf([0.1, 0.9, 0.1]), 1e-14)
