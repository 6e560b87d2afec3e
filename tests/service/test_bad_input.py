"""Each fault gets a problem that names its place and its remedy."""

import json

import numpy as np
import pytest

from tests.support.api import problem, running_app
from tests.support.data import THREE_STATES

T = np.array(THREE_STATES["values"])
STRESS = {"matrix": THREE_STATES, "model": {"rho": 0.12}, "z": -1}
PROJECTION = {"matrix": THREE_STATES, "model": {"rho": 0.12}, "years": 2}
JSON = {"content-type": "application/json"}


def assert_says(refusal, code, words):
    assert refusal["code"] == code
    assert [word for word in words if word not in refusal["detail"]] == [], refusal["detail"]


@pytest.mark.parametrize(
    ("matrix", "code", "words"),
    [
        ({"values": [[0.9, 0.08, 0.01], T[1].tolist()]}, "row_sum", ["Row A", "0.99", "repair"]),
        ({"values": T.T.tolist()}, "transposed", ["Transpose"]),
        ({"values": T.T[:, :2].tolist()}, "transposed", ["Transpose"]),
        ({"values": [T[0].tolist(), [0.1, 0.9]]}, "wrong_shape", ["Row 2", "2 cells"]),
        ({"values": [[0.9, 0.12, -0.02], T[1].tolist()]}, "invalid_cell", ["A to D", "negative"]),
        ({"values": [[900, 80, 20], [100, 800, 100]]}, "unknown_unit", ["counts"]),
        ({"values": [[0, 0, 0], T[1].tolist()]}, "empty_row", ["Row A"]),
        (
            {"grades": ["D", "B", "A"], "values": T[::-1, ::-1].tolist()},
            "default_not_absorbing",
            ["last row is not absorbing"],
        ),
        (
            {"grades": ["A", "B"], "values": [[0.9, 0.1], [0.1, 0.9]]},
            "default_not_absorbing",
            ["last row is not absorbing", "cures"],
        ),
        ({"grades": ["A", "A", "D"]}, "duplicate_label", ["A"]),
        ({"grades": ["A", "AA", "D"]}, "grades_out_of_order", ["A before AA"]),
        ({"grades": ["AA", "BBB", "CCC"]}, "default_column_missing", ["CCC"]),
        ({"grades": ["A", "Default", "Prepaid"]}, "ambiguous_default", ["exit_grades"]),
        ({"exit_grades": ["X"]}, "unknown_grade", ["exit_grades", "X"]),
    ],
)
def test_bad_matrices(api, matrix, code, words):
    assert_says(api.refusal("/v1/stress", STRESS, matrix=THREE_STATES | matrix), code, words)


@pytest.mark.parametrize("text", ["NaN", "null", "true", "1e999", "-Infinity", '"0.1"', "9" * 400])
@pytest.mark.parametrize(
    ("number", "field"), [("0.08", "matrix.values[0][1]"), ("0.12", "model.rho"), ("-1", "z")]
)
def test_what_is_no_finite_number(api, text, number, field):
    body = json.dumps(STRESS).replace(number, text)
    assert field in problem(api.post("/v1/stress", content=body, headers=JSON))["detail"]


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"z": None, "percentile": 0}, "invalid_request", ["percentile"]),
        ({"z": None, "percentile": 1}, "invalid_request", ["percentile"]),
        ({"z": None, "percentile": [0.5, 99.5]}, "invalid_request", ["percentile[1]", "0.995"]),
        ({"percentile": 0.99}, "invalid_request", ["exactly one", "z and percentile"]),
        ({"z": -100}, "z_out_of_range", ["-100"]),
        ({"month": 3}, "invalid_request", ["month: is not a known field"]),
        ({"months": 1.5}, "invalid_request", ["months"]),
        ({"model": {"rho": 1}}, "invalid_request", ["model.rho", "less than 1"]),
        ({"model": {"rho": {"A": 0.1}}}, "missing_grade", ["model.rho", "B"]),
        ({"model": {"rho": 0.1, "link": "student_t"}}, "invalid_request", ["df"]),
        ({"model": {"rho": 0.1, "df": 4}}, "invalid_request", ["student_t"]),
        ({"calibration": "other"}, "invalid_request", ["matrix and calibration"]),
        ({"z": None, "sample": {"count": 5}, "months": 24}, "invalid_request", ["projections"]),
        ({"z": None, "sample": {"count": 5}, "months": 1}, "invalid_request", ["factor_period"]),
        ({"months": 24, "factor_period": "step"}, "invalid_factor_period", ["24"]),
        ({"z": None, "z_by_grade": {"A": [1, 2], "B": [1, 2, 3]}}, "wrong_shape", ["z_by_grade"]),
    ],
)
def test_bad_stress_requests(api, fields, code, words):
    assert_says(api.refusal("/v1/stress", STRESS | fields), code, words)


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"scenarios": [{"z": [1], "weight": 0.6}] * 2}, "invalid_weights", ["1.2"]),
        ({"scenarios": [{"z": [1], "weight": 1}, {"z": [0]}]}, "invalid_request", ["scenarios[1]"]),
        ({"scenarios": [{"z": [], "weight": 0.5, "name": "x"}] * 2}, "duplicate_label", ["x"]),
        ({"z_paths": [[1], [1, 2, 3]]}, "path_too_long", ["Scenario 2", "years"]),
        ({"z_paths": [[1], [1, None]]}, "invalid_request", ["z_paths[1][1]"]),
        ({"z_paths": [[1]], "step_months": 2}, "invalid_request", ["12, 6, 3 or 1"]),
        ({"z_paths": [[1]], "step_months": True}, "invalid_request", ["step_months"]),
        ({"z_paths": [[1]], "reversion": {"kind": "ar1"}}, "invalid_request", ["reversion.phi"]),
        ({"z_paths": [[1]], "exposures": {"A": 0}}, "invalid_exposures", ["above 0"]),
        ({"z_paths": [[1]], "exposures": {"A": 1}, "stages": {"A": 1}}, "missing_grade", ["B"]),
    ],
)
def test_bad_projections(api, fields, code, words):
    assert_says(api.refusal("/v1/projections", PROJECTION | fields), code, words)


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (b"", "invalid_json", ["line 1"]),
        (b'{"z": 1,\n}', "invalid_json", ["line"]),
        (b'{"z": "\xff"}', "invalid_json", ["UTF-8"]),
        (b'{"z": 1, "z": 2}', "duplicate_field", ['"z"']),
    ],
)
def test_unreadable_bodies(api, body, code, words):
    assert_says(problem(api.post("/v1/stress", content=body, headers=JSON), 400), code, words)


def test_other_faults_of_http(api):
    assert "Content-Type" in problem(api.post("/v1/stress", data={"z": 1}), 400)["detail"]
    assert problem(api.get("/v1/stress"), 405)["code"] == "method_not_allowed"
    assert "/docs" in problem(api.get("/v1/nothing"), 404)["detail"]
    response = api.post("/v1/stress", json=STRESS, headers={"accept": "image/png"})
    assert "application/json" in problem(response, 406)["detail"]


@pytest.mark.parametrize(
    ("path", "body", "setting"),
    [
        ("/v1/stress", STRESS | {"z": None, "sample": {"count": 10**9}}, "ANSWER_NUMBERS"),
        ("/v1/stress", STRESS | {"months": 1201}, "YEARS"),
        ("/v1/projections", PROJECTION | {"z_paths": [[]], "years": 101}, "YEARS"),
        (
            "/v1/horizons",
            {"matrix": {"grades": [*map(str, range(65))], "values": [[1]]}, "months": 1},
            "GRADES",
        ),
    ],
)
def test_a_limit_names_its_setting(api, path, body, setting):
    assert f"RATINGSHIFT_MAX_{setting}" in api.refusal(path, body, status=413)["detail"]


def test_limits_are_settings(sqlite_url):
    with running_app(sqlite_url, max_years=1) as api:
        assert api.refusal("/v1/stress", STRESS, months=13, status=413)["code"] == "too_many_years"
