"""The papers' stressed matrices and roots, each within the rounding of its print."""

import numpy as np
import pytest

from tests.support.data import assert_close, reference

WITZANY, SHARPE, BELKIN = reference("witzany"), reference("sharpe"), reference("belkin")
YAVIN = reference("yavin")["prepared"]
TABLE_19 = {"grades": YAVIN["grades"], "values": YAVIN["annual_table_19"]}


@pytest.mark.parametrize(("table", "months"), [("stressed_1y", 12), ("stressed_3y", 36)])
def test_witzany_tables_3_and_4(api, table, months):
    answer = api.answer(
        "/v1/stress", matrix="moodys-1920-2011", model={"rho": 0.08}, percentile=0.99, months=months
    )
    assert_close(answer["matrices"][0], WITZANY[table]["values"], WITZANY[table]["tolerance"])


@pytest.mark.parametrize("case", WITZANY["baa_3y_weighted_pd"]["cases"])
def test_witzany_ifrs9_example(api, case):
    model = {key: case[key] for key in ("link", "rho", "df", "thresholds") if key in case}
    if isinstance(case["rho"], list):
        model["rho"] = dict(zip(WITZANY["grades"][:-1], case["rho"], strict=True))
    scenarios = [
        {"z": [z] * 3, "weight": weight}
        for z, weight in zip(case["z"], (0.5, 0.25, 0.25), strict=True)
    ]
    answer = api.answer(
        "/v1/projections", matrix="moodys-1920-2011", model=model, scenarios=scenarios, years=3
    )
    baa = answer["weighted"]["cumulative_pd"][-1][answer["grades"].index("Baa")]
    assert_close(baa, case["computed"], 1e-7)
    if case["published"]:
        assert_close(baa, case["published"], 2.5e-4)


@pytest.mark.parametrize(
    ("rho", "table"), [(0.08, "rho_0.08_table_10"), (0.3, "rho_0.30_table_11")]
)
def test_sharpe_tables_10_and_11(api, rho, table):
    published = SHARPE["vasicek_995"]
    answer = api.answer("/v1/stress", matrix="sp-1981-2018", model={"rho": rho}, percentile=0.995)
    assert_close(answer["matrices"][0][:-1], published[table], published["tolerance"])
    assert_close(answer["pd"][0], np.array(published[table])[:, -1], published["tolerance_of_pd"])


@pytest.mark.parametrize("z", BELKIN["stressed"])
def test_belkin_stressed_matrices(api, z):
    matrix = {"grades": BELKIN["grades"], "values": BELKIN["average"]}
    answer = api.answer("/v1/stress", matrix=matrix, model={"rho": BELKIN["rho"]}, z=float(z))
    assert_close(answer["matrices"][0][:-1], BELKIN["stressed"][z], BELKIN["tolerance"])


def monthly(api, method):
    return api.answer("/v1/horizons", matrix=TABLE_19, months=1, root_method=method)


def test_yavin_weighted_generator_tables_28_29_and_35(api):
    answer = monthly(api, "weighted")
    assert_close(answer["generator"], YAVIN["weighted_generator_table_28"], 1e-6)
    assert_close(answer["values"], YAVIN["monthly_weighted_table_29"], 1e-6)
    for norm, size in YAVIN["weighted_error_table_35"].items():
        assert_close(answer["root"]["error"][norm], size, 1e-6)


def test_yavin_qom_table_30(api):
    assert_close(monthly(api, "qom")["values"], YAVIN["monthly_qom_table_30"], 1e-6)


@pytest.mark.parametrize("method", ["qom", "closest"])
def test_frobenius_errors_on_yavin_table_19(api, method):
    error = monthly(api, method)["root"]["error"]
    assert_close(error["frobenius"], YAVIN["computed_frobenius"][method], 1e-6)


def test_pd_preserving_meets_every_pd_of_yavin_table_19(api):
    answer = monthly(api, "pd_preserving")
    error = np.linalg.matrix_power(answer["values"], 12) - YAVIN["annual_table_19"]
    assert_close(error[:, -1], 0, 1e-10)
    assert np.linalg.norm(error) <= 0.0063
    assert_close(answer["root"]["error_by_cell"], error, 1e-14)


def test_kreinin_and_sidelnikova_errors(api):
    published = reference("generators")["qog"]
    matrix = {"grades": published["grades"], "values": published["values"], "repair": "diagonal"}
    answer = api.answer("/v1/horizons", matrix=matrix, months=1, root_method="qog")
    errors = np.abs(answer["root"]["error_by_cell"])
    assert errors.max() == pytest.approx(published["max_abs_error"], rel=0.01)
    assert errors.mean() == pytest.approx(published["mean_abs_error"], rel=0.01)
