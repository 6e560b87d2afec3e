"""Labels and periods that a matrix's file leaves out, or buries in other text."""

import pytest

from tests.support.api import warning_codes
from tests.support.data import THREE_STATES, assert_close
from tests.support.files import imported, refused

GRADES = ["BBB", "BB", "D"]
CLEAN = "from,A,B,D\nA,0.9,0.08,0.02\nB,0.1,0.8,0.1\n"
PASTED = "From/To BBB BB D\nBBB 90.0 8.0 2.0\nBB 10.0 80.0 10.0\n"
COUNTS = "1,900,80,20,{}\n2,50,400,50,{}\n3,0,0,90,{}\n"


def assert_three_states(answer, grades=GRADES):
    assert answer["matrix"]["grades"] == grades
    assert_close(answer["matrix"]["values"], THREE_STATES["values"], 1e-15)


@pytest.mark.parametrize(
    "file",
    [
        "BB,0.1,0.8,0.1\nBBB,0.02,0.08,0.9\n",
        "BB,0.1,0.8,0.1\nBBB,0.9,0.08,0.02\n",
        "BB,0.1,0.8,0.1\nBBB,0.9,0.08,0.02\nD,0,0,1\n",
        "BBB,BB,D\n0.1,0.8,0.1\n0.9,0.08,0.02\n",
        "D,BB,BBB\n0.02,0.08,0.9\n0.1,0.8,0.1\n1,0,0\n",
        "0.1,0.8,0.1\n0.02,0.08,0.9\n",
    ],
)
def test_a_side_without_labels_in_another_order_needs_grades(api, file):
    assert '"grades"' in refused(api, "matrix", file)["detail"]
    assert_three_states(imported(api, "matrix", file, grades=GRADES))


@pytest.mark.parametrize("options", [{}, {"grades": GRADES}])
@pytest.mark.parametrize(
    "file",
    [
        "D,1,0,0\nBB,0.1,0.8,0.1\nBBB,0.02,0.08,0.9\n",
        "D,BB,BBB\n1,0,0\n0.1,0.8,0.1\n0.02,0.08,0.9\n",
        "x,D,BB,BBB\nD,1,0,0\nBB,0.1,0.8,0.1\nBBB,0.02,0.08,0.9\n",
    ],
)
def test_a_square_with_the_worst_grade_first(api, file, options):
    assert_three_states(imported(api, "matrix", file, **options))


@pytest.mark.parametrize("options", [{}, {"grades": GRADES}])
def test_columns_in_the_order_of_the_rows(api, options):
    file = "BB,0.8,0.1,0.1\nBBB,0.08,0.9,0.02\n"
    assert_three_states(imported(api, "matrix", file, **options))


def test_an_empty_column_of_labels_is_no_grade(api):
    assert_three_states(imported(api, "matrix", "from,BBB,BB,D\n,0.9,0.08,0.02\n,0.1,0.8,0.1\n"))


def test_a_long_corner_over_a_grade_that_is_spelled_two_ways(api):
    file = "3 year rating at start D CCC BBB\nCCC/C 10.0 80.0 10.0\nBBB 2.0 8.0 90.0\n"
    assert_three_states(imported(api, "matrix", file), ["BBB", "CCC", "D"])


def test_rows_that_truly_peak_elsewhere(api):
    worst = imported(api, "matrix", "B,0.9,0.08,0.02\nCCC,0.1,0.3,0.6\n")
    assert worst["matrix"]["values"][1] == pytest.approx([0.1, 0.3, 0.6])
    rolling = imported(api, "matrix", "ok,0.9,0.1,0\nlate,0.6,0.1,0.3\n", grades="ok,late,D")
    assert rolling["matrix"]["values"][1] == pytest.approx([0.6, 0.1, 0.3])
    assert "off_diagonal" in warning_codes(rolling)


@pytest.mark.parametrize(
    "file",
    [
        "Rating at start of year D BB BBB\nBB 10.0 80.0 10.0\nBBB 2.0 8.0 90.0\n",
        "Rating at start of year BBB BB D NR\nBBB 72.0 6.4 1.6 20.0\nBB 9.0 72.0 9.0 10.0\n",
        "Table 2\nRating held at the very start BB D BBB\nBBB 8.0 2.0 90.0\nBB 80.0 10.0 10.0\n",
        PASTED + "Page 12\n",
        PASTED + "Page 12 of 40\n",
        PASTED + "www.example.com/ratings April 9, 2019 45\n",
        PASTED + "April 9, 2019 45\n",
        PASTED + "Printed 2019-04-09 45\n",
        PASTED.replace("\nBB ", "\nPage 12\nBB "),
        "|  | BBB | BB | D |\n|---|---|---|---|\n| BBB | .9 | .08 | .02 |\n| BB | .1 | .8 | .1 |\n",
        "from | BBB | BB | D\r\n:-- | --: | :-: | --:\r\nBBB | .9 | .08 | .02\r\nBB | .1 | .8 | .1",
    ],
)
def test_pasted_text(api, file):
    assert_three_states(imported(api, "matrix", file))


@pytest.mark.parametrize(
    "file",
    [
        *(
            f"x,1,2,3,{name}\n" + COUNTS.format(50, 25, 1)
            for name in ("Exposure", "EAD (EUR m)", "Balance", "Amount", "Exposure at default")
        ),
        *(
            f"x,1,2,3,{name}\n{COUNTS.format(1000, 500, 90)}{name},950,480,160,1590\n"
            for name in ("Total général", "Gesamtergebnis", "Celkový součet")
        ),
        "x,Razem,1,2,3\nRazem,1590,950,480,160\n1,1000,900,80,20\n2,500,50,400,50\n3,90,0,0,90\n",
        "x,1,2,3,Razem\n1,90%,8%,2%,100%\n2,10%,80%,10%,100%\nRazem,63%,32%,5%,100%\n",
    ],
)
def test_amounts_and_totals_are_no_grades(api, file):
    answer = imported(api, "matrix", file)
    assert_three_states(answer, ["1", "2", "3"])
    assert "columns_skipped" in warning_codes(answer)


def test_an_amount_under_an_unknown_name_is_not_taken_for_default(api):
    file = "x,1,2,3,Saldo\n" + COUNTS.format(5000, 2500, 100)
    assert '"drop_grades"' in refused(api, "matrix", file)["detail"]
    assert_three_states(imported(api, "matrix", file, drop_grades="Saldo"), ["1", "2", "3"])


@pytest.mark.parametrize(
    ("file", "is_doubtful"),
    [
        (f"Three-Year Transition Rates\n{CLEAN}Source: Annual Default Study\n", True),
        (f"Semi-annual transition matrix\n{CLEAN}", True),
        (f"Half-yearly matrix\n{CLEAN}", True),
        (f"Multi-year (2 yrs)\n{CLEAN}", True),
        (CLEAN.replace("from", "3-year"), True),
        ("from,to,rate_5y\nA,A,0.9\nA,D,0.1\n", True),
        ("period,from,to,rate\n3Y,A,A,0.9\n3Y,A,D,0.1\n", True),
        ("tenor,from,to,rate\n0.5,A,A,0.9\n0.5,A,D,0.1\n", True),
        (f"One-Year Transition Rates, 1981-2018\n{CLEAN}Source: 2018 Annual Study\n", False),
        (f"12-month rates\n{CLEAN}", False),
        ("year,from,to,rate\n2019,A,A,0.9\n2019,A,D,0.1\n", False),
    ],
)
def test_a_hint_of_another_period_is_warned_of(api, file, is_doubtful):
    answer = imported(api, "matrix", file)
    assert answer["matrix"]["months"] == 12
    assert ("months_assumed" in warning_codes(answer)) == is_doubtful


def test_a_column_of_years_gives_the_period(api):
    file = "years,from,to,value\n5,A,A,0.9\n5,A,D,0.1\n"
    assert imported(api, "matrix", file)["matrix"]["months"] == 60


def test_one_message_names_every_option_that_is_needed(api):
    file = "month,from,to,n\n1,late,late,8\n1,ok,ok,90\n1,lost,ok,1\n1,late,ok,1\n1,ok,late,8\n"
    asked = refused(api, "history", file)["detail"]
    assert all(f'"{option}"' in asked for option in ("grades", "cures", "months"))
    asked = refused(api, "history", file, cures="keep", months=1)["detail"]
    assert [option for option in ("grades", "cures", "months") if option in asked] == ["grades"]


def test_a_plus_that_a_url_made_a_space_is_restored(api):
    file = CLEAN.replace("A", "A+")
    answer = api.post("/v1/imports/matrix?grades=A+,B,D", content=file).json()
    assert_three_states(answer, ["A+", "B", "D"])
