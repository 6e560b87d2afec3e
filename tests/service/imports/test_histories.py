"""Histories, in each layout."""

import pytest

from tests.support.api import warning_codes
from tests.support.data import assert_close
from tests.support.files import imported, refused, xlsx

COUNTS = {"2022": [[900, 80, 20], [20, 160, 20]], "2023": [[400, 75, 25], [10, 210, 30]]}
RATES = [
    [[0.9, 0.08, 0.02], [0.1, 0.8, 0.1], [0, 0, 1]],
    [[0.8, 0.15, 0.05], [0.04, 0.84, 0.12], [0, 0, 1]],
]


def rows(year):
    return [[grade, *row] for grade, row in zip("AB", COUNTS[year], strict=True)]


def text(lines):
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


HEADER = ["from", "A", "B", "D"]
LONG = [
    [y, r[0], to, n] for y in COUNTS for r in rows(y) for to, n in zip("ABD", r[1:], strict=True)
]
LAYOUTS = {
    "long": text([["year", "from", "to", "value"], *LONG]),
    "newest first": text([["year", "from", "to", "n"], *LONG[6:], *LONG[:6]]),
    "period last": text([["from", "to", "n", "cohort"], *([*r[1:], r[0]] for r in LONG)]),
    "stacked": text([["year", *HEADER], *([y, *row] for y in COUNTS for row in rows(y))]),
    "merged cells": text(
        [["year", *HEADER], *([y * (r[0] == "A"), *r] for y in COUNTS for r in rows(y))]
    ),
    "titled": "\n".join(text([[f"Cohort of {y}"], HEADER, *rows(y)]) for y in COUNTS),
    "year in the corner": "\n".join(text([[y, *HEADER[1:]], *rows(y)]) for y in COUNTS),
    "sheets": xlsx(**{year: [HEADER, *rows(year)] for year in reversed(COUNTS)}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_history(api, layout):
    answer = imported(api, "history", LAYOUTS[layout])
    history = answer["history"]
    assert (history["grades"], history["periods"]) == (["A", "B", "D"], ["2022", "2023"])
    assert_close(history["values"], RATES, 1e-15)
    assert history["obligors"] == [[1000, 200], [500, 250]]
    assert [matrix[:2] for matrix in answer["as_read"]["values"]] == list(COUNTS.values())


def test_a_history_is_taken_as_it_is(api):
    answer = imported(api, "history", LAYOUTS["long"] + "2024,A,A,90\n2024,A,D,1\n2024,A,NR,9\n")
    fits = [
        api.answer("/v1/calibrations", name=f"imported-{n}", method="belkin", history=answer[key])
        for n, key in enumerate(("history", "as_read"))
    ]
    assert fits[0]["fit"]["z"] == pytest.approx(fits[1]["fit"]["z"], abs=1e-6)
    assert answer["history"]["obligors"][2] == [91, 0]


def test_rates_keep_their_obligors(api):
    file = "year,from,issuers,A,B,D\n2022,A,70,90,8,2\n2022,B,30,10.5,79.5,10\n"
    assert imported(api, "history", file)["history"]["obligors"] == [[70, 30]]


def test_a_file_of_obligors_alone(api):
    file = "year,from,issuers\n2022,A,70\n2022,B,30\n2023,B,35\n2023,A,75\n"
    assert imported(api, "history", file)["obligors"] == [[70, 30], [75, 35]]


@pytest.mark.parametrize(
    "periods",
    [
        ["Q4 2022", "Q1 2023"],
        ["Dec-2022", "Jan-2023"],
        ["31.12.2022", "31.01.2023"],
        ["12/31/2022", "1/31/2023"],
        ["9->10", "10->11"],
    ],
)
def test_periods_are_sorted_by_time(api, periods):
    file = LAYOUTS["newest first"].replace("2023", "@").replace("2022", periods[0])
    answer = imported(api, "history", file.replace("@", periods[1]))
    assert answer["history"]["periods"] == periods
    assert "periods_reordered" in warning_codes(answer)


def test_one_period_of_a_history_is_a_matrix(api):
    assert "2022, 2023" in refused(api, "matrix", LAYOUTS["long"])["detail"]
    assert imported(api, "matrix", LAYOUTS["long"], table=2023)["matrix"]["values"] == RATES[1]


def test_horizons_are_no_periods(api):
    file = LAYOUTS["long"].replace("year", "horizon").replace("2022", "1").replace("2023", "3")
    assert "horizons" in refused(api, "history", file)["detail"]
    assert imported(api, "matrix", file, table=3)["matrix"]["months"] == 36


def test_tables_without_periods_are_refused(api):
    file = "\n".join(text([HEADER, *rows(year)]) for year in COUNTS)
    assert refused(api, "history", file)["code"] == "missing_period"
