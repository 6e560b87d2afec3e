"""Default series, curves, macro series, scenarios and portfolios."""

import json

import pytest

from tests.support.api import warning_codes
from tests.support.data import THREE_STATES, assert_close
from tests.support.files import imported, refused, xlsx

YEARS = ["2021", "2022"]
RATES = {
    "A": {"periods": YEARS, "rates": [0, 0.005]},
    "BB": {"periods": YEARS, "rates": [0.02, 0.035]},
}
COUNTS = {"periods": YEARS, "defaults": [3, 12], "obligors": [900, 2000]}
CURVES = [[0.001, 0.003, 0.006], [0.02, 0.045, 0.07]]
PATHS = [
    {"name": "base", "weight": 0.7, "z": [0, 0.5]},
    {"name": "bad", "weight": 0.3, "z": [-2, -1]},
]
POSITIONS = {"id": ["007", "7"], "grade": ["A", "B"], "exposure": [1500.5, -20], "lgd": [0.45, 0.6]}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("year,A,BB\n2021,0,2\n2022,0.5,3.5\n", RATES),
        ("Year; BB ; A \n2022;3,5;0,5\n2021;2;-\nAverage;2,75;0,25\n", RATES),
        ("year,A,BB\n2021,0,0.02\n2022,0.005,0.035\n", RATES),
        ("rating,2021,2022\nA,0%,0.5%\nBB,2%,3.5%\n", RATES),
        ("year,rating,rate\n2021,A,0\n2021,BB,2\n2022,A,0.5\n2022,BB,3.5\n", RATES),
        ("year,rate\n2021.0,0.02\n2022.0,0.035\n", RATES["BB"]),
        ("year,PD (bp)\n2021,200\n2022,350\n", RATES["BB"]),
        ("year,default_rate,lgd\n2021,0.02,0.4\n2022,0.035,0.5\n", RATES["BB"]),
        ("2021,0.02\n2022,0.035\n", RATES["BB"]),
        ("Year,Default rate (%)\n2021,0\n2022,0.5\n", RATES["A"]),
        ("year,obligors,defaults\n2021,900,3\n2022,2000,12\n2023,0,0\n", COUNTS),
        ('Year,Defaults,Issuers,Rate\n2021,3,900,0.33\n2022,12,"2,000",0.6\n', COUNTS),
        (
            "year,Aobligors,Adefaults,Bobligors,Bdefaults\n2021,900,3,900,3\n2022,2000,12,2000,12\n",
            {"A": COUNTS, "B": COUNTS},
        ),
        (
            "year,grade,n,defaults\n2021,1,900,3\n2021,2,900,3\n2022,1,2000,12\n2022,2,2000,12\n",
            {"1": COUNTS, "2": COUNTS},
        ),
        (json.dumps({"defaults": COUNTS}), COUNTS),
    ],
)
def test_default_series(api, file, expected):
    assert json.dumps(imported(api, "defaults", file)["defaults"]).replace(
        ".0,", ","
    ) == json.dumps(expected)


def test_a_blank_rate_is_left_out_and_not_zero(api):
    answer = imported(
        api, "defaults", "year,A,BB\n2020,,1\n2021,0,2\n2022,0.5,3.5\n", grades="A", unit="percent"
    )
    assert answer["defaults"] == RATES["A"]
    assert "periods_skipped" in warning_codes(answer)


@pytest.mark.parametrize(
    "file",
    [
        "rating,1,2,3\nAA,0.1,0.3,0.6\nBB,2,4.5,7\n",
        "Rating;Year 1;Year 2;Year 3\nBB;2%;4,5%;7%\nAA;0,1%;0,3%;0,6%\n",
        ",Time horizon (years),,,\nRating,0,1,2,3\nAA,0,0.001,0.003,0.006\nBB,0,0.02,0.045,0.07\n",
        "rating,1.0,2.0,3.0\nAA,0.1,0.3,0.6\nBB,2,4.5,7\nTotal,1,2,3\n",
        "year,AA,BB\n1,0.1,2\n2,0.3,4.5\n3,0.6,7\n",
        "grade,months,pd\nAA,12,.1\nAA,24,.3\nAA,36,.6\nBB,36,7\nBB,24,4.5\nBB,12,2\n",
        "rating,1Y,2Y,3Y,5Y\nAA,0.1,0.3,0.6,1\nBB,2,4.5,7,11\n",
        "horizon,from,AA,BB,D\n1,AA,99.9,0,.1\n1,BB,0,98,2\n2,AA,99.7,0,.3\n2,BB,0,95.5,4.5\n"
        "3,AA,99.4,0,.6\n3,BB,0,93,7\n",
    ],
)
def test_curves(api, file):
    expected = {"grades": ["AA", "BB"], "cumulative_pd": CURVES, "unit": "fraction", "months": 12}
    assert imported(api, "curves", file)["curves"] == expected


def test_a_missing_horizon_ends_the_curves_or_is_filled_in(api):
    file = "grade,1,3\nB,10%,27.1%\n"
    assert "horizons_skipped" in warning_codes(imported(api, "curves", file))
    filled = imported(api, "curves", file, gaps="interpolate")
    assert_close(filled["curves"]["cumulative_pd"], [[0.1, 0.19, 0.271]], 1e-15)


@pytest.mark.parametrize(
    "file",
    [
        "year,gdp,rate,gappy,source\n2021,-1.5,4,,old\n2022,2,4.5,1,new\n",
        "Jahr;gdp;rate\n2022;2;4,5%\n2021;\u22121,5;4%\n",
        "series,2021,2022\ngdp,-1.5,2\nrate,4,4.5\n",
        "year,series,value\n2021,gdp,-1.5\n2021,rate,4\n2022,gdp,2\n2022,rate,4.5\n",
        xlsx(macro=[["year", "gdp", "rate"], [2021, -1.5, 4], [2022, 2, 4.5]]),
    ],
    ids=range(5),
)
def test_macro_series(api, file):
    expected = {"periods": YEARS, "series": {"gdp": [-1.5, 2], "rate": [4, 4.5]}}
    assert imported(api, "macro", file)["macro"] == expected


def test_a_named_series_is_read_over_the_periods_that_it_covers(api):
    answer = imported(api, "macro", "year,a,b\n2020,1,-\n2021,2,5\n2022,3,6\n", series="a,b")
    assert answer["macro"] == {"periods": YEARS, "series": {"a": [2, 3], "b": [5, 6]}}


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("scenario,weight,year,z\nbase,0.7,1,0\nbase,0.7,2,0.5\nbad,0.3,2,-1\nbad,0.3,1,-2\n", {}),
        ("name,probability,year,z\nbase,70%,2025,0\n,,2026,0.5\nbad,30%,2025,-2\n,,2026,-1\n", {}),
        ("scenario,weight,z1,z2\nbase,70,0,0.5\nbad,30,-2,-1\n", {}),
        ("scenario,weight,2025,2026\nbase,0.7,0,0.5\nbad,0.3,-2,-1\n", {"path": "z"}),
        ("year,base,bad\n1,0,-2\n2,0.5,-1\n", {"path": "z", "weights": "0.7,0.3"}),
        ("year,base,bad\nweight,0.7,0.3\n1,0,-2\n2,0.5,-1\n", {"path": "z"}),
        (json.dumps(PATHS), {}),
    ],
)
def test_scenarios(api, file, options):
    assert imported(api, "scenarios", file, **options)["scenarios"] == PATHS


def test_scenarios_are_taken_as_they_are(api):
    answer = imported(api, "scenarios", "scenario,year,percentile\na,1,50\nb,1,99.5\n")
    assert [scenario["percentile"] for scenario in answer["scenarios"]] == [[0.5], [0.995]]
    assert warning_codes(answer) == {"unit_assumed", "weights_assumed"}
    request = {"matrix": THREE_STATES, "model": {"rho": 0.1}, "years": 1}
    assert (
        api.answer("/v1/projections", request, scenarios=answer["scenarios"])["weights"]
        == [0.5] * 2
    )


def test_quarters_become_years(api):
    file = "date,gdp\n2025 Q1,1\n2025 Q2,2\n2025 Q3,3\n2025 Q4,6\n2026 Q1,9\n"
    answer = imported(api, "scenarios", file)
    assert answer["scenarios"] == [{"weight": 1, "macro": {"gdp": [3]}}]
    assert "periods_averaged" in warning_codes(answer)


@pytest.mark.parametrize(
    "file",
    [
        "id,grade,exposure,lgd\n007,A,1500.5,0.45\n7,B,-20,0.6\n",
        "Book\nIssuer;Rating;EAD (EUR);LGD;Desk\n007;A;1.500,5;45%;x\n7;B;(20);60%;y\n",
        'id,rating,notional,recovery\n007,A,"1,500.50",55\n7,B,-20,40\n',
        xlsx(book=[list(POSITIONS), *zip(*POSITIONS.values(), strict=True)]),
        json.dumps(POSITIONS),
    ],
    ids=range(5),
)
def test_portfolios(api, file):
    assert imported(api, "portfolio", file)["portfolio"] == POSITIONS


def test_losses_by_grade(api):
    file = "grade,sector,rho,loss_A,loss_B,loss_D\nA,banks,0.25,0,3,45\n"
    assert imported(api, "portfolio", file)["portfolio"] == {
        "grade": ["A"],
        "sector": ["banks"],
        "loading": [0.5],
        "losses": {"A": [0], "B": [3], "D": [45]},
    }


@pytest.mark.parametrize(
    ("kind", "file", "named"),
    [
        ("defaults", "year,defaults\n2021,3\n2022,12\n", '"unit"'),
        ("defaults", "year,Aa,Baa\n2021,0,0.3\n2022,0.1,0.9\n", '"unit"'),
        ("defaults", "year,rate\n2021,0.02\n2021,0.03\n", "A2, cell A3"),
        ("defaults", "year,n,defaults\n2021,3,12\n", "more defaults than obligors in 2021"),
        ("defaults", "year,rate\n2021,2.5\n2022,-1\n", "cell B3"),
        ("curves", "grade,2,3\nA,1.5,2\n", '"gaps"'),
        ("macro", "year,gdp\n2020,1\n2021,\n2022,3\n", "2021"),
        ("macro", "case,year,gdp\nup,2020,1\ndown,2020,-1\n", '"segment"'),
        ("scenarios", "scenario,2025,2026\nbase,0,0.5\n", '"path"'),
        ("scenarios", "year,z\n1,0\n3,1\n", "every year"),
        ("scenarios", "scenario,weight,year,z\na,0.5,1,0\nb,0.4,1,1\n", "sum to 1"),
        ("scenarios", "scenario,weight,year,z\na,1,1,0\na,0.5,2,1\n", "several weights"),
        ("portfolio", "grade,exposure,lgd\nA,1,0.4\nB,,0.4\n", "row 3 of column exposure"),
        ("portfolio", "grade,exposure,lgd\nA,1,0.4\nB,1,45\n", '"unit"'),
        ("portfolio", "grade;exposure;lgd\nA;1.500;1\nB;20;1\n", '"decimal"'),
        ("portfolio", "grade,exposure\nA,1\n", '"lgd"'),
    ],
)
def test_what_is_doubtful_is_refused(api, kind, file, named):
    assert named in refused(api, kind, file)["detail"]


def test_lgds_that_may_be_fractions_already_are_warned_of(api):
    file = "grade,exposure,lgd\nA,10,0.45\n"
    answer = api.post("/v1/imports/portfolio", content=file, params={"unit": "percent"}).json()
    assert answer["portfolio"]["lgd"] == [0.0045]
    assert "small_percents" in {warning["code"] for warning in answer["warnings"]}
