"""Records in files, with options in the query."""

import io

import pandas as pd
import pytest

from api_schemas.histories import History
from service.limits import Limits
from service.operations.inputs.histories import inline_history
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


def test_numbers_as_pandas_writes_them(upload):
    rows = [("x", 2008.0, 1.0), ("x", 2009.0, 2.0), ("y", 2008.0, 1.0), ("y", 2009.0, 1.0)]
    answer = upload(as_csv(rows, "id,year,rating"), grades="1,2")
    assert (answer["history"]["periods"], answer["pd"]) == (["2009"], [0.5])
    assert upload(as_csv(rows), grades="A,D", rating_map="1:A,2:D")["pd"] == [0.5]
    in_segments = as_csv([(*row, 3.0) for row in rows], "id,year,rating,segment")
    assert upload(in_segments, grades="1,2", segment="3")["pd"] == [0.5]


HALF_DEFAULT = [("x", 2019, "BB"), ("x", 2020, "D"), ("y", 2019, "BB"), ("y", 2020, "BB")]
OWN_DATES = {"x": "2010-03-15", "y": "2014-05-20"}


@pytest.mark.parametrize("header", ["No.,Issuer,Date,Rating", "id,customer_id,year,rating"])
def test_row_numbers_are_no_ids(upload, header):
    rows = [(number, *row) for number, row in enumerate(HALF_DEFAULT)]
    assert upload(as_csv(rows, header))["pd"] == [0.5]


@pytest.mark.parametrize("name", ["origination_date", "Maturity Date", "default_date"])
def test_dates_of_other_events_are_passed_over(upload, name):
    rows = [(*row, OWN_DATES[row[0]]) for row in HALF_DEFAULT]
    assert upload(as_csv(rows, f"id,year,rating,{name}"))["pd"] == [0.5]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("id,year,rating,contract_date", [(*row, OWN_DATES[row[0]]) for row in HALF_DEFAULT]),
        ("id,year,rating,export_date", [(*row, "2021-02-15") for row in HALF_DEFAULT]),
        ("id,who,year,rating", [(number, *row) for number, row in enumerate(HALF_DEFAULT)]),
    ],
)
def test_columns_that_give_nobody_two_dates_are_refused(api, header, rows):
    query = {"end": "2022-12-31", "layout": "events"}
    refusal = problem(api.post(RATINGS, content=as_csv(rows, header), params=query))
    assert refusal["code"] == "no_histories"
    assert '"id_column" and "date_column"' in refusal["detail"]


def test_a_book_that_never_moved_can_be_declared(upload):
    file = as_csv([("x", "2019-12-31", "BB"), ("y", "2020-03-15", "BB")])
    query = {"id_column": "id", "date_column": "date", "layout": "events", "end": "2020-12-31"}
    assert upload(file, **query)["obligors"] == [1]


@pytest.mark.parametrize(
    ("name", "last", "first"),
    [
        ("quarter", "4", "1"),
        ("Qtr", "4.0", "1.0"),
        ("period", "Q4", "Q1"),
        ("month", "12", "3"),
        ("month", "Dec", "March"),
        ("month,day", "12,31", "3,31"),
    ],
)
def test_a_year_is_joined_with_its_quarter_or_month(upload, name, last, first):
    rows = [(*row, last if row[1] == 2019 else first) for row in HALF_DEFAULT]
    answer = upload(as_csv(rows, f"id,year,rating,{name}"), months=3)
    assert (answer["history"]["periods"], answer["pd"]) == (["2020Q1"], [0.5])
    assert "columns_unused" not in warning_codes(answer)


def test_a_period_of_unknown_length_is_refused(api):
    file = as_csv([(*row, 4) for row in HALF_DEFAULT], "id,year,rating,period")
    assert '"month" or "quarter"' in problem(api.post(RATINGS, content=file))["detail"]


@pytest.mark.parametrize(("rule", "row"), [("first", [0, 1, 0]), ("last", [0, 0, 1])])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("early", "late", "query"),
    [
        ("2020-06-01 09:00", "2020-06-01 17:00", {}),
        ("1 Jun 2020 12:30 AM", "1 Jun 2020 1:15 PM", {}),
        ("2020-06-01T12:00:00+05:30", "2020-06-01T08:00:00Z", {}),
        ("43983.25", "43983.75", {"date_format": "excel"}),
    ],
)
def test_the_time_of_day_says_which_rating_came_last(upload, rule, row, step, early, late, query):
    rows = [("x", "2019-12-31", "A"), ("x", early, "B"), ("x", late, "D")][::step]
    answer = upload(as_csv(rows), grades="A,B,D", end="2020-12-31", same_day=rule, **query)
    assert answer["counts"][0] == row
