import numpy as np
import pytest

from tests.support.api import warning_codes
from tests.support.curves import (
    FIT,
    as_matrix,
    assert_ordered,
    assert_usable,
    curves,
    known_matrix,
    misses,
    noisy_pd,
    powers_pd,
    sp_curves,
)
from tests.support.data import THREE_STATES, assert_close, assert_valid, reference


@pytest.mark.parametrize("kind", ["ordered", "unordered"])
def test_sp_sums_of_squares(api, kind):
    expected = reference("public_data")["default_curves"][f"sum_of_squares_{kind}"]
    answer = api.answer(FIT, sp_curves(), ordered=kind == "ordered")
    assert answer["sum_of_squares"] == pytest.approx(expected, rel=1e-3)


def test_a_prior_stops_sp_sending_a_third_of_aa_to_aaa(api):
    alone = api.answer(FIT, sp_curves())
    guided = api.answer(FIT, sp_curves(), prior="sp-1981-2018")
    assert alone["matrix"]["values"][1][0] == pytest.approx(0.37, abs=0.005)
    assert guided["matrix"]["values"][1][0] < 0.02
    assert "weakly_identified" in warning_codes(alone) - warning_codes(guided)
    assert guided["provenance"]["references"] == {"matrix": "sp-1981-2018@1"}


@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize(("grades", "periods"), [(1, 1), (3, 2), (7, 15), (14, 60)])
def test_curves_of_a_known_matrix_are_fitted_exactly(api, grades, periods, ordered):
    pd = powers_pd(known_matrix(grades), periods)
    answer = api.answer(FIT, curves(pd), ordered=ordered)
    assert answer["sum_of_squares"] < 1e-16
    assert_close(answer["fitted_cumulative_pd"], pd, 1e-8)
    assert_valid(answer["matrix"]["values"])


def test_a_small_matrix_is_recovered(api):
    answer = api.answer(FIT, curves(powers_pd(THREE_STATES["values"], 6)))
    assert_close(answer["matrix"]["values"], THREE_STATES["values"], 1e-7)


def test_one_grade_has_its_closed_form(api):
    # With survival s, the residual is s(k) - (1 - pd) s(k - 1): a regression through the origin.
    before, after = np.array([1, 0.9, 0.85]), np.array([0.9, 0.85, 0.7])
    answer = api.answer(FIT, curves([1 - after]))
    assert_close(answer["matrix"]["values"][0][0], before @ after / (before @ before), 1e-6)


@pytest.mark.parametrize("weight", [0.01, 2, 1e6])
def test_the_prior_weight_has_its_closed_form(api, weight):
    # (pd - 0.1)^2 + 2 weight (pd - 0.3)^2, as both cells of the row move.
    prior = as_matrix([[0.7, 0.3], [0, 1]])
    answer = api.answer(FIT, curves([[0.1]]), prior=prior, prior_weight=weight)
    assert_close(answer["matrix"]["values"][0][1], (0.1 + 0.6 * weight) / (1 + 2 * weight), 1e-6)


def test_crossed_curves_meet_halfway_only_if_ordered(api):
    crossed = curves([[0.04], [0.02]])
    assert_close(api.answer(FIT, crossed)["fitted_cumulative_pd"], [[0.03], [0.03]], 1e-6)
    assert api.answer(FIT, crossed, ordered=False)["max_curve_error"] < 1e-8


def test_the_answer_describes_its_own_matrix(api):
    pd = noisy_pd(5, 8)
    answer = api.answer(FIT, curves(pd), months=3)
    values = answer["matrix"]["values"]
    assert_ordered(values)
    assert_close(answer["cumulative_pd"], pd, 0)
    assert_close(answer["fitted_cumulative_pd"], powers_pd(values, 8), 1e-14)
    assert_close(answer["max_curve_error"], abs(powers_pd(values, 8) - pd).max(), 1e-14)
    assert answer["sum_of_squares"] == pytest.approx((misses(values, pd) ** 2).sum())
    assert answer["matrix"]["months"] == 3
    assert_usable(api, "curve-fit", answer["matrix"])


def test_a_prior_of_another_period_is_brought_to_the_curves(api):
    two_years = np.linalg.matrix_power(known_matrix(4), 2)
    body = curves(powers_pd(two_years, 2), months=24, prior=as_matrix(known_matrix(4)))
    answer = api.answer(FIT, body)
    assert_close(answer["matrix"]["values"], two_years, 1e-7)
    assert "prior_period_changed" in warning_codes(answer)


def test_a_prior_may_spell_an_agency_scale_another_way(api):
    body = {"grades": ["BBB", "BB"], "cumulative_pd": [[0.02], [0.1]]}
    answer = api.answer(FIT, body, prior=THREE_STATES | {"grades": ["Baa", "Ba", "Def"]})
    assert answer["grades"] == ["BBB", "BB", "Def"]
    assert "prior_grades_matched" in warning_codes(answer)
    assert api.refusal(FIT, body, prior=THREE_STATES)["code"] == "grades_do_not_match"
