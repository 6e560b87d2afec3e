import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from tests.support.api import warning_codes
from tests.support.data import THREE_STATES, assert_close, assert_valid, reference

YAVIN, SHARPE = reference("yavin"), reference("sharpe")
TABLE_1 = {"grades": YAVIN["financial"]["grades"], "values": YAVIN["financial"]["table_1"]}
TABLE_19 = {"grades": YAVIN["prepared"]["grades"], "values": YAVIN["prepared"]["annual_table_19"]}
WITH_EXIT = {
    "grades": ["A", "B", "D", "Prepaid"],
    "values": [[0.7, 0.1, 0.05, 0.15], [0.1, 0.6, 0.2, 0.1], [0.02, 0.08, 0.9, 0]],
    "exit_grades": ["Prepaid"],
    "cures": "keep",
}
COUNTS = {
    "grades": ["A", "B", "C", "D", "NR"],
    "unit": "counts",
    "values": [[80, 15, 3, 2, 10], [10, 250, 30, 10, 50], [6, 4, 75, 15, 0]],
}


def transformed(api, matrix, *steps):
    return api.answer("/v1/transforms", matrix=matrix, steps=steps)


def values_after(api, matrix, *steps):
    return np.array(transformed(api, matrix, *steps)["matrix"]["values"])


def by_grade(matrix, values):
    return dict(zip(matrix["grades"], values, strict=False))


def test_yavin_table_19(api):
    floor = {"op": "floor_pd", "pd": by_grade(TABLE_1, YAVIN["financial"]["basel_pd_table_15"])}
    answer = transformed(api, TABLE_1, floor, {"op": "absorb_into_default", "grades": ["CCC"]})
    assert answer["matrix"]["grades"] == TABLE_19["grades"]
    assert_close(answer["matrix"]["values"], TABLE_19["values"], 1e-12)
    assert [step["op"] for step in answer["steps"]] == ["floor_pd", "absorb_into_default"]
    assert_close([step["max_change"] for step in answer["steps"]], [0.0001, 0.073], 1e-12)
    assert answer["steps"][0]["matrix"]["grades"] == TABLE_1["grades"]
    stored = api.answer("/v1/matrices", name="table-19", matrix=answer["matrix"])
    assert (stored["matrix"], stored["warnings"]) == (answer["matrix"], [])


def test_yavin_tables_20_and_22(api):
    published = YAVIN["generator_scaling"]
    # The paper's targets are these thirds; the reference file rounds them to six places.
    pd = [0.0001, 0.00015, 0.0022 / 3, 0.0047 / 3, 0.0413 / 3, 0.2704 / 3]
    assert_close(pd, published["target_pd"], 5e-7)
    answer = transformed(api, TABLE_19, {"op": "scale_generator", "pd": by_grade(TABLE_19, pd)})
    assert_close([*answer["steps"][0]["multipliers"].values()], published["mu_table_20"], 1e-6)
    assert_close(answer["matrix"]["values"], published["annual_table_22"], 1e-6)
    assert_close(np.array(answer["matrix"]["values"])[:-1, -1], pd, 1e-13)


@settings(max_examples=15)
@given(st.lists(st.floats(-3, 2), min_size=3, max_size=3))
def test_known_multipliers_are_recovered(api, logarithms):
    rates = np.array([[-11, 10, 0.99, 0.01], [5, -15, 9, 1], [1, 9, -40, 30], [0, 0, 0, 0]]) / 100
    multipliers = np.exp([*logarithms, 0])
    wanted = linalg.expm(multipliers[:, None] * rates)
    matrix = {"grades": ["A", "B", "C", "D"], "values": linalg.expm(rates)[:3].tolist()}
    step = {"op": "scale_generator", "pd": by_grade(matrix, wanted[:3, 3])}
    assert_close(values_after(api, matrix, step), wanted, 1e-9)


def test_scaling_leaves_cures_and_other_grades_rates(api):
    answer = transformed(api, WITH_EXIT, {"op": "scale_generator", "pd": {"B": 0.005}})
    assert answer["steps"][0]["multipliers"]["A"] == 1
    assert answer["matrix"]["values"][2] == WITH_EXIT["values"][2]
    assert_close(answer["matrix"]["values"][1][2], 0.005, 1e-12)
    assert warning_codes(answer) >= {"pds_changed", "extreme_multiplier"}


@pytest.mark.parametrize(
    ("step", "rows"),
    [
        ({"op": "floor_pd", "pd": 0.1}, [[0.65, 0.1, 0.1, 0.15], [0.1, 0.6, 0.2, 0.1]]),
        ({"op": "replace_pd", "pd": 0.1}, [[0.65, 0.1, 0.1, 0.15], [0.1, 0.7, 0.1, 0.1]]),
        ({"op": "replace_pd", "pd": {"B": 0.8}}, [[0.7, 0.1, 0.05, 0.15], [0.1, 0, 0.8, 0.1]]),
        (
            {"op": "replace_pd", "pd": {"A": 0.45, "B": 0.9}, "rebalance": "proportional"},
            [[0.35, 0.05, 0.45, 0.15], [0, 0, 0.9, 0.1]],
        ),
    ],
)
def test_setting_pds_leaves_exits_and_cures(api, step, rows):
    assert_close(
        values_after(api, WITH_EXIT, step), [*rows, [0.02, 0.08, 0.9, 0], [0, 0, 0, 1]], 1e-15
    )


@pytest.mark.parametrize(
    ("matrix", "step", "grade"),
    [
        (THREE_STATES, {"op": "floor_pd", "pd": 0.91}, "B"),
        (WITH_EXIT, {"op": "replace_pd", "pd": {"A": 0.86}, "rebalance": "proportional"}, "A"),
        (
            {"grades": ["A", "D"], "values": [[0, 1]]},
            {"op": "replace_pd", "pd": 0.5, "rebalance": "proportional"},
            "A",
        ),
        (TABLE_19, {"op": "scale_generator", "pd": {"AAA": 0.5, "AA": 0.0003, "A": 0.001}}, "AAA"),
        (TABLE_19, {"op": "scale_generator", "pd": {"A": 0.001, "BBB": 0.5, "BB": 0.02}}, "BBB"),
        (TABLE_19, {"op": "scale_generator", "pd": {"BB": 0}}, "BB"),
        (TABLE_19, {"op": "scale_generator", "pd": {"B": 1}}, "B"),
        (TABLE_19, {"op": "scale_generator", "pd": {"AA": 1e-320}}, "AA"),
        (
            {"grades": ["A", "B", "D"], "values": [[1, 0, 0], [0.1, 0.8, 0.1]]},
            {"op": "scale_generator", "pd": 0.05},
            "A",
        ),
    ],
)
def test_a_pd_out_of_reach_names_its_grade(api, matrix, step, grade):
    refusal = api.refusal("/v1/transforms", matrix=matrix, steps=[step])
    assert refusal["code"] == "pd_unreachable"
    assert refusal["detail"].startswith(f"steps[0] ({step['op']}): {grade} cannot reach")


def test_pds_for_a_monthly_matrix_are_flagged(api):
    answer = transformed(api, THREE_STATES | {"months": 1}, {"op": "floor_pd", "pd": 0.03})
    assert (answer["matrix"]["months"], warning_codes(answer)) == (1, {"pd_period"})


def test_absorbing_keeps_exits_and_folds_cures(api):
    absorb = {"op": "absorb_into_default", "grades": ["B"]}
    expected = [[0.7, 0.15, 0.15], [0.02, 0.98, 0], [0, 0, 1]]
    assert_close(values_after(api, WITH_EXIT, absorb), expected, 1e-15)
    best = transformed(api, THREE_STATES, absorb | {"grades": ["A"]})
    assert warning_codes(best) == {"better_grade_absorbed"}


def test_merging_counts_pools_them_inline_or_stored(api):
    api.answer("/v1/matrices", name="merged-counts", matrix=COUNTS)
    api.answer("/v1/matrices", name="merged-counts-copy", matrix="merged-counts")
    merge = {"op": "merge_grades", "groups": {"Good": ["B", "A"]}}
    for matrix in (COUNTS, "merged-counts-copy"):
        answer = transformed(api, matrix, merge, merge | {"groups": {"All": ["Good", "C"]}})
        first = answer["steps"][0]
        assert first["matrix"]["grades"] == ["Good", "C", "D"]
        assert_close(first["matrix"]["values"][0], np.array([355, 33, 12]) / 400, 1e-15)
        assert_close(first["max_change"], 0.95 - 355 / 400, 1e-15)
        assert_close(answer["matrix"]["values"][0], [473 / 500, 27 / 500], 1e-15)


def test_merging_by_weights_or_equally(api):
    merge = {"op": "merge_grades", "groups": {"A": ["A", "B"]}}
    weighted = transformed(api, THREE_STATES, merge | {"weights": {"A": 1.5e308, "B": 0.5e308}})
    assert_close(weighted["matrix"]["values"][0], [0.96, 0.04], 1e-15)
    equal = transformed(api, THREE_STATES, merge)
    assert_close(equal["matrix"]["values"][0], [0.94, 0.06], 1e-15)
    assert (warning_codes(weighted), warning_codes(equal)) == (set(), {"equal_weights"})


@pytest.mark.parametrize(
    ("step", "code", "named"),
    [
        ({"op": "floor_pd", "pd": {"Aa": 0.1}}, "unknown_grade", "Aa"),
        ({"op": "floor_pd", "pd": {"AA": 3}}, "invalid_request", "steps[0].pd.AA"),
        ({"op": "round"}, "invalid_request", "floor_pd"),
        ({"op": "absorb_into_default", "grades": ["D"]}, "unknown_grade", "D"),
        (
            {"op": "absorb_into_default", "grades": TABLE_19["grades"][:-1]},
            "no_performing_grade",
            "every",
        ),
        ({"op": "merge_grades", "groups": {"X": ["AAA", "A"]}}, "grades_not_adjacent", "AA"),
        ({"op": "merge_grades", "groups": {"X": ["A"], "Y": ["A"]}}, "duplicate_label", "A"),
        ({"op": "merge_grades", "groups": {"B": ["BBB", "BB"]}}, "duplicate_label", "B"),
        (
            {"op": "merge_grades", "groups": {"X": ["BB", "B"]}, "weights": {"B": 1}},
            "missing_grade",
            "BB",
        ),
        (
            {"op": "merge_grades", "groups": {"X": ["BB", "B"]}, "weights": {"B": 0, "BB": 0}},
            "invalid_weights",
            "BB",
        ),
        ({"op": "inertia_optimism"}, "invalid_request", "optimism"),
        ({"op": "inertia_optimism", "inertia": 5.9}, "inertia_above_ceiling", "5.9"),
    ],
)
def test_bad_steps(api, step, code, named):
    refusal = api.refusal("/v1/transforms", matrix=TABLE_19, steps=[step])
    assert refusal["code"] == code
    assert named in refusal["detail"]


def test_sharpe_table_12(api):
    table = SHARPE["two_parameter"]["table_12"]
    step = {"op": "inertia_optimism", "inertia": table["inertia"], "optimism": table["optimism"]}
    found = values_after(api, "sp-1981-2018", step | {"mode": "absolute"})
    assert_close(found[:-1], table["values"], 0.0055)


def test_inertia_and_optimism_are_reached(api):
    found = values_after(
        api, "sp-1981-2018", {"op": "inertia_optimism", "inertia": 5, "optimism": 0.3}
    )
    assert_valid(found)
    ratios = [found[row, :row].sum() / found[row, row + 1 :].sum() for row in range(1, 6)]
    assert_close([found.trace() - 1, np.average(ratios, weights=found[1:6, -1])], [5, 0.3], 1e-9)
