import numpy as np
import pytest
from scipy import optimize, special

from tests.support.api import warning_codes
from tests.support.data import ONE_GRADE, THREE_STATES, assert_close
from tests.support.distributions import HISTORY, METHODS, PAPER, SHARPE, WORST_FIRST, calibrated
from tests.support.histories import AVERAGE, GRADES, MATRIX, probit_rows

VASICEK = {"matrix": "sp-1981-2018", "model": {"rho": 0.08}}
Z = special.ndtri(0.005)


def backtest(api, body, **fields):
    return api.answer("/v1/backtests", body, **fields)


def observed(rows, grades=GRADES, **fields):
    return {"grades": grades, "values": np.asarray(rows).tolist(), **fields}


@pytest.fixture(scope="module")
def vasicek(api):
    return backtest(api, VASICEK)


def test_one_factor_at_1_in_200_is_milder_than_1932(vasicek):
    table_9 = np.array(SHARPE["moodys_1932_table_9"]["values"])
    table_10 = np.array(SHARPE["vasicek_995"]["rho_0.08_table_10"])
    assert not vasicek["passed"]
    assert_close(vasicek["stressed"]["values"][:7], table_10, 0.006)
    assert_close(np.array(vasicek["gaps"])[:, -1], (table_10 - table_9)[:, -1], 0.001)
    assert_close(vasicek["default_rate"]["observed"], table_9[:, -1], 1e-12)
    assert_close(vasicek["downgrade_rate"]["observed"], np.triu(table_9, 1).sum(axis=1), 1e-12)
    assert vasicek["default_rate"]["passed"] == [True, False, False, True, False, False, True]
    assert_close(vasicek["portfolio"]["default_rate"]["observed"], 0.025 / 4, 1e-12)
    assert vasicek["provenance"]["references"]["observed"] == "moodys-1932@1"


def test_implied_percentiles_and_rhos_match_the_closed_form(vasicek):
    pd, seen = (
        np.array(SHARPE["sp_1981_2018_table_1"])[1:6, -1],
        [0.007, 0.009, 0.009, 0.063, 0.152],
    )
    b, x = special.ndtri(pd), special.ndtri(seen)
    found = vasicek["default_rate"]
    percentiles = special.ndtr((np.sqrt(0.92) * x - b) / np.sqrt(0.08))
    assert_close(found["implied_percentile"][1:6], percentiles, 1e-9)

    def shortfall(rho, b, x):
        return (b - np.sqrt(rho) * Z) / np.sqrt(1 - rho) - x

    rhos = [optimize.brentq(shortfall, 0, 0.5, args=pair) for pair in zip(b, x, strict=True)]
    assert_close(found["rho_needed"][1:6], np.ceil(np.array(rhos) * 1e4) / 1e4, 1e-12)
    assert found["rho_needed"][0] == found["implied_percentile"][0] == 0


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_the_rho_needed_is_the_least_that_passes(api, link):
    def at(rho):
        model = {"rho": rho, "link": link}
        seen = {"grades": ["A", "D"], "values": [[0.95, 0.05]]}
        return backtest(api, {"matrix": ONE_GRADE, "model": model, "observed": seen})

    needed = at(0.01)["rho_needed"]
    assert at(needed)["passed"]
    assert not at(needed - 0.0001)["passed"]


def test_a_matrix_of_the_model_implies_its_own_percentile_and_rho(api):
    seen = observed(probit_rows(Z, 0.12)[0])
    answer = backtest(api, {"matrix": MATRIX, "model": {"rho": 0.12}}, observed=seen)
    assert answer["passed"]
    assert_close(answer["implied_percentile"], 0.995, 1e-9)
    assert answer["rho_needed"] == 0.12


def test_what_no_severity_or_rho_reaches_is_null(api):
    never = {"grades": ["A", "B", "D"], "values": [[0.9, 0.1, 0], [0.1, 0.8, 0.1]]}
    answer = backtest(api, {"matrix": never, "model": {"rho": 0.1}}, observed=THREE_STATES)
    assert answer["implied_percentile"] is answer["rho_needed"] is None
    assert answer["default_rate"]["rho_needed"] == [None, 0]


def test_the_two_parameter_model_lies_between_one_factor_and_1932(api, vasicek):
    answer = backtest(api, {"calibration": calibrated(api, PAPER, draws=10_000)["ref"]})
    ours, theirs = (found["portfolio"]["downgrade_rate"] for found in (answer, vasicek))
    assert theirs["model"] < ours["model"] < ours["observed"]
    assert answer["default_rate"]["passed"][1:4] == [False, False, True]  # section 10.5


def test_the_bootstrap_implies_the_share_of_milder_periods(api):
    calibration = calibrated(api, METHODS["bootstrap"], history=HISTORY)
    seen = WORST_FIRST[4]
    answer = backtest(api, {"calibration": calibration["ref"]}, observed=observed(seen))
    milder = (WORST_FIRST[:, :, -1] < seen[:, -1]).mean(axis=0)
    assert_close(answer["default_rate"]["implied_percentile"], milder, 1e-7)
    assert_close(answer["portfolio"]["default_rate"]["implied_percentile"], 0.75, 1e-7)
    assert "beyond_data" in warning_codes(answer)


def test_moodys_spelling_matches(api, vasicek):
    grades = ["Aaa", "Aa", "A", "Baa", "Ba", "B", "Caa-C", "Default"]
    matrix = observed(SHARPE["sp_1981_2018_table_1"], grades)
    answer = backtest(api, VASICEK, matrix=matrix)
    assert answer["gaps"] == vasicek["gaps"]
    assert answer["grade_map"]["Caa-C"] == "CCC/C"


def test_finer_grades_are_merged_by_exposure(api):
    body = VASICEK | {"matrix": "moodys-1920-2011"}
    own = np.array(api.answer("/v1/stress", body, percentile=0.995)["matrices"][0])
    answer = backtest(api, body, exposures={"Baa": 4, "Caa": 3, "Ca-C": 1})
    assert "grades_merged" in warning_codes(answer)
    merged = np.array(answer["stressed"]["values"])
    assert_close(merged[5, 6], own[5, 6] + own[5, 7], 1e-12)
    assert_close(merged[6, 7], 0.75 * own[6, 8] + 0.25 * own[7, 8], 1e-12)
    assert_close(answer["portfolio"]["weights"], [0, 0, 0, 0.5, 0, 0, 0.5], 1e-12)


def test_an_internal_scale_needs_a_grade_map(api):
    body = {"matrix": MATRIX, "model": {"rho": 0.1}}
    assert "grade_map" in api.refusal("/v1/backtests", body)["detail"]
    body["observed"] = observed(THREE_STATES["values"], ["Good", "Poor", "D"])
    answer = backtest(api, body, grade_map={"A": "Good", "B": "Good", "C": "Poor"})
    pd = probit_rows(Z, 0.1)[0, :, -1]
    assert_close(answer["default_rate"]["model"], [pd[:2].mean(), pd[2]], 1e-12)
    for names in (["Poor", "Good", "Good"], ["Good"] * 3):
        problem = api.refusal("/v1/backtests", body, grade_map=dict(zip("ABC", names, strict=True)))
        assert problem["code"] == "grades_do_not_match"


def test_the_model_is_brought_to_the_observed_period_without_cures(api):
    curing = observed([*AVERAGE, [0, 0, 0.3, 0.7]], cures="keep")
    body = {"matrix": curing, "model": {"rho": 0.1}, "observed": observed(AVERAGE, months=24)}
    answer = backtest(api, body)
    year = np.vstack([probit_rows(Z, 0.1)[0], [0, 0, 0, 1]])
    assert_close(answer["stressed"]["values"], year @ year, 1e-12)
    assert "z_held" in warning_codes(answer)


def test_exits_are_left_out_of_both_sides(api):
    leaving = observed(
        np.column_stack([0.8 * AVERAGE, [0.2] * 3]), [*GRADES, "Paid"], exit_grades=["Paid"]
    )
    answer = backtest(api, {"matrix": leaving, "model": {"rho": 0.1}, "observed": leaving})
    assert_close(answer["gaps"], probit_rows(Z, 0.1)[0] - AVERAGE, 1e-12)
