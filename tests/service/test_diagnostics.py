import numpy as np
import pytest
from scipy import linalg, stats

from tests.support.api import warning_codes
from tests.support.data import ONE_GRADE, THREE_STATES, assert_close, reference

COUNTS = {
    "grades": ["A", "B", "C", "D"],
    "unit": "counts",
    "values": [[80, 15, 3, 2], [10, 70, 14, 6], [6, 4, 75, 15]],
}


def diagnosed(api, *rows, **options):
    grades = [*"ABCEFGH"[: len(rows[0]) - 1], "D"]
    return api.answer("/v1/diagnostics", matrix={"grades": grades, "values": rows} | options)


def test_the_measures_of_a_small_matrix(api):
    answer = api.answer("/v1/diagnostics", matrix=THREE_STATES)
    assert_close(answer["migration"]["total_migration_direction"], [-0.1, 0], 1e-15)
    assert_close(answer["migration"]["normalized_migration_direction"], [-1, 1], 1e-15)
    # (I - T)^-1 is [[0.2, 0.08], [0.1, 0.1]] / 0.012.
    assert_close(answer["years_to_default"], [0.28 / 0.012, 0.2 / 0.012], 1e-12)
    assert_close(answer["lifetime_pd"], [1, 1], 1e-14)
    # Two singular values sum to sqrt(trace + 2 sqrt(det)) of their Gram matrix.
    gram_trace, gram_det = 0.0168 + 0.06, 0.0168 * 0.06 - 0.024**2
    assert_close(answer["mobility"], (gram_trace + 2 * gram_det**0.5) ** 0.5 / 3, 1e-15)
    assert (answer["ecb"], answer["history"], answer["warnings"]) == (None, None, [])


def test_sharpe_s_inertia_and_optimism(api):
    answer = api.answer("/v1/diagnostics", matrix="sp-1981-2018")
    published = reference("sharpe")["two_parameter"]
    assert_close(answer["inertia"], published["inertia_of_table_1"], 0.005)
    assert_close(answer["optimism"], published["optimism_of_table_1"], 0.0005)
    assert api.answer("/v1/diagnostics", matrix=ONE_GRADE)["optimism"] is None
    weighted = api.answer("/v1/diagnostics", matrix=THREE_STATES, exposures={"B": 5})
    assert_close(weighted["inertia"], 2 * 0.8, 1e-15)


def test_each_offending_cell_is_named(api):
    rows = [0.8, 0.04, 0.11, 0.05], [0.05, 0.83, 0.1, 0.02], [0.06, 0.1, 0.64, 0.2]
    monotony = diagnosed(api, *rows)["monotony"]
    found = {
        name: [[*cell.values()] for cell in check["violations"]] for name, check in monotony.items()
    }
    approx = pytest.approx
    assert found == {
        "pd": [["A", "D", 0.05, "B", "D", 0.02]],
        "row": [["A", "C", 0.11, "A", "B", 0.04]],
        "column": [["A", "C", 0.11, "B", "C", 0.1], ["C", "A", 0.06, "B", "A", 0.05]],
        "stochastic": [
            ["A", "C", approx(0.16), "B", "C", approx(0.12)],
            ["A", "D", approx(0.05), "B", "D", approx(0.02)],
            ["B", "B", approx(0.95), "C", "B", approx(0.94)],
        ],
    }
    assert not any(check["holds"] for check in monotony.values())


def cycle(rate):
    """Three grades that pass obligors round and round: exactly embeddable."""
    rates = rate * (np.roll(np.eye(3), 1, axis=1) - np.eye(3))
    return np.pad(linalg.expm(rates), ((0, 0), (0, 1))).tolist()


@pytest.mark.parametrize(
    ("rows", "exists", "reasons"),
    [
        (THREE_STATES["values"], True, set()),
        ([[0.9, 0.08, 0.02], [0, 0.8, 0.2]], True, set()),
        (cycle(1), True, set()),
        ([[0.9, 0.1, 0], [0.1, 0.8, 0.1]], False, {"reachable_zero", "negative_rate"}),
        ([[0.9, 0.099, 0.001], [0.1, 0.8, 0.1]], False, {"negative_rate"}),
        ([[0.3, 0.6, 0.1], [0.6, 0.3, 0.1]], False, {"determinant", "negative_eigenvalue"}),
        (
            [[0.1, 0.8, 0.05, 0.05], [0.05, 0.1, 0.8, 0.05], [0.8, 0.05, 0.1, 0.05]],
            False,
            {"determinant", "negative_rate"},
        ),
        # Its generator is not the principal logarithm, so "false" would be wrong.
        (cycle(2 * np.pi / 3**0.5), None, {"negative_eigenvalue"}),
    ],
)
def test_whether_a_generator_exists(api, rows, exists, reasons):
    check = diagnosed(api, *rows)["generator"]
    assert (check["exists"], {reason["code"] for reason in check["reasons"]}) == (exists, reasons)
    assert_close(
        check["determinant"], np.linalg.det(np.array(rows)[: len(rows[0]) - 1, :-1]), 1e-12
    )


def test_a_singular_matrix_has_no_generator(api):
    check = diagnosed(api, [0.45, 0.45, 0.1], [0.45, 0.45, 0.1])["generator"]
    assert (check["exists"], check["reasons"][-1]["code"]) == (False, "zero_eigenvalue")


def test_yavin_s_negative_rates(api):
    prepared = reference("yavin")["prepared"]
    grades, logarithm = prepared["grades"], np.array(prepared["logarithm_table_27"])
    matrix = {"grades": grades, "values": prepared["annual_table_19"]}
    check = api.answer("/v1/diagnostics", matrix=matrix)["generator"]
    published = {
        (grades[start], grades[end]): logarithm[start, end]
        for start, end in np.argwhere(logarithm < 0)
        if start != end
    }
    found = {(c["from_grade"], c["to_grade"]): c["value"] for c in check["negative_rates"]}
    assert found == pytest.approx(published, abs=1e-6)
    assert check["reachable_zeros"][0] == {"from_grade": "AAA", "to_grade": "A"}


def test_time_to_default_with_exits_cures_and_other_periods(api):
    matrix = {
        "grades": ["A", "B", "D", "Paid"],
        "values": [[0.9, 0, 0, 0.1], [0, 0.8, 0.05, 0.15], [0.1, 0.1, 0.8, 0]],
        "exit_grades": ["Paid"],
        "cures": "keep",
        "months": 3,
    }
    answer = api.answer("/v1/diagnostics", matrix=matrix)
    assert_close(answer["lifetime_pd"], [0, 0.25], 1e-15)
    assert answer["years_to_default"] == [None, pytest.approx(5 / 4)]


def test_a_remote_default(api):
    assert diagnosed(api, [1, 1e-20])["years_to_default"] == [pytest.approx(1e20)]
    answer = diagnosed(api, [0.5, 0.5, 0], [0.5, 0.5, 1e-20])
    assert answer["years_to_default"] == [None, None]
    assert "default_too_remote" in warning_codes(answer)


def test_the_ecb_s_figures_inline_stored_and_calibrated(api):
    api.answer("/v1/matrices", name="ecb-counts", matrix=COUNTS)
    api.answer(
        "/v1/calibrations", name="ecb", method="given", matrix="ecb-counts", model={"rho": 0}
    )
    for body in ({"matrix": COUNTS}, {"matrix": "ecb-counts"}, {"calibration": "ecb"}):
        ecb = api.answer("/v1/diagnostics", body)["ecb"]
        assert_close([ecb["upper_bandwidth"], ecb["lower_bandwidth"]], [0.7, 26 / 30], 1e-15)
        # In counts, z = (b - a) / sqrt(a + b - (b - a)^2 / N).
        assert ecb["z"][0] == [None, pytest.approx(65 / 52.75**0.5), pytest.approx(12 / 16.56**0.5)]
        assert ecb["p_value"][2][0] == pytest.approx(stats.norm.cdf(-2 / 9.96**0.5))


def test_ecb_figures_that_are_undefined(api):
    ecb = diagnosed(api, [9, 0, 0, 1], [0, 9, 0, 1], [0, 1, 8, 1], unit="counts")["ecb"]
    assert (ecb["upper_bandwidth"], ecb["lower_bandwidth"], ecb["z"][0][2]) == (None, 0.5, None)


def test_counts_at_the_ends_of_a_double_s_range(api):
    ecb = diagnosed(api, [1e300, 0, 0], [5e-22, 1e300, 0], unit="counts")["ecb"]
    assert (ecb["z"][1][0], ecb["p_value"][1][0]) == (None, 1)
