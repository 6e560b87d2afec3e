import numpy as np
import pytest
from scipy import special

from service.writers.formats import FORMATS
from tests.support.api import warning_codes
from tests.support.data import THREE_STATES, assert_close, reference
from tests.support.histories import AVERAGE, MATRIX, history_of, probit_rows, standardised

FLAT = {"name": "flat", "model": {"rho": 0.1}}
BODY = {"matrix": MATRIX, "models": [FLAT], "percentile": 0.99, "years": 3}
SCENARIOS = [{"name": "down", "weight": 0.3, "z": [-1.5, -1]}, {"weight": 0.7, "z": [0.5]}]
Z = standardised(20, seed=2)


@pytest.fixture(scope="module")
def stored(api):
    history = history_of(probit_rows(Z, 0.1))
    for method in ("belkin", "bootstrap"):
        api.answer("/v1/calibrations", name=f"compared-{method}", method=method, history=history)
    return [{"calibration": f"compared-{method}"} for method in ("belkin", "bootstrap")]


def powers(rows):
    matrix = np.vstack([rows, [0, 0, 0, 1]])
    return [np.linalg.matrix_power(matrix, years)[:-1, -1] for years in (1, 2, 3)]


def test_witzanys_logit_by_grade_is_5_9_times_flat_probit(api):
    paper = reference("witzany")
    cases = paper["baa_3y_weighted_pd"]["cases"]
    by_grade = dict(zip(paper["grades"], cases[4]["rho"], strict=False))
    models = [
        {"model": {"rho": cases[0]["rho"]}},
        {"name": "logit", "model": {"link": "logit", "rho": by_grade, "thresholds": "link"}},
    ]
    answer = api.answer("/v1/comparisons", BODY, matrix="moodys-1920-2011", models=models)
    assert_close(answer["weighted"]["ratio"][1][2][answer["from_grades"].index("Baa")], 5.9, 0.05)
    assert answer["weighted"]["ratio"][1][0][0] is None  # Aaa has no one-year PD
    assert answer["models"] == ["1", "logit"]
    messages = {warning["code"]: warning["message"] for warning in answer["warnings"]}
    assert messages.keys() == {"link_thresholds", "z_held"}
    assert messages["link_thresholds"].startswith("logit: ")


def test_sensitivity_to_rho_and_horizon(api):
    answer = api.answer("/v1/comparisons", BODY, rhos=[0, 0.1, 0.3])
    expected = [powers(probit_rows(special.ndtri(0.01), rho)[0]) for rho in (0, 0.1, 0.3)]
    assert_close(answer["sensitivity"]["cumulative_pd"], [expected], 1e-12)
    assert_close(answer["cumulative_pd"], [[expected[1]]], 1e-12)
    assert_close(answer["unstressed_cumulative_pd"], [powers(AVERAGE)], 1e-12)
    assert answer["months"] == [12, 24, 36]


def test_any_calibration_gives_its_own_projection(api, stored):
    shared = {"scenarios": SCENARIOS, "years": 4, "reversion": {"kind": "ar1", "phi": 0.5}}
    answer = api.answer(
        "/v1/comparisons", shared, matrix=MATRIX, models=[FLAT, *stored], rhos=[0.2]
    )
    inputs = [{"matrix": MATRIX, "model": FLAT["model"]}, *stored]
    alone = [api.answer("/v1/projections", shared | given) for given in inputs]
    weighted = [projection["weighted"]["cumulative_pd"] for projection in alone]
    assert answer["cumulative_pd"] == [projection["cumulative_pd"] for projection in alone]
    assert answer["weighted"]["cumulative_pd"] == weighted
    assert answer["weighted"]["highest"] == np.max(weighted, axis=0).tolist()
    assert answer["sensitivity"]["models"] == ["flat", "compared-belkin"]
    assert {"no_rho", "matrices_differ"} <= warning_codes(answer)
    assert answer["provenance"]["references"]["models[2].calibration"] == "compared-bootstrap@1"


def test_one_link_turns_macro_paths_into_z_for_all(api, stored):
    macro = {
        "periods": list(range(1990, 2010)),
        "series": {"x": (Z + standardised(20, 9)).tolist()},
    }
    api.answer("/v1/calibrations", stored[0], name="compared-macro", method="macro", macro=macro)
    shared = {"calibration": "compared-macro", "scenarios": [{"macro": {"x": [-1, 0]}}], "years": 2}
    answer = api.answer("/v1/comparisons", shared, models=[*stored, FLAT])
    assert answer["cumulative_pd"][0] == api.answer("/v1/projections", shared)["cumulative_pd"]


@pytest.mark.parametrize("accept", [form.media_type for form in FORMATS])
def test_other_formats(api, accept):
    response = api.post("/v1/comparisons", json=BODY | {"rhos": [0.2]}, headers={"accept": accept})
    assert (response.status_code, response.headers["content-type"].split(";")[0]) == (
        200,
        accept.split(";")[0],
    )


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"models": [FLAT, FLAT]}, "duplicate_label"),
        ({"matrix": None}, "invalid_request"),
        ({"models": [{"calibration": "compared-belkin"}]}, "invalid_request"),
        (
            {"matrix": THREE_STATES, "models": [FLAT, {"calibration": "compared-belkin"}]},
            "grades_do_not_match",
        ),
        ({"percentile": None, "scenarios": SCENARIOS[:1]}, "invalid_weights"),
        ({"percentile": None, "scenarios": [{"macro": {"x": [1]}}]}, "no_macro_link"),
    ],
)
def test_refusals(api, stored, fields, code):
    assert api.refusal("/v1/comparisons", BODY | fields)["code"] == code


def test_the_work_is_bounded(api):
    many = {"models": [{"model": {"rho": 0.1}}] * 100, "rhos": [0.1] * 200, "years": 100}
    refusal = api.refusal(
        "/v1/comparisons", BODY | many, reversion={"kind": "ar1", "phi": 0.5}, status=413
    )
    assert refusal["code"] == "too_many_computed_cells"
