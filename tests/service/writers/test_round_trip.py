"""An exported matrix imports to the same numbers."""

import pytest

from service.writers.formats import CSV, WORKBOOK
from tests.support.exports import export

ROWS = [[0.7, 0.2, 0.06, 0.04], [0.1, 0.7, 0.15, 0.05], [0.02, 0.18, 0.6, 0.2]]
LABELS = [
    ["=1+1", "+A", "-B", "@D"],
    ["'A", 'a,"b"', "c;d", "''D"],
    ["1", "2", "3", "4"],
    ["Très bon", "良", "<r>&</r>", "Défaut"],
    ["01", "02", "_x0041_", "D"],
]
SPECIAL = {
    "grades": ["Stage 1", "Stage 2", "Stage 3", "Repaid, early", "Sold"],
    "values": [[0.9, 0.05, 0.01, 0.03, 0.01], [0.2, 0.6, 0.1, 0.04, 0.06], [0.01, 0.09, 0.9, 0, 0]],
    "exit_grades": ["Repaid, early", "Sold"],
    "cures": "keep",
    "months": 3,
}


def imported(api, response, **options):
    """The matrix as the service would use it."""
    read = api.post("/v1/imports/matrix", content=response.content, params=options)
    assert read.is_success, read.text
    return api.answer("/v1/transforms", matrix=read.json()["matrix"], steps=[])["matrix"]


@pytest.fixture(params=[CSV, WORKBOOK], ids=["csv", "xlsx"])
def form(request):
    return request.param


@pytest.mark.parametrize("grades", LABELS, ids=" ".join)
def test_labels_and_numbers(api, form, grades):
    body = {"matrix": {"grades": grades, "values": ROWS}, "model": {"rho": 0.3}, "z": -5}
    matrix = imported(api, export(api, form, "/v1/stress", body))
    assert matrix["grades"] == grades
    assert [matrix["values"]] == api.answer("/v1/stress", body)["matrices"]


def test_a_stored_matrix(api, form):
    path = "/v1/matrices/moodys-1920-2011"
    assert imported(api, export(api, form, path)) == api.get(path).json()["matrix"]


def test_a_root_beside_its_generator_and_error(api, form):
    body = {"matrix": "sp-1981-2018", "months": 1, "root_method": "weighted"}
    matrix = imported(
        api, export(api, form, "/v1/horizons", body), **({"months": 1} if form is CSV else {})
    )
    assert (matrix["values"], matrix["months"]) == (api.answer("/v1/horizons", body)["values"], 1)


def test_period_exits_and_cures(api, form):
    body = {"matrix": SPECIAL, "steps": [{"op": "floor_pd", "pd": 1 / 30}]}
    options = {name: SPECIAL[name] for name in ("months", "exit_grades", "cures") if form is CSV}
    matrix = imported(api, export(api, form, "/v1/transforms", body), **options)
    assert matrix == api.answer("/v1/transforms", body)["matrix"]
