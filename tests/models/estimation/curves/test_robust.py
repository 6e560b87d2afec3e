from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from models.estimation.curves import solving
from service.operations import curve_estimates
from tests.support.api import warning_codes
from tests.support.curves import (
    FIT,
    ROBUST,
    as_matrix,
    assert_ordered,
    assert_usable,
    curves,
    known_matrix,
    misses,
    noisy_pd,
    powers_pd,
    values_of,
)
from tests.support.data import assert_close


def within(pd, lower, upper, **fields):
    intervals = {"lower": np.asarray(lower).tolist(), "upper": np.asarray(upper).tolist()}
    return curves(pd, intervals=intervals, **fields)


def around(pd, share, **fields):
    return within(pd, pd * (1 - share), pd * (1 + share), **fields)


def worst_residual(matrix, lower, upper):
    """Exact: a norm is convex, so it is greatest at a corner of the intervals."""
    corners = np.reshape(list(product([False, True], repeat=lower.size)), (-1, *lower.shape))
    return max(np.linalg.norm(misses(matrix, np.where(up, upper, lower))) for up in corners)


def length_in(ellipsoid, matrix):
    gap = (np.array(matrix)[:-1] - ellipsoid["centre"]).ravel()
    along = np.reshape(ellipsoid["directions"], (-1, gap.size)) @ gap
    assert_close(np.linalg.norm(along), np.linalg.norm(gap), 1e-9)
    return np.linalg.norm(along / ellipsoid["semi_axes"])


def test_the_guarantee_holds_at_every_corner_and_is_nearly_attained(api):
    pd, guarantees = noisy_pd(3, 3), []
    plain = worst_residual(api.answer(FIT, curves(pd))["matrix"]["values"], 0.8 * pd, 1.2 * pd)
    for relaxation in ("semidefinite", "cellwise"):
        answer = api.answer(ROBUST, around(pd, 0.2), relaxation=relaxation, include=[])
        worst = worst_residual(answer["matrix"]["values"], 0.8 * pd, 1.2 * pd)
        assert worst <= answer["guaranteed_residual"] + 1e-15 <= np.sqrt(np.pi / 2) * worst
        assert answer["relaxation"] == relaxation
        guarantees.append(answer["guaranteed_residual"])
    assert guarantees[0] < min(guarantees[1], plain)


@pytest.mark.parametrize(("grades", "periods"), [(5, 8), (14, 60)])
def test_no_sampled_error_exceeds_the_guarantee(api, grades, periods):
    body = curves(noisy_pd(grades, periods), obligors=[800] * grades, include=[])
    answer = api.answer(ROBUST, body)
    assert answer["relaxation"] == ("semidefinite" if grades == 5 else "cellwise")
    lower, upper = (np.array(answer["intervals"][side]) for side in ("lower", "upper"))
    shares = np.random.default_rng(1).random((100, grades, periods))
    alternating = np.broadcast_to(np.arange(periods) % 2, lower.shape)
    for share in (*shares, *shares.round(), alternating, 1 - alternating):
        sampled = misses(answer["matrix"]["values"], lower + share * (upper - lower))
        assert np.linalg.norm(sampled) <= answer["guaranteed_residual"]


@pytest.mark.parametrize("relaxation", ["semidefinite", "cellwise"])
def test_one_interval_has_its_closed_form(api, relaxation):
    answer = api.answer(ROBUST, within([[0.12]], [[0.1]], [[0.2]]), relaxation=relaxation)
    assert_close(answer["matrix"]["values"][0][1], 0.15, 1e-7)
    assert_close(answer["guaranteed_residual"], 0.05, 1e-7)
    assert_close(answer["bounds"]["lower"], [[0.8, 0.1], [0, 1]], 1e-8)
    assert_close(answer["bounds"]["upper"], [[0.9, 0.2], [0, 1]], 1e-8)
    assert_close(
        [answer["future_pd"][side] for side in ("lower", "upper")], [[[0.19]], [[0.36]]], 1e-8
    )
    # The centre maximises the product of p - 0.1, 0.2 - p, p and 1 - p.
    centre = optimize.brentq(lambda p: (1 / (p - np.array([0.1, 0.2, 0, 1]))).sum(), 0.11, 0.19)
    assert_close(answer["centre"]["values"][0][1], centre, 1e-5)


@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize("share", [0, 1e-4, 0.1])
def test_a_known_matrix_lies_inside_everything(api, share, ordered):
    known = known_matrix(4)
    pd, future = np.split(powers_pd(known, 9), [6], axis=1)
    answer = api.answer(ROBUST, around(pd, share), ordered=ordered, future_periods=3)
    assert (
        np.diff([answer["bounds"]["lower"], known, answer["bounds"]["upper"]], axis=0) >= 0
    ).all()
    assert (answer["future_pd"]["lower"] <= future).all()
    assert (future <= answer["future_pd"]["upper"]).all()
    assert length_in(answer["ellipsoid"], known) <= 1
    assert answer["bands"]["width"] == 0
    if share == 0:
        assert answer["guaranteed_residual"] < 1e-8
        assert_close(answer["centre"]["values"], known, 1e-3)


def test_bounds_and_ellipsoid_agree_with_programs_written_out(api):
    pd = powers_pd(known_matrix(2), 4)
    answer = api.answer(ROBUST, around(pd, 0.1), ordered=False)
    low, high = (
        np.vstack([np.c_[[0, 0], share * pd[:, :-1]], np.ones(4)]).T for share in (0.9, 1.1)
    )
    system = {
        "A_ub": np.vstack([np.kron(np.eye(2), low), -np.kron(np.eye(2), high)]),
        "b_ub": np.append(1.1 * pd, -0.9 * pd),
        "A_eq": np.kron(np.eye(2), np.ones(3)),
        "b_eq": [1, 1],
    }
    for side, sign in (("lower", 1), ("upper", -1)):
        expected = [sign * optimize.linprog(sign * cell, **system).fun for cell in np.eye(6)]
        assert_close(np.ravel(answer["bounds"][side][:2]), expected, 1e-6)
    corners = [
        optimize.linprog(c, **system).x for c in np.random.default_rng(2).normal(size=(60, 6))
    ]
    lengths = [length_in(answer["ellipsoid"], [x[:3], x[3:], [0, 0, 1]]) for x in corners]
    assert 0.5 < max(lengths) <= 1


def test_intervals_from_obligors_are_clopper_and_pearsons(api):
    body = curves([[0, 0.01], [0.05, 1]], obligors=[200, [100, 40]], confidence=0.9, include=[])
    intervals = api.answer(ROBUST, body)["intervals"]
    expected = [
        stats.binomtest(*counts).proportion_ci(0.9)
        for counts in ((0, 200), (2, 200), (5, 100), (40, 40))
    ]
    assert_close(np.ravel(intervals["lower"]), [interval.low for interval in expected], 1e-10)
    assert_close(np.ravel(intervals["upper"]), [interval.high for interval in expected], 1e-10)


def test_intervals_that_no_single_matrix_meets(api):
    # The first PD is at most 0.11, and the second at least (0.27 - 0.11) / 0.89.
    body = within([[0.1, 0.28]], [[0.09, 0.27]], [[0.11, 0.29]])
    problem = api.refusal(ROBUST, body)
    assert problem["code"] == "infeasible_curves"
    assert "G1 in period 1, G1 in period 2" in problem["detail"]

    answer = api.answer(ROBUST, body, include=["bands"])
    assert answer["bounds"] is answer["centre"] is None
    assert_close(values_of(answer["bands"]["matrices"])[:, 0, 1], [0.11, 0.16 / 0.89], 1e-6)

    loosened = api.answer(ROBUST, body, tolerance="least")
    assert_close(loosened["bounds"]["least_tolerance"], (0.16 - 0.89 * 0.11) / 1.89, 1e-8)
    assert "intervals_conflict" in warning_codes(loosened)


def test_its_matrices_are_ordered_and_usable(api):
    known = known_matrix(4)
    body = curves(noisy_pd(4, 5), obligors=[300] * 4, prior=as_matrix(known), prior_weight=1e4)
    answer = api.answer(ROBUST, body)
    assert_close(answer["matrix"]["values"], known, 1e-4)
    for name in ("matrix", "centre"):
        assert_ordered(answer[name]["values"])
        assert_usable(api, f"robust-{name}", answer[name])


def test_the_cellwise_bound_stands_in_unless_the_other_was_asked_for(api, monkeypatch):
    solve = curve_estimates.robust_least_squares

    def stalling(*arguments, relaxation, **options):
        if relaxation == "semidefinite":
            raise solving.unconverged("the fit")
        return solve(*arguments, relaxation=relaxation, **options)

    monkeypatch.setattr(curve_estimates, "robust_least_squares", stalling)
    body = curves([[0.1]], obligors=[100], include=[])
    answer = api.answer(ROBUST, body)
    assert (answer["relaxation"], warning_codes(answer)) == ("cellwise", {"looser_guarantee"})
    assert api.refusal(ROBUST, body, relaxation="semidefinite")["code"] == "not_converged"


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({}, "invalid_request", "exactly one of intervals, obligors"),
        ({"obligors": [10, 10]}, "wrong_shape", '"obligors" has 2 rows'),
        ({"obligors": [[10]]}, "missing_period", "G1 in period 2"),
        ({"obligors": [0]}, "invalid_request", "obligors[0]"),
        ({"obligors": [9], "include": [], "max_change": 0.1}, "invalid_request", "for bands"),
        (within([[0.1, 0.2]], [[0, 0.25]], [[1, 1]]), "curve_outside_interval", "G1 in period 2"),
        (within([[0.1, 0.2]], [[0, 0]], [[1]]), "missing_period", '"intervals.upper"'),
        (within([[0.1, 0.2]], [[-1, 0]], [[1, 1]]), "pd_out_of_range", '"intervals.lower"'),
    ],
)
def test_bad_intervals_are_refused(api, fields, code, words):
    problem = api.refusal(ROBUST, curves([[0.1, 0.2]]) | fields)
    assert problem["code"] == code
    assert words in problem["detail"]
