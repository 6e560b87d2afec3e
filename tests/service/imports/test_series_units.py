"""What the numbers of a series are: percents or fractions, marginal or cumulative, or counts."""

import io

import pytest
import xlsxwriter

from tests.support.api import warning_codes
from tests.support.data import assert_close
from tests.support.files import Percent, imported, ods, refused, xls, xlsx

GROWTH = [["year", "gdp", "ratio"], [2025, Percent(-0.025), 0.5], [2026, Percent(0.007), 0.25]]
AS_SHOWN = {"gdp": [-2.5, 0.7], "ratio": [0.5, 0.25]}
MARGINAL = "year,grade,marginal_pd\n1,A,0.01\n2,A,0.012\n"


@pytest.mark.parametrize(
    "file",
    [xlsx(s=GROWTH), ods(s=GROWTH), "year,gdp,ratio\n2025,-2.5%,0.5\n2026,0.7%,0.25\n"],
    ids=["xlsx", "ods", "csv"],
)
def test_percents_are_read_as_they_are_shown(api, file):
    answer = imported(api, "macro", file)
    assert answer["macro"]["series"] == AS_SHOWN
    assert warning_codes(answer) == {"percent_kept"}
    assert imported(api, "scenarios", file)["scenarios"][0]["macro"] == AS_SHOWN


def test_only_a_format_that_multiplies_is_a_percent(api):
    codes = {"built_in": 10, "red": "0.0%;[Red]-0.0%", "quoted": '0.0"%"', "escaped": "0.0\\%"}
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["year", *codes])
        sheet.write_column(1, 0, [2025, 2026])
        for column, code in enumerate(codes.values(), 1):
            style = book.add_format({"num_format": code})
            sheet.write_number(1, column, 0.02, style)
            sheet.write_formula(2, column, "=3/100", style, 0.03)
    series = imported(api, "macro", file.getvalue())["macro"]["series"]
    assert list(series.values()) == [[2, 3], [2, 3], [0.02, 0.03], [0.02, 0.03]]


@pytest.mark.parametrize("kind", ["macro", "scenarios"])
def test_formats_that_cannot_be_seen_are_warned_of(api, kind):
    assert "percent_format_unknown" in warning_codes(imported(api, kind, xls(s=GROWTH)))
    assert not warning_codes(imported(api, kind, xls(s=[["year", "gdp"], [2025, -2.5]])))


@pytest.mark.parametrize("options", [{}, {"unit": "percent"}])
def test_a_formatted_rate_needs_no_unit(api, options):
    file = xlsx(s=[["year", "rate (%)"], [2021, Percent(0.005)], [2022, 0]])
    assert imported(api, "defaults", file, **options)["defaults"]["rates"] == [0.005, 0]


@pytest.mark.parametrize(
    ("kind", "file", "named"),
    [
        ("macro", "year,gdp\n2020,2%\n2021,0.015\n2022,-3%\n", "cell B3"),
        ("macro", xlsx(s=[["year", "gdp"], [2020, Percent(0.02)], [2021, -0.015]]), "cell B3"),
        ("scenarios", "scenario,year,gdp\nbase,1,2%\nbad,1,-0.03\n", "scenario bad"),
        ("scenarios", "scenario,year,percentile\nbad,1,99.5\ngood,1,0.5\n", "scenario good"),
        ("scenarios", "year,percentile (%)\n1,0.5\n", "percent sign"),
        ("scenarios", "year,z\n1,-2%\n", "percent sign"),
    ],
    ids=range(6),
)
def test_a_doubtful_unit_is_refused(api, kind, file, named):
    found = refused(api, kind, file)
    assert found["code"] == "unknown_unit"
    assert named in found["detail"]


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("year,percentile\n1,0.5%\n2,0.9%\n", {}),
        ("scenario,percentile 1,percentile 2\nbad,0.5%,0.9%\n", {}),
        ("year,bad,base\n1,0.5%,50%\n2,0.9%,50%\n", {"path": "percentile"}),
        ("year,bad\n1,0.5%\n2,0.9%\n", {"path": "percentile"}),
        (xlsx(s=[["year", "percentile"], [1, Percent(0.005)], [2, Percent(0.009)]]), {}),
    ],
    ids=range(5),
)
def test_a_percentile_below_one_percent(api, file, options):
    answer = imported(api, "scenarios", file, **options)
    assert answer["scenarios"][0]["percentile"] == [0.005, 0.009]
    assert "low_percentile" in warning_codes(answer)


@pytest.mark.parametrize(
    "file",
    [
        MARGINAL,
        "Marginal PD (%)\nrating,1,2\nA,1,1.2\n",
        "Conditional PD,1,2\nA,0.01,0.012\n",
        "measure,rating,1,2\nforward PD,A,0.01,0.012\n",
    ],
)
def test_rates_of_single_periods_are_not_taken_for_cumulative(api, file):
    assert '"rates"' in refused(api, "curves", file)["detail"]
    for rates, second in {"marginal": 0.022, "conditional": 0.02188, "cumulative": 0.012}.items():
        answer = imported(api, "curves", file, rates=rates)
        assert_close(answer["curves"]["cumulative_pd"], [[0.01, second]], 1e-15)
        assert ("rates_accumulated" in warning_codes(answer)) == (rates != "cumulative")


@pytest.mark.parametrize("options", [{"gaps": "interpolate"}, {"months": 24}])
def test_marginal_rates_are_not_added_up_over_gaps(api, options):
    file = "grade,1Y,2Y,4Y\nA,0.01,0.012,0.013\n"
    assert refused(api, "curves", file, rates="marginal", **options)["code"] == "missing_period"


@pytest.mark.parametrize("options", [{}, {"unit": "percent"}])
def test_counts_with_the_grade_last_in_their_names(api, options):
    file = "year,obligors_BB,defaults_BB,obligors_B,defaults_B\n2019,90,3,40,12\n2020,80,9,50,30\n"
    found = imported(api, "defaults", file, **options)["defaults"]
    assert (found["BB"]["obligors"], found["BB"]["defaults"]) == ([90, 80], [3, 9])
    assert (found["B"]["obligors"], found["B"]["defaults"]) == ([40, 50], [12, 30])
    unpaired = file.replace("defaults_B\n", "other\n").replace("defaults_BB", "more")
    assert "holds counts" in refused(api, "defaults", unpaired, **options)["detail"]


def test_a_row_for_each_scenario_and_variable(api):
    file = (
        "scenario,weight,variable,2025,2026\n"
        "base,0.7,gdp,1,2\n,,jobless,4,4\nbad,0.3,gdp,-3,-1\n,,jobless,7,9\n"
    )
    assert imported(api, "scenarios", file)["scenarios"] == [
        {"name": "base", "weight": 0.7, "macro": {"gdp": [1, 2], "jobless": [4, 4]}},
        {"name": "bad", "weight": 0.3, "macro": {"gdp": [-3, -1], "jobless": [7, 9]}},
    ]
    file = "scenario,variable,2025,2026\nbase,gdp,1,2\nbad,gdp,-3,-1\n"
    assert imported(api, "scenarios", file)["scenarios"][1]["macro"] == {"gdp": [-3, -1]}
    refused(api, "scenarios", "scenario,description,2025,2026\nbase,mild,0,1\nbad,deep,-2,-1\n")


def test_a_row_for_each_country_and_indicator(api):
    expected = {"periods": ["2019", "2020"], "series": {"GDP": [1, 2], "U": [4, 5]}}
    file = "Country,Indicator,2019,2020\nUS,GDP,1,2\nUS,U,4,5\n"
    assert imported(api, "macro", file)["macro"] == expected
    file = (
        "Country Name,Country Code,Indicator Name,Indicator Code,2018,2019,2020,\n"
        "France,FRA,GDP,G.1,7,8,9,\nSpain,ESP,GDP,G.1,,1,2,\nSpain,ESP,U,U.1,,4,5,\n"
    )
    assert '"segment"' in refused(api, "macro", file)["detail"]
    assert imported(api, "macro", file, segment="Spain")["macro"] == expected
