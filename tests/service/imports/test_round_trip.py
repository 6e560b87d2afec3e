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
    # A CSV file has only the table, so the rest goes in the query.
    options = {"months": 24} if form is CSV else {}
    if form is CSV and matrix is ODD:
        options |= {"exit_grades": "Sold", "cures": "keep"}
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


@pytest.mark.parametrize("form", [CSV, WORKBOOK], ids=lambda form: form.extension)
def test_pd_curves(api, form):
    body = {"matrix": THREE_STATES, "model": {"rho": 0}, "years": 3, "scenarios": [{"z": []}]}
    file = exported(api, "/v1/projections", form, **body)
    options = {"segment": "weighted"} if form is CSV else {}
    curves = imported(api, "curves", file, **options)["curves"]
    assert curves["cumulative_pd"][0] == pytest.approx([0.02, 0.046, 0.07596])
