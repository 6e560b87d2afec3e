"""Periods and grades mean the same however they are spelt."""

import numpy as np
import pytest

from tests.support.api import warning_codes
from tests.support.histories import MATRIX, history_of, probit_rows, standardised

CALIBRATIONS = "/v1/calibrations"
Z = standardised(12, seed=3)
HISTORY = history_of(probit_rows(Z, 0.06))
SIZE = len(MATRIX["grades"]) - 1
SP = [*["AAA", "AA", "A", "BBB", "BB"][:SIZE], "D"]
MOODYS = [*["Aaa", "Aa", "A", "Baa", "Ba"][:SIZE], "Default"]


@pytest.mark.parametrize("form", ["2020{:02}", "2020{:02}28", "28{:02}2020", "{}/28/20"])
def test_months_are_not_taken_for_years(api, form):
    periods = [form.format(month) for month in range(1, 13)]
    counts = {"periods": periods, "defaults": [3, 20, 8] * 4, "obligors": [500] * 12}
    for fields in (
        {"method": "binomial_mle", "matrix": MATRIX, "defaults": counts},
        {"method": "belkin", "history": HISTORY | {"periods": periods}},
    ):
        assert "periods_not_years" in warning_codes(api.answer(CALIBRATIONS, name="m", **fields))


@pytest.mark.parametrize("form", ["20{}1231", "20{}12", "311220{}", "Dec-{}", "{}"])
def test_a_lag_is_never_fitted_as_a_lead(api, form):
    api.answer(CALIBRATIONS, name="under", method="given", matrix=MATRIX, model={"rho": 0.1})
    periods, z = [form.format(year) for year in range(10, 22)], 0.3 * np.roll(Z, 1)
    z += 1e-4 * np.sin(np.arange(12))

    def request(step):
        macro = {"periods": periods[::step], "series": {"gdp": Z[::step].tolist()}}
        fields = {"name": "lagged", "method": "macro", "calibration": "under", "lags": [1]}
        return fields | {"macro": macro, "z": z[::step].tolist()}

    fit = api.answer(CALIBRATIONS, request(1))["fit"]
    assert fit["coefficients"]["gdp_lag1"] == pytest.approx(0.3, abs=1e-3)
    assert api.refusal(CALIBRATIONS, request(-1))["code"] == "periods_not_consecutive"


def test_belkin_takes_either_agency_s_spelling(api):
    def fitted(grades):
        given = {"history": HISTORY | {"grades": grades}, "matrix": MATRIX | {"grades": SP}}
        return api.answer(CALIBRATIONS, name="b", method="belkin", per_grade=True, **given)["model"]

    assert fitted(MOODYS) == fitted(SP)
    assert list(fitted(MOODYS)["rho"]) == SP[:-1]


def test_an_observation_may_be_in_either_spelling(api):
    observed = {"grades": MOODYS, "values": HISTORY["values"][0]}
    given = {"matrix": MATRIX | {"grades": SP}, "model": {"rho": 0.06}, "observed": observed}
    assert api.answer("/v1/implied", kind="z", **given)["z"] == pytest.approx([Z[0]], abs=1e-6)


def test_exits_of_the_observation_alone_do_not_move_z(api):
    rows = [[*(0.9 * np.array(row)), 0.1] for row in HISTORY["values"][0][:SIZE]]
    observed = {"grades": [*SP, "Paid"], "exit_grades": ["Paid"], "values": rows}
    given = {"matrix": MATRIX | {"grades": SP}, "model": {"rho": 0.06}, "observed": observed}
    assert api.answer("/v1/implied", kind="z", **given)["z"] == pytest.approx([Z[0]], abs=1e-6)


def test_models_are_compared_across_spellings(api):
    for name, grades in (("sp", SP), ("moodys", MOODYS)):
        matrix = MATRIX | {"grades": grades}
        api.answer(CALIBRATIONS, name=name, method="given", matrix=matrix, model={"rho": 0.1})
    models = [{"calibration": "sp"}, {"calibration": "moodys"}]
    answer = api.answer("/v1/comparisons", models=models, percentile=0.99, years=1)
    assert answer["cumulative_pd"][0] == answer["cumulative_pd"][1]
    assert "matrices_differ" not in warning_codes(answer)
