import numpy as np
import pytest
from scipy import stats

from tests.support.api import running_app, warning_codes
from tests.support.data import assert_close, reference
from tests.support.histories import (
    AVERAGE,
    GRADES,
    MATRIX,
    drawn_history,
    history_of,
    moodys_history,
    probit_rows,
    public_history,
    standardised,
)

Z = standardised(12, seed=3)
EXACT = history_of(probit_rows(Z, 0.06))
COUNTS = drawn_history(Z, 0.06, 2000, np.random.default_rng(0))


def belkin(api, history, **fields):
    return api.answer("/v1/calibrations", name="belkin", method="belkin", history=history, **fields)


def with_rows(history, rows):
    values = np.array(history["values"])
    for place, row in rows.items():
        values[place] = row
    return history | {"values": values.tolist()}


@pytest.mark.parametrize("name", ["sp_2000_2025_counts", "moodys_1998_2016"])
def test_public_histories_give_the_reference_values(api, name):
    expected = reference("public_data")["belkin"][name]
    history = moodys_history() if "moodys" in name else public_history(name, unit="counts")
    answer = belkin(api, history)
    z = dict(zip(answer["fit"]["periods"], answer["fit"]["z"], strict=True))
    assert_close(answer["model"]["rho"], expected["rho"], 1e-6)
    assert_close([z[year] for year in expected["z"]], list(expected["z"].values()), 0.01)


@pytest.mark.parametrize("rho", [0.001, 0.06, 0.5])
def test_a_history_without_noise_gives_back_its_rho_and_z(api, rho):
    answer = belkin(api, history_of(probit_rows(Z, rho)), matrix=MATRIX)
    assert_close(answer["model"]["rho"], rho, 1e-8)
    assert_close(answer["fit"]["z"], Z, 1e-7)
    assert_close(answer["fit"]["error"], 0, 1e-12)
    assert warning_codes(answer) == {"equal_weights"}
    squares = rho / (1 - rho) * 11 / stats.chi2.ppf([0.975, 0.025], 11)
    assert_close(answer["fit"]["rho_interval"], squares / (1 + squares), 1e-8)


@pytest.mark.parametrize("link", [{"link": "logit"}, {"link": "student_t", "df": 5}])
def test_other_links_give_back_theirs(api, link):
    stressed = api.answer("/v1/stress", matrix=MATRIX, model={"rho": 0.1, **link}, z=Z.tolist())
    answer = belkin(api, history_of(stressed["matrices"]), matrix=MATRIX, **link)
    assert answer["model"] == {"rho": pytest.approx(0.1), "thresholds": "mixture", **link}
    assert_close(answer["fit"]["z"], Z, 1e-7)


def test_each_grade_gets_its_own_rho(api):
    rho = [0.2, 0.1, 0.03]
    answer = belkin(api, history_of(probit_rows(Z, rho)), matrix=MATRIX, per_grade=True)
    assert answer["model"]["rho"] == pytest.approx(dict(zip("ABC", rho, strict=True)))
    assert_close([answer["fit"]["z"], *answer["fit"]["z_by_grade"].values()], [Z] * 4, 1e-7)


def test_a_grade_whose_z_is_infinite_borrows(api):
    answer = belkin(api, with_rows(COUNTS, {(4, 0): [2000, 0, 0, 0]}), per_grade=True)
    assert answer["fit"]["borrowed_from"] == {"A": "B"}
    assert answer["model"]["rho"]["A"] == answer["model"]["rho"]["B"]
    assert "1994" in answer["warnings"][0]["message"]


def test_exits_do_not_move_the_fit(api):
    exits = np.random.default_rng(0).uniform(0, 0.3, (len(Z), 3, 1))
    options = {"grades": [*GRADES, "Paid"], "exit_grades": ["Paid"]}
    history = history_of(np.dstack([probit_rows(Z, 0.06) * (1 - exits), exits]), **options)
    matrix = {"values": np.column_stack([0.9 * AVERAGE, [0.1] * 3]).tolist(), **options}
    assert_close(belkin(api, history, matrix=matrix)["fit"]["z"], Z, 1e-7)


def test_a_period_without_obligors_has_no_z(api):
    fit = belkin(api, with_rows(COUNTS, {2: 0}))["fit"]
    assert fit["z"][2] is None
    assert_close(np.var([z for z in fit["z"] if z is not None], ddof=1), 1, 1e-8)


def test_the_noise_share_is_what_noise_adds_to_z(api):
    z = standardised(150, seed=1)
    answer = belkin(api, drawn_history(z, 0.01, 300, np.random.default_rng(2)))
    unexplained = 1 - np.corrcoef(z, answer["fit"]["z"])[0, 1] ** 2
    assert answer["fit"]["noise_share"] == pytest.approx(unexplained, rel=0.25)


@pytest.mark.parametrize(
    ("history", "fields", "code"),
    [
        (history_of([AVERAGE] * 12), {}, "fit_at_boundary"),
        (history_of(probit_rows(Z[:4], 0.06)), {}, "few_periods"),
        (COUNTS | {"months": 3}, {}, "periods_not_years"),
        (drawn_history(Z, 0.002, 100, np.random.default_rng(0)), {}, "sampling_noise"),
        (history_of(probit_rows(Z - 2, 0.06)), {"matrix": MATRIX}, "z_off_centre"),
        (COUNTS, {"matrix": with_rows(MATRIX, {0: [0.9, 0.07, 0.03, 0]})}, "cells_skipped"),
        (with_rows(COUNTS, {(t, i, 3): 0 for t in range(12) for i in range(3)}), {}, "no_defaults"),
    ],
)
def test_doubts_are_warned_of(api, history, fields, code):
    assert code in warning_codes(belkin(api, history, **fields))


@pytest.mark.parametrize(
    ("history", "fields", "code"),
    [
        (history_of(probit_rows(Z[:2], 0.06)), {}, "too_few_periods"),
        (COUNTS, {"matrix": "sp-1981-2018"}, "grades_do_not_match"),
        (COUNTS | {"months": 3}, {"matrix": MATRIX}, "periods_do_not_match"),
        (with_rows(COUNTS, {5: [[0, 0, 0, 9]] * 3}), {}, "z_unbounded"),
        (history_of([np.eye(4)] * 5), {}, "no_migration"),
        (COUNTS, {"link": "student_t"}, "invalid_request"),
    ],
)
def test_refusals(api, history, fields, code):
    body = {"name": "refused", "method": "belkin", "history": history, **fields}
    assert api.refusal("/v1/calibrations", body)["code"] == code


def test_a_fit_that_runs_out_of_time_stores_nothing(sqlite_url):
    with running_app(sqlite_url, max_solve_seconds=1e-9) as api:
        refusal = api.refusal("/v1/calibrations", name="slow", method="belkin", history=EXACT)
        assert refusal["code"] == "time_limit"
        assert api.get("/v1/calibrations").json()["total"] == 0
