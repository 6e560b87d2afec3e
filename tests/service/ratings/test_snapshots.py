"""Snapshots as banks extract them: on drifting dates, and with events in between."""

import pytest

from tests.support.api import warning_codes
from tests.support.rating_records import RATINGS, alike, records

START, END = "2019-12-31", "2020-12-31"
BOOK = [*alike("stays", 3, (START, "A"), (END, "A")), ("x", START, "A"), ("gone", START, "A")]
MONTH_ENDS = ["2018-12-31", "2019-01-31", "2019-02-28", "2019-03-31", "2019-04-30"]


@pytest.fixture
def estimate(api):
    return lambda rows, **options: api.answer(
        RATINGS, records=records(*rows), **{"grades": ["A", "D"]} | options
    )


@pytest.mark.parametrize("layout", [None, "snapshots"])
@pytest.mark.parametrize("method", ["cohort", "aalen_johansen"])
@pytest.mark.parametrize("day", ["2020-01-02", "2020-06-15", "2020-06-30", "2020-12-15"])
def test_a_default_on_its_true_date_is_no_snapshot(estimate, layout, method, day):
    answer = estimate([*BOOK, ("x", day, "D")], layout=layout, method=method)
    assert (answer["pd"], answer["withdrawn"]) == ([0.25], [1])
    assert answer["conventions"]["layout"] == "snapshots"
    assert ("layout_assumed" in warning_codes(answer)) == (layout is None)
    assert ("records_between_snapshots" in warning_codes(answer)) == (day != "2020-12-15")


@pytest.mark.parametrize("layout", [None, "snapshots"])
@pytest.mark.parametrize(
    "stray",
    [
        ("stays0", "2020-04-20", "A"),
        ("gone", "2020-04-20", "A"),
        ("new", "2020-04-20", "A"),
        ("stays0", "2017-03-10", "A"),
        ("stays0", "2021-03-10", "A"),
        ("stays0", "2021-12-31", "D"),
    ],
)
def test_a_stray_record_withdraws_nobody(estimate, layout, stray):
    answer = estimate([*BOOK, ("x", "2020-06-15", "D"), stray], layout=layout)
    assert (answer["pd"], answer["withdrawn"]) == ([0.25], [1])
    assert answer["history"]["periods"] == ["2020"]


def test_an_event_between_snapshots_keeps_its_date(estimate):
    answer = estimate([*BOOK, ("x", "2020-06-30", "D")], method="duration")
    assert answer["obligors"] == pytest.approx([3.5])


@pytest.mark.parametrize("layout", [None, "snapshots"])
@pytest.mark.parametrize(
    "dates",
    [
        ("2019-12-31", "2020-12-18", "2021-12-24"),
        ("2019-12-30", "2021-01-04", "2021-12-31"),
        ("2020-01-02", "2021-01-11", "2022-01-03"),
    ],
)
def test_snapshots_may_drift(estimate, layout, dates):
    rows = [*alike("stays", 3, *((date, "A") for date in dates)), ("gone", dates[0], "A")]
    answer = estimate([*rows, ("x", dates[0], "A"), ("x", dates[1], "D")], layout=layout)
    assert answer["history"]["periods"] == ["2020", "2021"]
    assert answer["defaults"]["obligors"] == [4, 3]
    assert answer["defaults"]["defaults"] == [1, 0]


def test_a_default_just_after_a_snapshot_is_of_the_next_period(estimate):
    rows = alike("stays", 3, ("2020-01-01", "A"), ("2021-01-01", "A"))
    rows += [("gone", "2020-01-01", "A"), ("x", "2020-01-01", "A"), ("x", "2020-01-15", "D")]
    assert estimate(rows)["pd"] == [0.25]


def test_the_last_of_a_month_is_the_latest(estimate):
    rows = [*BOOK, ("x", END, "B"), ("x", "2020-12-10", "A")]
    assert estimate(rows, grades=["A", "B", "D"], same_day="last")["counts"][0] == [3, 1, 0]


def test_a_cohort_that_mostly_leaves_is_doubted(estimate):
    rows = [*BOOK, *alike("sold", 5, (START, "A"))]
    assert "most_withdrawn" in warning_codes(estimate(rows, layout="snapshots"))
    assert "layout_assumed" in warning_codes(estimate(rows))
    assert "most_withdrawn" not in warning_codes(estimate(BOOK))


@pytest.mark.parametrize(
    ("window", "edges", "defaults"),
    [
        ({"start": "2019-01-01"}, ["2018-12-31", "2019-03-31"], 1),
        ({"start": "2019-01-30"}, ["2018-12-31", "2019-03-31"], 1),
        ({"start": "2019-01-31"}, ["2019-01-31", "2019-04-30"], 0),
        ({"end": "2019-04-15"}, ["2018-12-31", "2019-03-31"], 1),
    ],
)
def test_the_window_takes_the_snapshots_in_force(estimate, window, edges, defaults):
    rows = alike("stays", 3, *((date, "A") for date in MONTH_ENDS))
    rows += [("x", MONTH_ENDS[0], "A"), ("x", MONTH_ENDS[1], "D")]
    answer = estimate(rows, months=3, **window)
    assert answer["conventions"]["period_edges"] == edges
    assert answer["defaults"]["defaults"] == [defaults]


def test_the_first_of_january_opens_a_year_of_year_end_snapshots(estimate):
    answer = estimate([*BOOK, ("x", END, "D")], start="2020-01-01", end=END)
    assert answer["pd"] == [0.25]
    assert "window_at_snapshots" in warning_codes(answer)


def test_the_last_of_december_closes_a_year_of_new_year_snapshots(estimate):
    rows = alike("stays", 3, ("2020-01-01", "A"), ("2021-01-01", "A"))
    assert estimate(rows, start="2020-01-01", end=END)["obligors"] == [3]
