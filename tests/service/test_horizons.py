import numpy as np
import pytest
from scipy import linalg

from tests.support.api import warning_codes
from tests.support.data import THREE_STATES, assert_close, assert_valid

T = np.array(THREE_STATES["values"])
WITHOUT_LOGARITHM = {
    "negative eigenvalue": [[0.3, 0.6, 0.1], [0.6, 0.3, 0.1]],
    "zero eigenvalue": [[0.45, 0.45, 0.1], [0.45, 0.45, 0.1]],
}


def request(values, method="pd_preserving", months=1):
    grades = [*"ABC"[: len(values[0]) - 1], "D"]
    return {"matrix": {"grades": grades, "values": values}, "months": months, "root_method": method}


def horizon(api, *args, **options):
    return api.answer("/v1/horizons", request(*args, **options))


@pytest.mark.parametrize(
    "method", ["pd_preserving", "closest", "qom", "qog", "weighted", "diagonal"]
)
def test_an_exact_root_is_found_where_there_is_one(api, method):
    answer = horizon(api, T.tolist(), method)
    assert_close(answer["values"][0], [0.990853, 0.007771, 0.001376], 5e-7)
    assert answer["root"]["error"]["frobenius"] < 1e-13


def test_whole_years_are_powers(api):
    answer = horizon(api, T.tolist(), months=24)
    assert_close(answer["values"], T @ T, 1e-15)
    assert answer["root"] is None


def test_negative_cells_are_projected_away_and_the_pd_error_is_told(api):
    answer = horizon(api, [[0.9, 0.1, 0], [0.1, 0.8, 0.1]], "qom")
    assert_close(answer["values"][0], [0.990515, 0.009485, 0], 5e-7)
    assert_close(answer["root"]["error"]["max_pd"], 0.005271, 5e-7)


def test_a_pd_that_cannot_be_met_is_named_and_the_others_are_met(api):
    answer = horizon(api, [[0.9, 0.1, 0], [0.1, 0.8, 0.1]])
    assert answer["values"][0][2] == 0
    assert_close(np.linalg.matrix_power(answer["values"], 12)[1, 2], 0.1, 1e-12)
    [warning] = [w for w in answer["warnings"] if w["code"] == "pd_not_preserved"]
    assert "A by 0.005" in warning["message"]


def test_complex_eigenvalues(api):
    values = [[0.8, 0.15, 0.04, 0.01], [0.04, 0.8, 0.15, 0.01], [0.15, 0.04, 0.8, 0.01]]
    assert_close(horizon(api, values)["values"][0], [0.981029, 0.015348, 0.002786, 0.000837], 5e-7)


@pytest.mark.parametrize("cause", WITHOUT_LOGARITHM)
@pytest.mark.parametrize("method", ["qog", "weighted", "diagonal", "jlt"])
def test_generator_methods_say_why_there_is_no_generator(api, cause, method):
    refusal = api.refusal("/v1/horizons", request(WITHOUT_LOGARITHM[cause], method))
    assert refusal["code"] == "no_generator"
    assert cause in refusal["detail"]


@pytest.mark.parametrize("cause", WITHOUT_LOGARITHM)
@pytest.mark.parametrize("method", ["pd_preserving", "closest", "qom"])
def test_the_other_methods_give_a_valid_root_and_its_error(api, cause, method):
    answer = horizon(api, WITHOUT_LOGARITHM[cause], method)
    error = np.linalg.matrix_power(answer["values"], 12)[:2] - WITHOUT_LOGARITHM[cause]
    assert_valid(answer["values"])
    assert_close(answer["root"]["error"]["frobenius"], np.linalg.norm(error), 1e-13)
    assert "no_real_logarithm" in warning_codes(answer)


def test_a_repeated_eigenvalue(api):
    # The logarithm's first row is -0.223144, 0.25, -0.026856; the last rate is then zeroed.
    generator = horizon(api, [[0.8, 0.2, 0], [0, 0.8, 0.2]], "diagonal")["generator"]
    assert_close(generator[:2], [[-0.25, 0.25, 0], [0, -0.223144, 0.223144]], 5e-7)


def test_projection_leaves_a_valid_row_alone(api):
    generator = horizon(api, T.tolist(), "qog")["generator"]
    assert_close(generator[0], [-0.110728, 0.094578, 0.016150], 5e-7)


def test_jlt_follows_its_formula(api):
    answer = horizon(api, T.tolist(), "jlt", months=6)
    assert_close(answer["generator"][0], np.log(0.9) * np.array([1, -0.8, -0.2]), 1e-14)
    assert_close(answer["values"], linalg.expm(np.array(answer["generator"]) / 2), 1e-14)


def test_generators_are_per_year_whatever_the_matrixs_period(api):
    matrix = THREE_STATES | {"months": 3}
    answer = api.answer("/v1/horizons", matrix=matrix, months=1, root_method="qog")
    assert_close(answer["generator"], 4 * linalg.logm(T), 1e-13)
