import pytest

from tests.support.api import warning_codes
from tests.support.data import assert_close, reference

FINANCIAL = reference("yavin")["financial"]
# Yavin et al. (2011), tables 13 and 14, in percent.
TABLE_14 = [0.01, 0.01, 0.015, 0.02, 0.03, 0.05, 0.08, 0.12, 0.15, 0.2, 0.25, 0.3, 0.5, 0.9, 1.5]
TABLE_14 += [2.5, 4, 6, 10]
LETTERS = FINANCIAL["grades"][:-1]
SCALES = {
    "internal": [str(number) for number in range(1, 20)],
    "sp": ["AAA", *(letter + sign for letter in LETTERS[1:] for sign in ("+", "", "-"))],
    "moodys": ["Aaa", *(g + n for g in ("Aa", "A", "Baa", "Ba", "B", "Caa") for n in "123")],
}


def groups_of(notches):
    return {"AAA": notches[:1]} | {
        letter: notches[3 * place + 1 : 3 * place + 4] for place, letter in enumerate(LETTERS[1:])
    }


@pytest.mark.parametrize("scale", SCALES)
def test_yavin_tables_15_and_16(api, scale):
    notches = SCALES[scale]
    body = {"pd": {notch: pd / 100 for notch, pd in sorted(zip(notches, TABLE_14, strict=True))}}
    if scale == "internal":
        body["groups"] = groups_of(notches)
    largest = api.answer("/v1/scale-mappings", body, statistic="max")
    assert (largest["grades"], largest["groups"]) == (LETTERS, groups_of(notches))
    assert_close([*largest["pd"].values()], FINANCIAL["basel_max_pd_table_16"], 1e-15)
    # Table 15 is not quite the mean of table 14, so these are the sums done afresh.
    sums = [0.03, 0.045, 0.16, 0.47, 1.05, 4.9, 20]
    mean = api.answer("/v1/scale-mappings", body)["pd"]
    assert_close([*mean.values()], [total / 300 for total in sums], 1e-15)


def test_a_matrix_s_own_letters_and_ranges(api):
    notches = ["aa \N{MINUS SIGN}", "CCC+", "Ca", "C", "RD", "D", "NR"]
    sp = api.answer("/v1/scale-mappings", grades=notches, to_grades=["AA", "B", "CCC/C", "D"])
    assert [*sp["mapping"].values()] == ["AA", "CCC/C", "CCC/C", "CCC/C", None, None, None]
    assert (sp["pd"], warning_codes(sp)) == (None, {"grades_left_out", "empty_groups"})
    moodys = api.answer("/v1/scale-mappings", grades=notches[1:4], to_grades=["Caa", "Ca-C"])
    assert moodys["groups"] == {"Caa": ["CCC+"], "Ca-C": ["Ca", "C"]}


def test_a_weighted_mean_and_groups_that_merge_a_matrix(api):
    pd, weights = {"BB+": 0.01, "BB": 0.05}, {"BB+": 3, "BB": 1}
    mapped = api.answer("/v1/scale-mappings", pd=pd, weights=weights)
    assert_close(mapped["pd"]["BB"], 0.02, 1e-15)
    matrix = {"grades": [*pd, "D"], "values": [[0.9, 0.09, 0.01], [0.1, 0.85, 0.05]]}
    step = {"op": "merge_grades", "groups": mapped["groups"], "weights": weights}
    merged = api.answer("/v1/transforms", matrix=matrix, steps=[step])
    assert_close(merged["matrix"]["values"][0], [0.98, 0.02], 1e-15)


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ({"grades": ["1", "2"]}, "unknown_grade"),
        ({"grades": ["F1+"]}, "unknown_grade"),
        ({"grades": ["A", "A"]}, "duplicate_label"),
        ({"grades": ["D"]}, "no_performing_grade"),
        ({"grades": ["A"], "to_grades": ["A+", "A"]}, "duplicate_label"),
        ({"pd": {"1": 0.1}, "groups": {"A": ["1", "2"]}}, "unknown_grade"),
        ({"pd": {"1": 0.1}, "groups": {"A": ["1"], "B": ["1"]}}, "duplicate_label"),
        ({"pd": {"A": 0.1}, "weights": {"A": 1}, "statistic": "max"}, "invalid_request"),
        ({"pd": {"A": 2.5}}, "invalid_request"),
    ],
)
def test_refusals(api, body, code):
    assert api.refusal("/v1/scale-mappings", body)["code"] == code
