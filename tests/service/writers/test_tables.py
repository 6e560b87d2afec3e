"""CSV, workbooks and Arrow hold the numbers of the JSON answer, under the right labels."""

import io
import json

import numpy as np
import pandas as pd
import pyarrow
import pytest

from service.errors import TooLargeError
from service.writers import formats, tables
from service.writers import workbook as workbook_writer
from service.writers.formats import ARROW_FILE, ARROW_STREAM, CSV, FORMATS, WORKBOOK
from tests.support.api import problem
from tests.support.data import THREE_STATES
from tests.support.exports import arrow_table, csv_rows, export, sheet_rows, workbook

STRESS = {"matrix": THREE_STATES, "model": {"rho": 0.12}}
PROJECTION = STRESS | {
    "years": 2,
    "step_months": 6,
    "scenarios": [
        {"name": "base", "weight": 0.7, "z": [0]},
        {"name": "bad", "weight": 0.3, "z": [-2]},
    ],
}
RISKY_LABELS = ["=1+1", "+A", "-B", "@C", "'E", 'a,"b";c', "<r><t>&</t></r>", "{=1}", "007", "D"]


def frame(api, path, body=None):
    content = io.BytesIO(export(api, CSV, path, body).content)
    return pd.read_csv(content)


def labelled(grades, values):
    return [["from", *grades], *([grade, *row] for grade, row in zip(grades, values, strict=True))]


def test_a_stored_matrix_is_a_plain_square(api):
    api.answer("/v1/matrices", name="exported", matrix=THREE_STATES)
    text = export(api, CSV, "/v1/matrices/exported").text
    assert text == "from,A,B,D\nA,0.9,0.08,0.02\nB,0.1,0.8,0.1\nD,0,0,1\n"


def test_a_stored_calibration_has_its_model_in_the_workbook(api):
    api.answer("/v1/calibrations", STRESS, name="exported", method="given")
    book = workbook(api, "/v1/calibrations/exported")
    assert book.sheetnames == ["matrix", "details", "provenance", "warnings"]
    assert sheet_rows(book["matrix"]) == labelled(**THREE_STATES)
    assert [row[-2] for row in book["details"].values if row[0] == "model.rho"] == [0.12]
    assert dict(book["provenance"].values)["ref"] == "exported@1"


def test_every_digit_is_kept(api):
    body = {"matrix": "sp-1981-2018", "model": {"rho": 0.2}, "z": -2}
    answer = api.answer("/v1/stress", body)
    (values,) = answer["matrices"]
    assert any(float(f"{cell:.16g}") != cell for row in values for cell in row)
    rows = csv_rows(api, "/v1/stress", body)
    assert [list(map(float, row[1:])) for row in rows[1:]] == values
    first = workbook(api, "/v1/stress", body).worksheets[0]
    assert sheet_rows(first) == labelled(answer["grades"], values)
    table = arrow_table(api, "/v1/stress", body)
    assert table.column_names[:4] == ["scenario", "z", "percentile", "from"]
    assert table.to_pandas()[answer["grades"]].to_numpy().tolist() == values


def test_several_matrices_are_stacked(api):
    body = STRESS | {"z": [-2, 1]}
    answer, found = api.answer("/v1/stress", body), frame(api, "/v1/stress", body)
    assert found["scenario"].tolist() == [1, 1, 1, 2, 2, 2]
    assert found["z"].tolist() == [-2, -2, -2, 1, 1, 1]
    assert found["from"].tolist() == ["A", "B", "D"] * 2
    assert found[["A", "B", "D"]].to_numpy().reshape(2, 3, 3).tolist() == answer["matrices"]
    assert [row[3:] for row in sheet_rows(workbook(api, "/v1/stress", body)["pd"])] == [
        ["A", "B"],
        *answer["pd"],
    ]


def test_each_row_has_its_own_z(api):
    body = STRESS | {"z_by_grade": {"A": [-1, 0.5], "B": [-2, 2]}}
    assert arrow_table(api, "/v1/stress", body)["z"].to_pylist() == [-1, -2, None, 0.5, 2, None]
    assert sheet_rows(workbook(api, "/v1/stress", body)["z_by_grade"])[2] == [2, 0.5, 2]


def test_curves_have_a_row_for_each_scenario_step_and_grade(api):
    body = PROJECTION | {"include": ["cumulative_pd", "matrices"]}
    answer, found = api.answer("/v1/projections", body), frame(api, "/v1/projections", body)
    rows = found.set_index(["scenario", "months", "from"])
    assert len(rows) == 3 * 4 * 2
    bad, weighted = rows.loc["bad", 18, "B"], rows.loc["weighted", 18, "B"]
    assert bad["weight"] == 0.3
    assert bad["cumulative_pd"] == answer["cumulative_pd"][1][2][1]
    assert bad["matrices.A"] == answer["matrices"][1][2][1][0]
    assert weighted["marginal_pd"] == answer["weighted"]["marginal_pd"][2][1]
    assert np.isnan([bad["marginal_pd"], weighted["weight"], weighted["matrices.A"]]).all()
    typed = arrow_table(api, "/v1/projections", body).to_pandas()
    pd.testing.assert_frame_equal(typed, found, check_exact=True)


def test_weighted_curves_alone_and_a_scenario_of_that_name(api):
    assert {*frame(api, "/v1/projections", PROJECTION | {"include": []})["scenario"]} == {
        "weighted"
    }
    body = PROJECTION | {"scenarios": [{"name": "weighted", "z": [0]}]}
    assert {*frame(api, "/v1/projections", body)["scenario"]} == {"weighted", "(weighted)"}


def test_a_projection_s_workbook(api):
    body = PROJECTION | {
        "include": ["survival", "matrices", "cumulative_matrices"],
        "exposures": {"A": 3, "B": 1},
        "stages": {"A": 1, "B": 2},
    }
    answer, book = api.answer("/v1/projections", body), workbook(api, "/v1/projections", body)
    weighted = answer["weighted"]
    assert sheet_rows(book.worksheets[0])[0] == ["months", "A", "B"]
    assert sheet_rows(book.worksheets[0])[2] == [12, *weighted["cumulative_pd"][1]]
    assert sheet_rows(book["matrices"])[-2] == ["bad", 0.3, 24, "B", *answer["matrices"][1][3][1]]
    last = weighted["cumulative_matrices"][3][0]
    assert sheet_rows(book["cumulative_matrices"])[-3] == ["weighted", None, 24, "A", *last]
    header, *_, row = sheet_rows(book["portfolio"])
    assert row[header.index("stage_rates.1.2")] == weighted["portfolio"]["stage_rates"][3][0][1]


def test_infinite_thresholds(api):
    body = {"matrix": {"grades": ["A", "B", "D"], "values": [[0.5, 0.5, 0], [0, 0.5, 0.5]]}}
    assert csv_rows(api, "/v1/thresholds", body)[1] == ["A", "Infinity", "0", "-Infinity"]
    first = workbook(api, "/v1/thresholds", body).worksheets[0]
    assert sheet_rows(first)[1] == ["A", "Infinity", 0, "-Infinity"]
    assert arrow_table(api, "/v1/thresholds", body)["D"].to_pylist() == [-np.inf, 0]


def test_provenance_and_warnings_go_with_every_format(api):
    matrix = {
        "grades": ["A", "D", "Prepaid"],
        "values": [[0.9, 0.02, 0.079], [0.1, 0.9, 0]],
        "exit_grades": ["Prepaid"],
        "cures": "keep",
    }
    body = {"matrix": matrix, "months": 3, "root_method": "qog"}
    answer, book = api.answer("/v1/horizons", body), workbook(api, "/v1/horizons", body)
    digest = answer["provenance"]["input_hash"]
    headers = export(api, CSV, "/v1/horizons", body).headers
    assert headers["ratingshift-warnings"] == "rows_repaired, cures_kept"
    assert (headers["ratingshift-input-hash"], headers["ratingshift-months"]) == (digest, "3")

    stated = {"months": 3, "default_grade": "D", "cures": "keep", "input_hash": digest}
    assert dict(book["provenance"].values).items() >= stated.items()
    assert sheet_rows(book["warnings"])[1:] == [[*w.values()] for w in answer["warnings"]]
    assert sheet_rows(book["generator"]) == labelled(answer["grades"], answer["generator"])

    table = pyarrow.ipc.open_file(export(api, ARROW_FILE, "/v1/horizons", body).content)
    about = {name.decode(): json.loads(text) for name, text in table.schema.metadata.items()}
    assert (about["warnings"], about["provenance"]) == (answer["warnings"], answer["provenance"])


@pytest.mark.parametrize("cells_in_memory", [0, 1000])
def test_labels_stay_text(api, monkeypatch, cells_in_memory):
    monkeypatch.setattr(workbook_writer, "_CELLS_IN_MEMORY", cells_in_memory)
    body = {"matrix": {"grades": RISKY_LABELS, "values": [[0.1] * 10] * 9}, "months": 12}
    guarded = [f"'{label}" for label in RISKY_LABELS[:5]] + RISKY_LABELS[5:]
    rows = csv_rows(api, "/v1/horizons", body)
    assert rows[0][1:] == [row[0] for row in rows[1:]] == guarded
    sheet = workbook(api, "/v1/horizons", body).worksheets[0]
    for cells in (sheet[1][1:], sheet["A"][1:]):
        assert [(cell.value, cell.data_type) for cell in cells] == [(g, "s") for g in RISKY_LABELS]
    assert (sheet["B2"].number_format, sheet["B2"].font.b, sheet["C2"].font.b) == (
        "0.0000%",
        True,
        False,
    )


@pytest.mark.parametrize("form", FORMATS, ids=lambda form: form.extension)
def test_the_same_request_gives_the_same_bytes(api, form):
    first, second = (export(api, form, "/v1/projections", PROJECTION).content for _ in "12")
    assert first == second


def test_any_answer_is_listed_value_by_value():
    answer = {
        "matrix": "a reference",
        "fit": {"z": np.array([[0.5], [np.inf]]), "ok": np.True_},
        "rows": [{"grade": "=A", "size": np.int64(3)}, None],
        "empty": [],
    }
    assert CSV.write(answer).decode().splitlines() == [
        "field,index_1,index_2,value,text",
        "matrix,,,,a reference",
        "fit.z,0,0,0.5,",
        "fit.z,1,0,Infinity,",
        "fit.ok,,,,true",
        "rows.grade,0,,,'=A",
        "rows.size,0,,3,",
        "rows,1,,,",
    ]
    for form in (WORKBOOK, ARROW_STREAM, CSV):
        assert form.write(answer) != form.write({})


def test_a_long_warning_runs_on_and_is_not_cut():
    content = WORKBOOK.write({"warnings": [{"code": "long", "message": "x" * 70_000}]})
    sheet = pd.read_excel(io.BytesIO(content), "warnings", header=None, engine="calamine")
    assert "".join(sheet.iloc[1, 1:]) == "x" * 70_000


@pytest.mark.parametrize(
    ("limit", "code"), [("SHEET_ROWS", "too_many_rows"), ("MOST_CELLS", "too_many_cells")]
)
def test_what_a_workbook_cannot_hold_is_refused(api, monkeypatch, limit, code):
    monkeypatch.setattr(workbook_writer, limit, 299)
    body = STRESS | {"sample": {"count": 100}}
    response = api.post("/v1/stress", json=body, headers={"accept": WORKBOOK.media_type})
    assert problem(response, 413)["code"] == code


def test_a_table_written_in_pieces_is_whole(api):
    body = STRESS | {"sample": {"count": 2500}}
    found = frame(api, "/v1/stress", body)[["A", "B", "D"]].to_numpy()
    assert found.reshape(-1, 3, 3).tolist() == api.answer("/v1/stress", body)["matrices"]


def test_a_listing_is_bounded(monkeypatch):
    monkeypatch.setattr(tables, "SHEET_ROWS", 10)
    with pytest.raises(TooLargeError, match="npz"):
        CSV.write({"values": np.broadcast_to(0.0, (10**6, 10**6))})


def test_arrow_without_its_extra(api, monkeypatch):
    monkeypatch.setattr(formats, "has_arrow", lambda: False)
    path, arrow = "/v1/matrices/sp-1981-2018", f"{ARROW_STREAM.media_type};q=0.93"
    assert "ratingshift[arrow]" in problem(api.get(path, headers={"accept": arrow}), 406)["detail"]
    fallback = api.get(path, headers={"accept": f"{arrow}, text/csv;q=0.1"})
    assert fallback.text.startswith("from,AAA")
