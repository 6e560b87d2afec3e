"""What is exported imports to the same numbers."""

import pytest

from service.writers.formats import CSV, FORMATS, WORKBOOK
from tests.support.data import THREE_STATES
from tests.support.files import imported

ODD = {
    "grades": ["=1+1", "'B, or; so", "-Lost", "Sold"],
    "values": [[0.8, 0.1, 0.03, 0.07], [0.1, 0.7, 0.15, 0.05], [0, 0.25, 0.75, 0]],
    "months": 3,
    "exit_grades": ["Sold"],
    "cures": "keep",
}


def exported(api, path, form, **body):
    response = api.post(path, json=body, headers={"accept": form.media_type})
    assert response.is_success, response.text
    return response.content


@pytest.mark.parametrize("form", FORMATS, ids=lambda form: form.extension)
@pytest.mark.parametrize("matrix", ["sp-1981-2018", ODD], ids=["published", "odd"])
@pytest.mark.parametrize("route", ["stress", "horizons"])
def test_a_matrix(api, form, matrix, route):
    body = {"matrix": matrix, "months": 24} | (
        {"model": {"rho": 0.2}, "z": -2} if route == "stress" else {}
    )
    answer = api.answer(f"/v1/{route}", body)
    # A CSV file has only the table and its period, so the rest goes in the query.
    options = {"exit_grades": "Sold", "cures": "keep"} if form is CSV and matrix is ODD else {}
    found = imported(api, "matrix", exported(api, f"/v1/{route}", form, **body), **options)
    assert found["matrix"]["values"] == (answer.get("values") or answer["matrices"][0])
    for name in ("grades", "months", "default_grade", "exit_grades"):
        assert found["matrix"][name] == answer[name]


@pytest.mark.parametrize("form", FORMATS, ids=lambda form: form.extension)
@pytest.mark.parametrize(
    "grades",
    [["A", "B", "D"], ["Good", "Average", "D"], ["1.5", "2.5", "9.5"], ["To A", "B*", "D"]],
)
def test_an_import_itself(api, form, grades):
    matrix = THREE_STATES | {"grades": grades}
    found = imported(api, "matrix", exported(api, "/v1/imports/matrix", form, **matrix))["matrix"]
    assert {name: found[name] for name in matrix} == matrix


@pytest.mark.parametrize("form", FORMATS, ids=lambda form: form.extension)
def test_a_stored_matrix(api, form):
    matrix = THREE_STATES | {"months": 36}
    api.answer("/v1/matrices", name=f"stored-{form.extension}", matrix=matrix)
    file = api.get(f"/v1/matrices/stored-{form.extension}", headers={"accept": form.media_type})
    found = imported(api, "matrix", file.content)["matrix"]
    assert {name: found[name] for name in matrix} == matrix


@pytest.mark.parametrize(
    ("months", "corner"), [(1, b"from (1 month)"), (12, b"from"), (36, b"from (36 months)")]
)
def test_the_corner_cell_of_csv_has_the_period(api, months, corner):
    file = exported(api, "/v1/horizons", CSV, matrix=THREE_STATES, months=months)
    assert file.startswith(corner + b",A,B,D")
    assert imported(api, "matrix", file)["matrix"]["months"] == months


def test_one_of_several_severities_keeps_its_period(api):
    body = {"matrix": THREE_STATES, "model": {"rho": 0.2}, "z": [-2, 1], "months": 3}
    file = exported(api, "/v1/stress", CSV, **body)
    found = imported(api, "matrix", file, segment=2)["matrix"]
    assert (found["months"], found["values"]) == (3, api.answer("/v1/stress", body)["matrices"][1])


@pytest.mark.parametrize("form", [CSV, WORKBOOK], ids=lambda form: form.extension)
def test_pd_curves(api, form):
    body = {"matrix": THREE_STATES, "model": {"rho": 0}, "years": 3, "scenarios": [{"z": []}]}
    file = exported(api, "/v1/projections", form, **body)
    options = {"segment": "weighted"} if form is CSV else {}
    curves = imported(api, "curves", file, **options)["curves"]
    assert curves["cumulative_pd"][0] == pytest.approx([0.02, 0.046, 0.07596])
