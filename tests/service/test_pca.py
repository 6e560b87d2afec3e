import numpy as np
import pytest

from tests.support.api import warning_codes
from tests.support.data import ONE_GRADE, assert_close
from tests.support.distributions import HISTORY, METHODS, PAPER, ROWS, calibrated
from tests.support.histories import AVERAGE, MATRIX, history_of

ONE_FACTOR = {"matrix": MATRIX, "model": {"rho": 0.08}}


def pca(api, **fields):
    return api.answer("/v1/pca", **fields)


def weighted_covariance(rows):
    mean = rows.mean(axis=0)
    return np.cov(rows.T) / np.sqrt(np.outer(mean, mean))


def test_a_history_is_decomposed_as_the_paper_defines(api):
    found = pca(api, history=HISTORY)["history"]
    for grade in range(3):
        weighted = weighted_covariance(ROWS[:, grade])
        values, vectors = (np.array(found[name][grade]) for name in ("eigenvalues", "eigenvectors"))
        assert_close(values, np.linalg.eigvalsh(weighted)[:0:-1], 1e-12)
        assert_close(vectors @ weighted, values[:, None] * vectors, 1e-12)
        assert_close(vectors @ vectors.T, np.eye(3), 1e-12)
        assert (vectors[:, -1] <= 0).all()
        assert_close(found["explained"][grade], values / values.sum(), 1e-12)
        assert_close(found["covariance"][grade], np.cov(ROWS[:, grade].T), 1e-12)
        assert found["herfindahl_bound"][grade] == values[-1]


def test_the_eigenvalue_identity_holds_on_multinomial_draws(api):
    obligors, rng = 50, np.random.default_rng(0)
    systematic = np.repeat(ROWS, 60, axis=0)
    counts = history_of(rng.multinomial(obligors, systematic), unit="counts")
    exact = pca(api, history=history_of(systematic), add_granulation=1 / obligors)["history"]
    drawn = pca(api, history=counts, strip_granulation="obligors")["history"]

    h, values = 1 / obligors, np.array(exact["eigenvalues"])
    assert_close(exact["granulated"]["eigenvalues"], (1 - h) * values + h, 1e-14)
    # A variance from 1,200 draws has a relative standard error of 4% to 6%.
    np.testing.assert_allclose(drawn["eigenvalues"], (1 - h) * values + h, rtol=0.15)
    assert_close(drawn["herfindahl_bound"], h, 0.15 * h)
    assert_close(drawn["stripped"]["herfindahl"], h, 1e-14)
    assert_close(drawn["stripped"]["eigenvalues"], values, 0.007)
    first = [np.array(found["eigenvectors"])[:, 0] for found in (exact, drawn)]
    assert (np.einsum("gi,gi->g", *first) > 0.98).all()


def test_granulation_adds_the_multinomial_covariance(api):
    h = {"A": 0.01, "B": 0.02, "C": 0.5}
    found = pca(api, **ONE_FACTOR, add_granulation=h)["model"]
    for grade, index in enumerate(h.values()):
        mean, systematic = np.array(found["mean"][grade]), np.array(found["covariance"][grade])
        expected = (1 - index) * systematic + index * (np.diag(mean) - np.outer(mean, mean))
        assert_close(found["granulated"]["covariance"][grade], expected, 1e-12)


def test_stripping_stops_at_zero(api):
    at_bound = pca(api, history=HISTORY, strip_granulation="bound")
    assert_close(np.array(at_bound["history"]["stripped"]["eigenvalues"])[:, -1], 0, 0)
    assert not warning_codes(at_bound)
    beyond = pca(api, history=HISTORY, strip_granulation=0.9)
    assert_close(beyond["history"]["stripped"]["eigenvalues"], 0, 0)
    assert "herfindahl_above_bound" in warning_codes(beyond)


def test_table_8_for_the_one_factor_model(api):
    found = pca(api, matrix="sp-1981-2018", model={"rho": 0.08})["model"]
    assert_close(
        np.array(found["eigenvalues"])[2:4, :3], [[0.029, 0.004, 0], [0.031, 0.005, 0]], 0.001
    )


def test_the_two_parameter_models_draws_have_two_factors(api):
    found = pca(api, calibration=calibrated(api, PAPER, draws=10_000)["ref"])["model"]
    assert_close(found["explained"][2][:3], [0.82, 0.18, 0], 0.03)  # table 8, single A


def test_the_draws_are_those_of_a_sample_however_many_chunks_they_take(api):
    sample = {"count": 13_000, "seed": 4}
    rows = np.array(api.answer("/v1/stress", ONE_FACTOR, sample=sample)["matrices"])[:, 1]
    found = pca(api, **ONE_FACTOR, sample=sample)["model"]
    assert_close(found["mean"][1], rows.mean(axis=0), 1e-12)
    assert_close(found["covariance"][1], np.cov(rows.T), 1e-12)


def test_the_bootstrap_moves_as_its_history_does(api):
    calibration = calibrated(api, METHODS["bootstrap"], history=HISTORY)
    answer = pca(api, history=HISTORY, calibration=calibration["ref"])
    expected = np.array(answer["history"]["eigenvalues"]) * 19 / 20
    np.testing.assert_allclose(answer["model"]["eigenvalues"], expected, rtol=0.08)
    assert_close(answer["alignment"], [np.eye(3)] * 3, 0.05)


def test_cells_never_reached_and_empty_grades_are_dropped(api):
    values = np.array(np.rint(ROWS[:6] * 1000))
    values[:, 0, 2:], values[0, 1] = 0, 0
    found = pca(api, history=history_of(values, unit="counts"))["history"]
    assert (found["components"], found["observations"]) == ([1, 3, 3], [6, 5, 6])
    assert found["eigenvectors"][0][0][1] < 0 == found["eigenvectors"][0][0][3]
    assert found["herfindahl_bound"][0] == found["eigenvalues"][0][0] > 0
    seen = values[1:, 1] / values[1:, 1].sum(axis=1, keepdims=True)
    assert_close(found["covariance"][1], np.cov(seen.T), 1e-12)


def test_nothing_varies_without_correlation(api):
    found = pca(api, matrix=ONE_GRADE, model={"rho": 0}, sample={"count": 2})["model"]
    assert found["eigenvalues"] == found["explained"] == [[0]]


def test_too_short_a_history_bounds_nothing(api):
    assert "few_periods" in warning_codes(pca(api, history=history_of(ROWS[:3])))


@pytest.mark.parametrize(
    ("fields", "status", "code"),
    [
        ({}, 422, "invalid_request"),
        ({"matrix": MATRIX}, 422, "invalid_request"),
        ({"history": history_of([AVERAGE])}, 422, "too_few_periods"),
        ({"history": HISTORY, "strip_granulation": "obligors"}, 422, "no_obligors"),
        ({"history": HISTORY, "add_granulation": 1}, 422, "invalid_request"),
        ({"history": HISTORY, "add_granulation": {"A": 0.1}}, 422, "missing_grade"),
        (ONE_FACTOR | {"strip_granulation": 0.1}, 422, "invalid_request"),
        (ONE_FACTOR | {"history": HISTORY, "matrix": "moodys-1932"}, 422, "grades_do_not_match"),
        (ONE_FACTOR | {"sample": {"count": 2**52}}, 413, "too_many_computed_cells"),
    ],
)
def test_bad_input_is_refused(api, fields, status, code):
    assert api.refusal("/v1/pca", fields, status=status)["code"] == code
