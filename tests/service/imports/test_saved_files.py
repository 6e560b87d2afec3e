"""Public files, byte for byte as people saved them."""

import numpy as np
import pytest

from api_schemas.histories import History
from service.limits import Limits
from service.operations.inputs.histories import inline_history
from tests.support.api import warning_codes
from tests.support.data import public_data
from tests.support.files import imported, refused

BUCKETS = "Current,30-DPD,60-DPD,90-DPD,90+-DPD"


def public(path):
    return public_data(path).read_bytes()


@pytest.mark.parametrize(
    ("name", "words", "options", "size", "grade", "pd", "warning"),
    [
        ("title_row.csv", [], {}, 8, "BBB", 0.00213, "text_skipped"),
        ("bare_array.json", [], {}, 8, "7", 0.2319, "labels_assumed"),
        ("deviation_rows.csv", [], {}, 18, "CCC", 27.08 / 84.55, "rows_skipped"),
        ("empty_notches.xlsx", [], {}, 8, "CCC", 0.31219, "empty_grades_dropped"),
        (
            "ifrs9_stages.csv",
            ['"cures"'],
            {"cures": "keep"},
            4,
            "Stage 2",
            0.09912,
            "months_assumed",
        ),
        (
            "two_tables.xlsx",
            ["A1:J8", "A10:I17"],
            {"table": 1},
            8,
            "B",
            6.2 / 90.13,
            "tables_skipped",
        ),
        ("two_tables.xlsx", ['"table"'], {"table": 2}, 8, "B", 0.0695, "tables_skipped"),
        (
            "cerep_export.csv",
            ["CCC, CC, C", "LD, D", '"merge_into_default"'],
            {"merge_into_default": "LD"},
            7,
            "B",
            0,
            "no_defaults",
        ),
        (
            "nrsro_form.csv",
            ['"repair"'],
            {"repair": "proportional"},
            23,
            "Caa3",
            0.5,
            "obligors_column",
        ),
        (
            "short_term_scale.csv",
            ['"repair"'],
            {"repair": "proportional"},
            7,
            "C",
            10.44 / 84.72,
            "rows_repaired",
        ),
        (
            "segments_long.csv",
            ["SME, Corporate"],
            {"segment": "SME", "cures": "keep"},
            15,
            "AA",
            0,
            "exits_assumed",
        ),
        (
            "segments_long.csv",
            ['"segment"'],
            {"table": "Corporate", "cures": "keep"},
            16,
            "AA",
            0,
            "counts_added",
        ),
    ],
)
def test_matrices(api, name, words, options, size, grade, pd, warning):
    file = public(f"saved_files/{name}")
    if options:
        detail = refused(api, "matrix", file)["detail"]
        assert all(word in detail for word in words)
    answer = imported(api, "matrix", file, **options)
    stressed = api.answer("/v1/stress", matrix=answer["matrix"], model={"rho": 0}, z=0)
    assert len(stressed["grades"]) == size
    assert stressed["pd"][0][stressed["from_grades"].index(grade)] == pytest.approx(pd, rel=1e-4)
    assert warning in warning_codes(answer)


def test_roll_rates(api):
    file = public("saved_files/roll_rates_long.csv")
    asked = refused(api, "history", file)["detail"]
    assert all(f'"{option}"' in asked for option in ("grades", "cures", "months"))
    history = imported(api, "history", file, grades=BUCKETS, cures="keep", months=1)["history"]
    assert history["values"][0][1] == pytest.approx(np.array([1836, 28, 1672, 109, 43]) / 3688)
    assert len(inline_history(History(**history), Limits()).value.periods) == 5


def test_a_negative_cell_is_named(api):
    found = refused(api, "matrix", public("saved_files/not_probabilities.csv"))
    assert "AAA to AAA is negative" in found["detail"]


@pytest.mark.parametrize(
    ("name", "options", "periods"),
    [("sp_2000_2025_counts", {}, 26), ("moodys_1998_2016", {"repair": "proportional"}, 19)],
)
def test_histories(api, name, options, periods):
    answer = imported(api, "history", public(f"histories/{name}.csv"), **options)
    ready, as_read = (
        inline_history(History(**answer[k]), Limits()).value for k in ("history", "as_read")
    )
    assert ready.values.shape == (periods, 8, 8)
    assert ready.values == pytest.approx(as_read.values, abs=1e-15)
    assert ready.weights == pytest.approx(as_read.weights)


@pytest.mark.parametrize(
    ("kind", "path", "keys", "value"),
    [
        ("history", "histories/moodys_1998_2016_issuers", ["obligors", -1, -1], 1410),
        ("defaults", "defaults/sp_1981_2000_counts", ["defaults", "CCC", "defaults", -1], 25),
        ("defaults", "defaults/sp_2000_2025_counts", ["defaults", "A", "obligors", 0], 1741),
        ("defaults", "defaults/sp_1981_2024_percent", ["defaults", "BB", "rates", 1], 0.0424),
        ("defaults", "defaults/moodys_1920_2014_percent", ["defaults", "B", "rates", 0], 0.04382),
        ("curves", "curves/sp_global_1981_2024_percent", ["curves", "cumulative_pd", 6, 14], 0.523),
        (
            "curves",
            "curves/sp_multi_year_matrices_1981_2016",
            ["curves", "cumulative_pd", 0, 1],
            3e-4,
        ),
        ("macro", "macro/us_annual", ["macro", "series", "gdp_growth", 0], 4.311),
        ("macro", "macro/fed_2022_severely_adverse", ["macro", "series", "Prime rate", 0], 3.1),
        (
            "scenarios",
            "macro/fed_scenarios_annual",
            ["scenarios", 1, "macro", "bbb_spread", 0],
            5.475,
        ),
        (
            "scenarios",
            "macro/fed_2022_severely_adverse",
            ["scenarios", 0, "macro", "Unemployment rate", 0],
            8.35,
        ),
    ],
)
def test_series(api, kind, path, keys, value):
    found = imported(api, kind, public(f"{path}.csv"))
    for key in keys:
        found = found[key]
    assert found == pytest.approx(value, rel=1e-12)
