from itertools import accumulate

import numpy as np
import pytest

from tests.support.api import warning_codes
from tests.support.curves import as_matrix, assert_usable, known_matrix, powers_pd, values_of
from tests.support.data import ONE_GRADE, THREE_STATES, assert_close, assert_valid

ROUTE = "/v1/risk-neutral"
NO_PD = {"grades": ["A", "B", "D"], "values": [[0.9, 0.1, 0], [0.1, 0.8, 0.1]]}


def bonds(matrix, pd, **fields):
    """The prices that these cumulative PDs give, at a recovery of 0.4."""
    riskless = 0.97 ** np.arange(1, len(pd[0]) + 1)
    prices = riskless * (1 - 0.6 * np.array(pd))
    quotes = {"riskless_prices": riskless.tolist(), "prices": prices.tolist()}
    return {"matrix": matrix, "recovery": 0.4, **quotes, **fields}


def with_premiums(matrix, premiums, method):
    """Cipra's two forms, cell by cell."""
    result = np.array(matrix)
    for row, premium in enumerate(premiums):
        rest = row if method == "jlt" else -1
        result[row] *= premium
        result[row, rest] += 1 - result[row].sum()
    return result


@pytest.mark.parametrize("method", ["jlt", "kk"])
@pytest.mark.parametrize(("grades", "periods"), [(1, 1), (3, 5), (7, 30), (14, 60), (21, 40)])
def test_feasible_bonds_are_repriced(api, grades, periods, method):
    real = known_matrix(grades)
    span = (1, 1.6) if method == "jlt" else (0.97, 1)
    premiums = np.random.default_rng(3).uniform(*span, (periods, grades))
    steps = [with_premiums(real, row, method) for row in premiums]
    pd = np.array(list(accumulate(steps, np.matmul)))[:, :-1, -1].T
    body = bonds(as_matrix(real), pd, method=method)
    answer = api.answer(ROUTE, body)

    chained = np.array(list(accumulate(values_of(answer["matrices"]), np.matmul)))
    prices = np.array(body["riskless_prices"]) * (1 - 0.6 * chained[:, :-1, -1].T)
    assert_close(prices, body["prices"], 1e-10)
    assert_close(answer["prices"], body["prices"], 1e-10)
    assert_close(values_of(answer["cumulative_matrices"]), chained, 1e-13)
    assert_close(np.array(answer["premiums"]).T[:5], premiums[:5], 1e-8)
    assert answer["max_repricing_error"] < 1e-10
    assert answer["warnings"] == []


def test_first_premiums_follow_cipras_formulas(api):
    body = {"matrix": THREE_STATES, "recovery": 0.4, "riskless_prices": [0.95]}
    body["prices"] = {"B": [0.85], "A": [0.93]}
    prices, pd = np.array([[0.93], [0.85]]), np.array([[0.02], [0.1]])
    jlt, kk = (api.answer(ROUTE, body, method=method)["premiums"] for method in ("jlt", "kk"))
    assert_close(jlt, (0.95 - prices) / (0.6 * 0.95 * pd), 1e-12)
    assert_close(kk, (prices - 0.4 * 0.95) / (0.6 * 0.95 * (1 - pd)), 1e-12)


@pytest.mark.parametrize(
    ("fields", "price"),
    [
        ({}, np.exp(-0.02 * 0.5)),
        ({"riskless_prices": [98.0]}, 98 * np.exp(-0.02 * 0.5)),
        ({"riskless_prices": [1.05**-0.5], "compounding": "annual"}, 1.07**-0.5),
    ],
)
def test_spreads_are_rates_a_year(api, fields, price):
    answer = api.answer(ROUTE, fields, matrix=ONE_GRADE, recovery=0.4, spreads=[[0.02]], months=6)
    assert_close(answer["prices"], [[price]], 1e-12)
    assert (answer["months"], answer["matrices"][0]["months"]) == ([6], 6)


@pytest.mark.parametrize("method", ["jlt", "kk"])
def test_real_world_prices_need_no_premium(api, method):
    pd = powers_pd(THREE_STATES["values"], 40)
    assert_close(api.answer(ROUTE, bonds(THREE_STATES, pd, method=method))["premiums"], 1, 1e-10)


def test_a_zero_pd_defeats_only_jlt(api):
    body = bonds(NO_PD, [[0.01], [0.15]])
    assert api.answer(ROUTE, body, method="kk")["max_repricing_error"] < 1e-10
    answer = api.answer(ROUTE, body, method="jlt")
    assert_close(answer["repricing_error"], [[0.97 * 0.6 * 0.01], [0]], 1e-12)
    assert warning_codes(answer) == {"zero_pd", "bonds_mispriced"}


def test_a_zero_pd_grade_takes_its_premium_from_the_next_price(api):
    quotes = {"riskless_prices": [1, 1], "prices": [[1, 0.9775], [0.85, 0.745]]}
    answer = api.answer(ROUTE, quotes, matrix=NO_PD, recovery=0, method="jlt")
    assert_close(answer["premiums"], 1.5, 1e-12)
    assert answer["max_repricing_error"] < 1e-12
    assert warning_codes(answer) == {"zero_pd"}


@pytest.mark.parametrize(("grades", "zeros", "periods"), [(3, 1, 5), (7, 2, 40), (14, 3, 20)])
def test_feasible_bonds_are_repriced_despite_zero_pds(api, grades, zeros, periods):
    real = known_matrix(grades)
    real[range(zeros), range(zeros)] += real[:zeros, -1]
    real[:zeros, -1] = 0
    premiums = np.random.default_rng(3).uniform(1, 1.6, (periods, grades))
    steps = [with_premiums(real, row, "jlt") for row in premiums]
    pd = np.array(list(accumulate(steps, np.matmul)))[:, :-1, -1].T
    answer = api.answer(ROUTE, bonds(as_matrix(real), pd, method="jlt"))
    assert answer["max_repricing_error"] < 1e-10
    assert_close(np.array(answer["premiums"]).T[:4], premiums[:4], 1e-7)


@pytest.mark.parametrize("unreachable", [[0.01, 0.03, 0.06], [0, 0.5, 0.6]])
def test_a_zero_pd_grades_error_stays_its_own(api, unreachable):
    answer = api.answer(ROUTE, bonds(NO_PD, [unreachable, [0.15, 0.255, 0.34]], method="jlt"))
    assert_close(answer["repricing_error"][1], 0, 1e-12)
    assert answer["premiums"][0] == [1, 1, 1]
    assert warning_codes(answer) == {"zero_pd", "bonds_mispriced"}


def test_a_premium_is_bounded_where_the_diagonal_runs_out(api):
    # A leaves with probability 0.1, so its premium stops at 10, and its PD at 0.2.
    answer = api.answer(ROUTE, bonds(THREE_STATES, [[0.3], [0.4]], method="jlt"))
    assert_close(answer["premiums"], [[10], [4]], 1e-12)
    assert answer["bounded"] == [[True], [False]]
    assert_close(answer["repricing_error"], [[0.97 * 0.6 * 0.1], [0]], 1e-12)
    assert_valid(values_of(answer["matrices"]))
    assert warning_codes(answer) == {"premiums_bounded", "bonds_mispriced"}


@pytest.mark.parametrize("method", ["jlt", "kk"])
@pytest.mark.parametrize("pd", [0, 1e-300, 1])
def test_extreme_prices_give_valid_matrices(api, method, pd):
    answer = api.answer(ROUTE, bonds(THREE_STATES, [[pd] * 3] * 2, method=method))
    assert_valid(values_of(answer["matrices"]))
    assert (answer["max_repricing_error"] < 1e-10) == (method == "kk" or pd < 1)


def test_exits_and_cures(api):
    values = [[0.85, 0.05, 0.1], [0.2, 0.8, 0], [0, 0, 1]]
    matrix = {"grades": ["A", "D", "X"], "values": values, "exit_grades": ["X"], "cures": "keep"}
    answer = api.answer(ROUTE, bonds(matrix, [[0.1, 0.17]], method="jlt"))
    assert_close(answer["matrices"][0]["values"], [[0.7, 0.1, 0.2], [0, 1, 0], [0, 0, 1]], 1e-12)
    assert_close(answer["premiums"], [[2, 2]], 1e-12)
    assert "cures_ignored" in warning_codes(answer)


def test_its_matrices_are_usable(api):
    answer = api.answer(ROUTE, bonds(THREE_STATES, [[0.03, 0.07], [0.12, 0.23]]))
    assert_usable(api, "risk-neutral-step", answer["matrices"][1])
    assert_usable(api, "risk-neutral-cumulative", answer["cumulative_matrices"][1])


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"prices": [[0.96, 0.95], [0.9, 0.8]]}, "risky_bond_dearer", "A for period 2"),
        ({"prices": [[0.96, 0.92], [0.9, 0.3]]}, "price_below_recovery", "B for period 2"),
        ({"prices": [[0.96, 0.92], [0.8, 0.9]]}, "curve_falls", "of B falls"),
        ({"prices": [[0.96, 0.92], [0.9]]}, "missing_period", "B in period 2"),
        ({"prices": [[0.96], [0.9]]}, "missing_period", '"riskless_prices" runs to period 2'),
        ({"prices": [[0.96, 0.92]]}, "wrong_shape", "A, B"),
        ({"prices": {"A": [0.96, 0.92]}}, "missing_grade", "for B"),
        ({"spreads": [[0.01, -1e12], [0.1, 0.1]]}, "risky_bond_dearer", "A for period 2"),
        ({"spreads": [[100, 120], [1e12, 1e12]]}, "price_below_recovery", "basis points"),
        ({"prices": [[0.9], [0.9]], "riskless_prices": None}, "invalid_request", "riskless"),
        ({"spreads": [[0.01], [0.1]], "recovery": 1}, "invalid_request", "recovery"),
        (
            {"spreads": [[0.01], [0.1]], "riskless_prices": [97], "compounding": "annual"},
            "wrong_unit",
            "face value",
        ),
    ],
)
def test_bad_quotes_are_refused(api, fields, code, words):
    body = {"matrix": THREE_STATES, "recovery": 0.4, "riskless_prices": [0.97, 0.94]}
    problem = api.refusal(ROUTE, body | fields)
    assert problem["code"] == code
    assert words in problem["detail"]


def test_bonds_beyond_the_limit_on_years_are_refused(api):
    problem = api.refusal(ROUTE, bonds(ONE_GRADE, [[0.1] * 101]), status=413)
    assert problem["code"] == "too_many_years"
