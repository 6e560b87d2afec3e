"""Records in files, with options in the query."""

import io

import pandas as pd
import pytest

from api_schemas.histories import History
from service.limits import Limits
from service.operations.history_input import inline_history
from tests.support.api import problem, warning_codes
from tests.support.data import assert_close, public_data
from tests.support.rating_records import RATINGS, as_csv, records

ROWS = [
    ("007", "2019-12-31", "A+"),
    ("7", "2019-12-31", "B"),
    ("1E3", "2019-12-31", "B"),
    ("1000", "2019-12-31", "A+"),
    ("NA", "2019-12-31", "B"),
    ("007", "2020-05-04", "B"),
    ("NA", "2020-12-31", "D"),
]
COUNTS = [[1, 1, 0], [0, 2, 1], [0, 0, 0]]


@pytest.fixture
def upload(api):
    def send(content, **query):
        response = api.post(RATINGS, content=content, params=query)
        assert response.is_success, response.text
        return response.json()

    return send


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_each_kind_of_file_gives_what_json_gives(api, upload, writer):
    table = pd.DataFrame(ROWS, columns=["Customer ID", "Rating date", "Grade"])
    file = io.BytesIO()
    getattr(table.astype({"Rating date": "datetime64[s]"}), writer)(file, index=False)
    answer = upload(file.getvalue(), grades="A+,B,D")
    assert answer["counts"] == COUNTS
    assert answer["records"]["columns"]["id"] == "Customer ID"
    as_json = api.answer(RATINGS, records=records(*ROWS), grades=["A+", "B", "D"])
    assert all(answer[key] == as_json[key] for key in ("matrix", "history", "conventions"))


@pytest.mark.parametrize(
    "query",
    ["grades=A+,B,D", "grades=A%2B&grades=B&grades=D", "grades=A,B,X&rating_map=A+:A,D:X"],
)
def test_lists_in_the_query_as_people_type_them(api, query):
    response = api.post(f"{RATINGS}?{query}", files={"file": ("r.csv", as_csv(ROWS))})
    assert response.json()["counts"] == COUNTS


def test_snapshots_may_have_a_column_for_each_date(upload):
    rows = [("x", "A", "A", "B"), ("y", "A", "", "A"), ("z", "B", "D", ""), ("w", "", "B", "B")]
    answer = upload(as_csv(rows, "id,2019,2020,2021"), grades="A,B,D", layout="snapshots")
    assert answer["counts"][:2] == [[1, 1, 0], [0, 1, 1]]
    assert answer["withdrawn"] == [1, 0]


@pytest.mark.parametrize(
    ("header", "query", "code", "words"),
    [
        ("who,date,rating", {}, "column_needed", '"id_column" to one of: who, date, rating'),
        ("id,date,rating", {"date_column": "when"}, "column_needed", "no column when"),
        ("id,date,rating", {"grades": "A+,D"}, "unknown_rating", "B at row 3"),
        ("id,date,rating", {"metod": "duration"}, "invalid_request", "metod"),
        ("id,date,rating", {"rating_map": "SD"}, "invalid_request", "SD:D"),
    ],
)
def test_refusals_name_the_place(api, header, query, code, words):
    refusal = problem(api.post(RATINGS, content=as_csv(ROWS, header), params=query))
    assert refusal["code"] == code
    assert words in refusal["detail"]


def test_options_in_the_query_are_not_ignored_beside_json(api):
    refusal = api.refusal(f"{RATINGS}?method=duration", records=records(*ROWS))
    assert refusal["code"] == "options_in_query"


def test_each_agency_rates_on_its_own(upload):
    rows = [("x", "2019-12-31", "BB", "S&P"), ("x", "2019-12-31", "Ba2", "Moody's")]
    file = as_csv([*rows, ("x", "2020-12-31", "SD", "S&P")], "id,date,rating,agency")
    assert upload(file, segment="S&P")["pd"] == [1]
    pooled = upload(file)
    assert pooled["pd"] == [0.5]
    assert "segments_pooled" in warning_codes(pooled)


@pytest.mark.parametrize("method", ["cohort", "duration", "aalen_johansen"])
@pytest.mark.parametrize(
    ("name", "query", "default", "obligors"),
    [
        ("textbook", {}, "D", 1829),
        ("internal_scale", {"grades": "A,B,C,D,E,F,G"}, "G", 7000),
        ("sovereigns", {"segment": "Fitch", "notches": "merge"}, "D", None),
        ("sovereigns", {"split": True}, "D", None),
    ],
)
def test_public_files_work_as_they_are(api, upload, method, name, query, default, obligors):
    answer = upload(public_data(f"ratings/{name}.csv").read_bytes(), method=method, **query)
    assert answer["default_grade"] == default
    assert obligors in (None, answer["records"]["obligors"])
    for estimate in (answer, *(answer["segments"] or ())):
        api.answer("/v1/stress", matrix=estimate["matrix"], model={"rho": 0.1}, percentile=0.99)
        inline_history(History.model_validate(estimate["history"]), Limits())


def test_the_internal_scale_matches_a_table_of_years(upload):
    file = public_data("ratings/internal_scale.csv")
    by_year = pd.read_csv(file, dtype=str).groupby(["id", "date"]).rating.max().unstack()
    held = by_year.ffill(axis=1).to_numpy()
    expected = pd.crosstab(held[:, :-1].ravel(), held[:, 1:].ravel())
    answer = upload(file.read_bytes(), grades="A,B,C,D,E,F,G")
    assert_close(answer["counts"][:6], expected.to_numpy()[:6], 0)
