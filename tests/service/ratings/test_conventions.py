"""Small records whose right answers can be counted by hand."""

import random

import numpy as np
import pytest
from scipy import linalg

from tests.support.api import warning_codes
from tests.support.data import assert_close
from tests.support.rating_records import RATINGS, alike, records

METHODS = ["cohort", "duration", "aalen_johansen"]
START, END = "2019-12-31", "2020-12-31"
FOUR = [*alike("a", 4, (0, "A")), ("a0", 0.5, "B"), ("a0", 0.75, "D")]
WITHDRAWING = [
    *alike("stays", 80, (START, "A")),
    *alike("defaults", 10, (START, "A"), ("2020-06-10", "D")),
    *alike("leaves", 5, (START, "A"), ("2020-03-20", "NR")),
    *alike("both", 5, (START, "A"), ("2020-03-20", "NR"), ("2020-10-05", "D")),
]


@pytest.fixture
def estimate(api):
    def send(rows, **options):
        options = {"grades": ["A", "B", "D"], "end": END} | options
        return api.answer(RATINGS, records=records(*rows), **options)

    return send


@pytest.mark.parametrize("method", ["cohort", "aalen_johansen"])
def test_a_downgrade_and_a_default_in_one_year_are_a_default(estimate, method):
    assert_close(
        estimate(FOUR, end=1, method=method)["matrix"]["values"][0], [0.75, 0, 0.25], 1e-15
    )


def test_duration_is_jumps_over_time_at_risk(estimate):
    answer = estimate(FOUR, end=1, method="duration")
    generator = np.array([[-1 / 3.5, 1 / 3.5, 0], [0, -4, 4], [0, 0, 0]])
    assert_close(answer["generator"], generator, 1e-14)
    assert_close(answer["matrix"]["values"], linalg.expm(generator), 1e-14)
    assert answer["obligors"] == [3.5, 0.25]
    # Garwood's 95% limits for one event are 0.0253 and 5.5716, and for none 0 and 3.6889.
    bounds = answer["generator_intervals"]
    assert_close(np.array(bounds["lower"][0]) * 3.5, [-5.5716, 0.0253, 0], 1e-4)
    assert_close(np.array(bounds["upper"][0]) * 3.5, [-0.0253, 5.5716, 3.6889], 1e-4)


@pytest.mark.parametrize("months", [12, 6, 3])
def test_rates_are_per_year_whatever_the_period(estimate, months):
    answer = estimate(FOUR, end=1, method="duration", months=months)
    assert_close(answer["generator"][0], [-1 / 3.5, 1 / 3.5, 0], 1e-14)
    assert_close(answer["matrix"]["values"][0][0], np.exp(-months / 12 / 3.5), 1e-14)


def test_a_leap_year_is_one_year(estimate):
    rows = [*alike("a", 4, ("2020-01-01", "A")), ("a0", "2020-07-02", "B")]
    answer = estimate(rows, end="2021-01-01", method="duration")
    assert answer["obligors"] == [3.5, 0.5]
    assert answer["history"]["periods"] == ["2020"]


@pytest.mark.parametrize(
    ("rule", "pd", "echo", "withdrawn"),
    [
        ("drop", 10 / 90, "ignored", 10),
        ("count_defaults", 15 / 95, "counted_in_period", 5),
        ("follow", 15 / 100, "counted_in_period", 0),
    ],
)
def test_a_default_after_withdrawal(estimate, rule, pd, echo, withdrawn):
    answer = estimate(WITHDRAWING, grades=["A", "D"], withdrawals=rule)
    assert_close(answer["pd"], [pd], 1e-15)
    assert answer["withdrawn"] == [withdrawn]
    assert answer["conventions"]["withdrawals"] == rule
    assert answer["conventions"]["default_after_withdrawal"] == echo
    assert ("defaults_after_withdrawal" in warning_codes(answer)) == (rule == "drop")


@pytest.mark.parametrize("method", METHODS)
def test_a_grade_never_seen_is_named_and_not_made_up(api, estimate, method):
    rows = [*alike("a", 9, (START, "A")), *alike("b", 9, (START, "B")), ("b0", "2020-05-05", "D")]
    answer = estimate(rows, grades=["A", "B", "C", "D"], method=method)
    [message] = [w["message"] for w in answer["warnings"] if w["code"] == "grade_never_seen"]
    assert " C. " in message
    assert answer["matrix"]["values"][2] == [0, 0, 1, 0]
    assert (answer["intervals"]["lower"][2], answer["intervals"]["upper"][2]) == ([0] * 4, [1] * 4)
    assert answer["history"]["grades"] == ["A", "B", "D"]
    api.answer("/v1/stress", matrix=answer["matrix"], model={"rho": 0.1}, z=-1)


@pytest.mark.parametrize("method", METHODS)
def test_order_and_repeats_change_nothing(estimate, method):
    rows = [*WITHDRAWING, *alike("b", 3, (START, "B"), ("2020-04-04", "A"), ("2020-04-04", "B"))]
    shuffled = random.Random(1).sample(rows + rows[-20:], len(rows) + 20)
    first, second = (estimate(given, method=method) for given in (rows, shuffled))
    assert all(first[key] == second[key] for key in ("matrix", "history", "intervals", "counts"))


def test_the_first_and_the_last_record_count_once(estimate):
    answer = estimate([("x", START, "A"), ("x", END, "B"), ("y", START, "B"), ("y", END, "D")])
    assert answer["counts"] == [[0, 1, 0], [0, 0, 1], [0, 0, 0]]


def test_prudent_pds_and_intervals_without_defaults(estimate):
    sizes = {"A": 100, "B": 400, "C": 300}
    rows = [row for grade, size in sizes.items() for row in alike(grade, size, (START, grade))]
    answer = estimate(rows, grades=[*sizes, "D"], confidence=0.9)
    assert_close(answer["prudent_pd"], [0.0029, 0.0033, 0.0076], 5e-5)
    assert_close(answer["intervals"]["upper"][0][3], 1 - 0.05 ** (1 / 100), 1e-12)
    assert "no_defaults" in warning_codes(answer)

    answer = estimate([*rows, ("C0", END, "D")], grades=[*sizes, "D"], confidence=0.9)
    assert_close(answer["prudent_pd"][:2], [1 - 0.1 ** (1 / 500), 1 - 0.1 ** (1 / 400)], 1e-12)
    assert answer["prudent_pd"][2] is None


@pytest.mark.parametrize(
    ("rule", "row"),
    [("worst", [0, 0, 1]), ("best", [1, 0, 0]), ("first", [0, 0, 1]), ("last", [0, 1, 0])],
)
def test_two_ratings_on_one_day(estimate, rule, row):
    rows = [("x", START, "A"), *(("x", "2020-06-17", rating) for rating in "DAB")]
    answer = estimate(rows, same_day=rule)
    assert answer["counts"][0] == row
    assert answer["conventions"]["same_day"] == rule
    assert "same_day_ratings" in warning_codes(answer)


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({}, [[0, 0, 1], [0, 1, 0]]),
        ({"after_default": "ignore"}, [[0, 0, 1], [0, 0, 0]]),
        ({"cured_defaults": "ignore"}, [[0, 1, 0], [0, 1, 0]]),
    ],
)
def test_a_default_and_a_cure_in_one_period(estimate, options, counts):
    rows = [("x", START, "A"), ("x", "2020-03-10", "D"), ("x", "2020-09-20", "B")]
    answer = estimate(rows, end="2021-12-31", **options)
    assert answer["counts"][:2] == counts
    assert options.items() <= answer["conventions"].items()
    assert "cured_in_period" in warning_codes(answer)


def test_the_declared_scale_says_what_is_default(estimate):
    rows = [*alike("d", 4, (START, "D")), ("d0", END, "E"), ("c", START, "C"), ("c", END, "D")]
    answer = estimate(rows, grades=["C", "D", "E"])
    assert (answer["default_grade"], answer["pd"]) == ("E", [0, 0.25])


def test_exits_have_a_column_and_compete_with_default(estimate):
    rows = [*alike("a", 10, (0, "A")), ("a0", 0.3, "D"), ("a1", 0.4, "Paid"), ("a2", 1.3, "D")]
    answer = estimate(rows, grades=["A", "D"], exit_grades=["Paid"], end=2)
    assert answer["counts"][0] == [15, 2, 1]
    # First years: 2 defaults and 1 exit of 18. Second years: 1 default of 8.
    expected = [[2 / 18, 2 / 18 + 15 / 18 / 8]]
    assert_close(answer["cumulative_defaults"]["cumulative_pd"], expected, 1e-15)
    assert answer["cumulative_defaults"]["obligors"] == [[18, 8]]


def test_an_obligor_missing_from_a_snapshot_is_withdrawn(estimate):
    rows = [
        *alike("stays", 6, ("2021-12-31", "A"), ("2022-12-30", "A"), ("2023-12-29", "A")),
        *alike("defaults", 2, ("2021-12-31", "A"), ("2022-12-30", "D"), ("2023-12-29", "D")),
        *alike("leaves", 2, ("2021-12-31", "A")),
    ]
    for method in ("cohort", "aalen_johansen"):
        answer = estimate(rows, grades=["A", "D"], end=None, method=method)
        assert_close(answer["pd"], [2 / 14], 1e-15)
        assert answer["conventions"]["layout"] == "snapshots"
        assert answer["history"]["periods"] == ["2022", "2023"]
        assert "layout_assumed" in warning_codes(answer)
    answer = estimate(rows, grades=["A", "D"], end=None, method="duration")
    assert answer["obligors"] == [14]
    assert "jumps_at_snapshots" in warning_codes(answer)
    as_events = estimate(rows, grades=["A", "D"], end="2023-12-31", layout="events")
    assert_close(as_events["pd"], [2 / 18], 1e-15)


@pytest.mark.parametrize(
    ("dates", "options", "edges", "periods"),
    [
        (["2018-05-21", "2021-03-01"], {}, ("2018-12-31", "2020-12-31"), ["2019", "2020"]),
        (["2018-08-15", "2020-08-15"], {}, ("2018-08-15", "2020-08-15"), ["2019", "2020"]),
        (["2018-05-21", "2019-06-01"], {}, ("2018-05-21", "2019-05-21"), ["2018"]),
        (["2018-05-21"], {"end": "2020-03"}, ("2019-03-31", "2020-03-31"), ["2019"]),
        ([2018, 2020], {}, ("2018-12-31", "2020-12-31"), ["2019", "2020"]),
        (["2019Q4", "2020Q2"], {"months": 3}, ("2019-12-31", "2020-06-30"), ["2020Q1", "2020Q2"]),
        (["2020-01", "2020-02"], {"months": 1}, ("2020-01-31", "2020-02-29"), ["2020-02"]),
    ],
)
def test_the_window_is_echoed(estimate, dates, options, edges, periods):
    rows = [("x", date, "A") for date in dates]
    answer = estimate(rows, **{"end": None, "layout": "events"} | options)
    found = answer["conventions"]["period_edges"]
    assert (found[0], found[-1]) == edges
    assert answer["history"]["periods"] == periods


def test_january_to_december_is_a_year(estimate):
    rows = [*alike("a", 4, ("2020-01-01", "A")), ("a0", END, "D"), ("a1", "2021-01-01", "D")]
    answer = estimate(rows, start="2020-01-01", end=END)
    assert (answer["history"]["periods"], answer["counts"][0]) == (["2020"], [3, 0, 1])
    assert "end_moved" in warning_codes(answer)


def test_a_window_beyond_the_records_is_doubted(estimate):
    answer = estimate(WITHDRAWING, start="2017-12-31", end="2022-12-31")
    assert {"periods_without_records", "empty_periods"} <= warning_codes(answer)
    assert answer["history"]["periods"] == ["2020", "2021", "2022"]


def test_sparse_grades_join_their_thinner_neighbour(estimate):
    sizes = {"1": 50, "2": 30, "3": 4, "4": 20}
    rows = [row for grade, size in sizes.items() for row in alike(grade, size, (START, grade))]
    rows += [("30", END, "4"), ("40", END, "D"), ("20", END, "3")]
    answer = estimate(rows, grades=[*sizes, "D"], min_obligors=10)
    assert answer["merged_grades"] == {"3 to 4": ["3", "4"]}
    assert answer["counts"][:3] == [[50, 0, 0, 0], [0, 29, 1, 0], [0, 0, 23, 1]]


def test_segments_are_filtered_or_split(api, estimate):
    rows = [
        *alike("r", 4, (START, "A", "retail")),
        *alike("c", 2, (START, "A", "corporate")),
        ("r0", "2020-06-11", "D", "workout"),
    ]
    refusal = api.refusal(RATINGS, records=records(*rows), grades=["A", "D"], end=END)
    assert refusal["code"] == "shared_ids"
    options = {"grades": ["A", "D"], "shared_ids": "moving"}
    split = estimate(rows, split=True, **options)
    assert {s["segment"]: s["pd"] for s in split["segments"]} == {
        "corporate": [0],
        "retail": [0.25],
    }
    assert_close(split["pd"], [1 / 6], 1e-15)
    assert estimate(rows, segment="retail", **options)["matrix"] == split["segments"][1]["matrix"]
    assert estimate(rows, segment="retail", shared_ids="separate")["pd"] == [0, 0]


@pytest.mark.parametrize("other", ["ACME", "Acme.", "\uff21cme"])
def test_ids_that_look_alike_stay_apart_with_a_warning(estimate, other):
    answer = estimate([("Acme", START, "A"), (other, START, "B")])
    assert answer["obligors"] == [1, 1]
    assert "similar_labels" in warning_codes(answer)


def test_agency_ratings_need_no_scale(estimate):
    rows = [("x", START, "AA-"), ("y", START, "Ba1"), ("z", START, "BB+"), ("z", END, "SD")]
    answer = estimate(rows, grades=None)
    assert (answer["grades"], answer["pd"]) == (["AA-", "BB+", "D"], [0, 0.5])
    assert answer["conventions"]["rating_map"] == {"Ba1": "BB+", "SD": "D"}
    assert estimate(rows, grades=None, notches="merge")["grades"] == ["AA", "BB", "D"]
    letters = estimate(
        [*rows, ("w", START, "CC")], grades=["AA", "BB", "CCC", "D"], notches="merge"
    )
    assert letters["obligors"] == [1, 2, 1]


@pytest.mark.parametrize(
    ("rows", "options", "code", "words"),
    [
        ([("x", START, "A"), ("x", END, "Z")], {}, "unknown_rating", "Z at records[1]"),
        ([("x", START, "A"), ("x", END, " ")], {}, "missing_rating", "records[1]"),
        ([("", START, "A")], {}, "missing_id", "records[0]"),
        ([("x", START, "A")], {"grades": None}, "grades_needed", '"grades"'),
        ([("x", START, "A")], {"end": "2020-06-30"}, "no_whole_period", "2020-06-30"),
        ([("x", START, "A")], {"start": "2022-01-01"}, "no_whole_period", '"start"'),
        ([("x", START, "D")], {}, "no_observations", '"start"'),
        ([("x", "2021-05-05", "A")], {"start": START}, "no_observations", '"start"'),
        ([("x", START, "A")], {"end": 1.5}, "invalid_date", '"end"'),
        ([("x", START, "A")], {"layout": "snapshots"}, "missing_snapshot", END),
        ([("x", START, "A"), ("x", START, "B")], {"same_day": "refuse"}, "same_day_ratings", "[0]"),
        ([("x", START, "A")], {"split": True}, "no_segments", '"segment"'),
        ([("x", START, "A", "s")], {"segment": "t"}, "unknown_segment", "one of: s"),
        ([("x", START, "AA")], {"grades": ["AA", "BB"]}, "default_column_missing", "BB"),
        ([("x", None, "A")], {}, "invalid_request", "records.date[0]"),
        ([(True, START, "A")], {}, "invalid_request", "records.id[0]"),
    ],
)
def test_refusals_name_the_cause(api, rows, options, code, words):
    body = {"records": records(*rows), "grades": ["A", "B", "D"], "end": END} | options
    refusal = api.refusal(RATINGS, body)
    assert refusal["code"] == code
    assert words in refusal["detail"]


def test_a_date_that_stands_for_never_is_refused(api):
    rows = records(("x", START, "A"), ("x", "9999-12-31", "A"))
    refusal = api.refusal(RATINGS, records=rows, grades=["A", "D"], layout="events", status=413)
    assert "9999-12-31" in refusal["detail"]
