import numpy as np
import pytest
from scipy import linalg, optimize, special

from tests.support.api import warning_codes
from tests.support.data import THREE_STATES, assert_close, assert_valid, reference
from tests.support.rating_records import GENERATOR, GRADES

ROUTE = "/v1/estimates/generator"
PUBLISHED = reference("generators")["em"]


def counts(values, grades=("A", "B", "D"), **options):
    return {"grades": grades, "values": values, "unit": "counts", **options}


@pytest.mark.parametrize(("tolerance", "within"), [(1e-6, 5e-5), (1e-7, 5e-4)])
def test_the_published_em_generator(api, tolerance, within):
    matrix = counts(PUBLISHED["counts"], PUBLISHED["grades"])
    answer = api.answer(ROUTE, matrix=matrix, tolerance=tolerance)
    assert_close(answer["generator"], PUBLISHED["em_generator"], within)
    assert int(answer["log_likelihood"] * 1000) / 1000 == PUBLISHED["em_log_likelihood"]


def test_by_default_the_maximum_is_found_which_the_published_run_stops_short_of(api):
    observed, is_rate = np.array(PUBLISHED["counts"]), ~np.eye(8, dtype=bool)
    is_rate[-1] = False

    def loss(rates):
        generator = np.zeros((8, 8))
        generator[is_rate] = rates
        matrix = linalg.expm(generator - np.diag(generator.sum(axis=1)))
        return -special.xlogy(observed, matrix.clip(1e-300)).sum()

    published = np.array(PUBLISHED["em_generator"])[is_rate]
    options = {"ftol": 1e-16, "gtol": 1e-8}
    best = optimize.minimize(
        loss, published + 1e-6, bounds=[(0, None)] * 49, jac="3-point", options=options
    )
    answer = api.answer(ROUTE, matrix=counts(PUBLISHED["counts"], PUBLISHED["grades"]))
    rates = np.array(answer["generator"])[is_rate]
    assert_close(rates, best.x, 5e-5)
    assert_close(rates, published, 5e-4)
    assert_close(answer["log_likelihood"], -best.fun, 1e-5)
    assert answer["log_likelihood"] > PUBLISHED["em_log_likelihood"]


@pytest.mark.parametrize("months", [12, 3, 24])
def test_expected_counts_give_the_generator_back(api, months):
    expected = 1000 * linalg.expm(GENERATOR * months / 12)[:3]
    answer = api.answer(ROUTE, matrix=counts(expected.tolist(), GRADES, months=months))
    assert_close(answer["generator"], GENERATOR, 1e-7)
    assert_close(answer["log_likelihood"], (expected * np.log(expected / 1000)).sum(), 1e-6)
    assert answer["matrix"]["months"] == months


def test_sampled_counts_recover_the_truth(api):
    drawn = np.random.default_rng(4).multinomial(100_000, linalg.expm(GENERATOR)[:3])
    answer = api.answer(ROUTE, matrix=counts(drawn.tolist(), GRADES))
    assert_close(answer["generator"], GENERATOR, 0.005)


def test_withdrawn_are_left_out_and_stored_counts_are_found(api):
    given = counts([[90, 8, 2, 7], [10, 80, 10, 30]], ["A", "B", "D", "NR"])
    api.answer("/v1/matrices", name="em-counts", matrix=given)
    api.answer("/v1/matrices", name="em-copy", matrix="em-counts")
    for matrix in (given, "em-copy"):
        answer = api.answer(ROUTE, matrix=matrix)
        assert_close(answer["generator"][0], [-0.110728, 0.094578, 0.016150], 1e-6)


def test_counts_that_no_generator_gives_are_flagged(api):
    answer = api.answer(ROUTE, matrix=counts([[30, 60, 10], [60, 30, 10]]))
    assert {"not_converged", "generator_fits_poorly"} <= warning_codes(answer)
    assert_valid(answer["matrix"]["values"])


@pytest.mark.parametrize(
    "values", [[[1e15, 1e-9, 0], [0, 0, 1e-9]], [[5, 0, 0], [0, 5, 0]], [[1, 1e15, 0], [0, 1, 1]]]
)
def test_extreme_counts_give_a_valid_matrix(api, values):
    assert_valid(api.answer(ROUTE, matrix=counts(values))["matrix"]["values"])


@pytest.mark.parametrize(
    ("matrix", "code"),
    [
        (THREE_STATES, "counts_needed"),
        ("sp-1981-2018", "counts_needed"),
        (counts([[5, 1, 0], [0, 0, 0]]), "empty_row"),
        (counts([[1e200, 1, 0], [1, 1, 1]]), "invalid_cell"),
    ],
)
def test_refusals(api, matrix, code):
    assert api.refusal(ROUTE, matrix=matrix)["code"] == code
