from itertools import product

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from tests.support.api import warning_codes
from tests.support.data import assert_close, assert_valid
from tests.support.distributions import (
    HISTORY,
    ROWS,
    WORST_FIRST,
    calibrated,
    refused,
    rows_at,
    square,
    stressed,
)
from tests.support.histories import GRADES, history_of, moodys_history, probit_rows

KMEANS = {"method": "kmeans", "history": HISTORY, "clusters": 3}
BOOTSTRAP = {"method": "bootstrap", "history": HISTORY}
MILD, BAD = probit_rows([1.0, -2.0], 0.1)
REGIMES = probit_rows([0.0, -2.5, 0.1, 2.0, -0.1, 2.1, 0.05, -2.4, 1.9, -0.05], 0.1)


def given(percentile, rows, **fields):
    matrix = {"grades": GRADES, "values": np.asarray(rows).tolist(), **fields}
    return {"percentile": percentile, "matrix": matrix}


def test_clusters_are_ranked_and_stand_at_the_middle_of_their_shares(api):
    calibration = calibrated(api, KMEANS, history=history_of(REGIMES), clusters=None)
    labels = np.array(calibration["fit"]["labels"])
    assert labels.tolist() == [1, 2, 1, 0, 1, 0, 1, 2, 0, 1]
    centres = np.array([REGIMES[labels == cluster].mean(axis=0) for cluster in range(3)])
    assert_close(np.array(calibration["fit"]["centres"])[:, :3], centres, 1e-12)
    assert_close(rows_at(api, calibration, percentile=[0.15, 0.55, 0.9]), centres, 1e-12)
    assert "beyond_anchors" not in warning_codes(stressed(api, calibration, percentile=0.9))
    assert "beyond_anchors" in warning_codes(stressed(api, calibration, percentile=0.995))
    assert_close(rows_at(api, calibration, percentile=0.995)[0], centres[2], 1e-12)


def test_the_elbow_curve_is_the_least_sum_of_squares_of_any_partition(api):
    points = ROWS[:7].reshape(7, -1)

    def squares(labels):
        groups = (points[np.equal(labels, cluster)] for cluster in set(labels))
        return sum(((group - group.mean(axis=0)) ** 2).sum() for group in groups)

    least = [min(squares((0, *rest)) for rest in product(range(k), repeat=6)) for k in (1, 2, 3)]
    elbow = calibrated(api, KMEANS, history=history_of(ROWS[:7]))["fit"]["elbow"]
    assert elbow["clusters"] == [1, 2, 3, 4, 5, 6, 7]
    assert_close(elbow["sum_of_squares"][:3], least, 1e-12)
    assert (np.diff(elbow["sum_of_squares"]) < 0).all()


def test_between_anchors_lie_their_powers_the_worse_one_first(api):
    calibration = calibrated(api, KMEANS, anchors=[given(0.2, MILD), given(0.7, BAD)])
    for percentile, w in ((0.25, 0.1), (0.5, 0.6)):
        worse = linalg.fractional_matrix_power(square(BAD), w)
        expected = worse @ linalg.fractional_matrix_power(square(MILD), 1 - w)
        assert_close(rows_at(api, calibration, percentile=percentile)[0], expected[:3], 1e-12)


def test_an_invalid_power_is_projected(api):
    rows = [[0.9, 0.1, 0, 0], [0.1, 0.8, 0.1, 0], [0, 0.1, 0.8, 0.1]]
    calibration = calibrated(
        api, KMEANS, anchors=[{"percentile": 0, "identity": True}, given(1, rows)]
    )
    root = linalg.sqrtm(square(rows))[0]
    assert root.min() < 0
    shift = optimize.brentq(lambda s: np.maximum(root - s, 0).sum() - 1, -1, 1, xtol=1e-15)
    found = rows_at(api, calibration, percentile=0.5)[0, 0]
    assert_close(found, np.maximum(root - shift, 0), 1e-12)


def test_every_kind_of_anchor(api):
    anchors = [
        {"percentile": 0.01, "identity": True},
        {"percentile": 0.2, "cluster": 0},
        {"percentile": 0.5, "cluster_of": 1990},
        {"percentile": 0.9, "period": "1991"},
        {"percentile": 0.999, "period": 1991, "squared": True},
    ]
    calibration = calibrated(api, KMEANS, history=history_of(REGIMES), anchors=anchors)
    expected = [
        np.eye(3, 4),
        REGIMES[[3, 5, 8]].mean(axis=0),
        REGIMES[[0, 2, 4, 6, 9]].mean(axis=0),
        REGIMES[1],
        REGIMES[1] @ square(REGIMES[1]),
    ]
    found = rows_at(api, calibration, percentile=[anchor["percentile"] for anchor in anchors])
    assert_close(found, expected, 1e-12)


def test_an_anchor_without_a_logarithm_is_joined_by_a_straight_line(api):
    swapping = np.array([[0.2, 0.6, 0.1, 0.1], [0.6, 0.1, 0.1, 0.2], [0, 0, 0.5, 0.5]])
    calibration = calibrated(api, KMEANS, anchors=[given(0, MILD), given(1, swapping)])
    assert "linear_interpolation" in warning_codes(calibration)
    found = rows_at(api, calibration, percentile=0.25)[0]
    assert_close(found, 0.75 * MILD + 0.25 * swapping, 1e-12)


def test_a_stored_anchor_is_pinned_in_the_input(api):
    def store(rows):
        api.answer("/v1/matrices", name="test-anchor", matrix=given(1, rows)["matrix"])

    store(BAD)
    anchors = [{"percentile": 0, "identity": True}, {"percentile": 1, "matrix": "test-anchor"}]
    first = calibrated(api, KMEANS, anchors=anchors)
    store(MILD)
    assert first["input"]["anchors"][1]["matrix"] == "test-anchor@1"
    assert api.answer("/v1/calibrations", first["input"], name=first["name"]) == first


def test_the_papers_anchors_on_moodys_history_pass_1932(api):
    anchors = [
        {"percentile": 0, "identity": True},
        {"percentile": 0.5, "cluster": 1},
        {"percentile": 0.995, "matrix": "moodys-1932"},
        {"percentile": 1, "matrix": "moodys-1932", "squared": True},
    ]
    calibration = calibrated(api, KMEANS, history=moodys_history(), anchors=anchors)
    assert_valid(rows_at(api, calibration, z=np.linspace(-5, 5, 201).tolist()))
    backtest = api.answer("/v1/backtests", calibration=calibration["ref"])
    assert backtest["passed"]
    assert_close(backtest["gaps"], 0, 1e-12)


def test_anchors_that_fall_only_in_the_ranking_pds_are_warned_of(api):
    churning = [[0.6, 0.399, 0, 0.001], [0, 0.6, 0.399, 0.001], [0, 0, 0.999, 0.001]]
    calibration = calibrated(api, KMEANS, anchors=[given(0.1, MILD), given(0.9, churning)])
    assert "anchors_not_monotone" in warning_codes(calibration)


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"clusters": 21}, "too_many_clusters", "20 period"),
        ({"clusters": 2**52}, "too_many_clusters", "at most 20"),
        ({"history": history_of([MILD, BAD, MILD])}, "too_many_clusters", "only 2 differ"),
        ({"anchors": [given(0.9, MILD), given(0.5, BAD)]}, "anchors_out_of_order", "rising"),
        ({"anchors": [given(0.5, MILD), given(0.5, BAD)]}, "anchors_out_of_order", "rising"),
        ({"anchors": [given(0.005, BAD), given(1, MILD)]}, "anchors_out_of_order", "milder"),
        ({"anchors": [given(99.5, BAD)]}, "invalid_request", "percentile"),
        ({"anchors": [given(0.5, BAD, months=6)]}, "periods_do_not_match", "anchors[0]"),
        ({"anchors": [{"percentile": 0.5}]}, "invalid_request", "exactly one"),
        ({"anchors": [{"percentile": 0.5, "cluster": 3}]}, "unknown_cluster", "to 2"),
        ({"anchors": [{"percentile": 0.5, "period": 1932}]}, "unknown_period", "1932"),
        ({"anchors": [{"percentile": 1, "matrix": "moodys-1932"}]}, "grades_do_not_match", "AAA"),
    ],
)
def test_bad_input_is_refused(api, fields, code, words):
    problem = refused(api, KMEANS | fields)
    assert problem["code"] == code
    assert words in problem["detail"]


@pytest.fixture(scope="module")
def bootstrap(api):
    return calibrated(api, BOOTSTRAP)


def test_a_bootstrap_percentile_is_the_historys_own_quantile(api, bootstrap):
    answer = stressed(api, bootstrap, percentile=[0.05, 0.5, 0.52, 0.95])
    assert_close(np.array(answer["matrices"])[:, :3], WORST_FIRST[[19, 10, 9, 1]], 1e-15)
    assert "beyond_data" not in warning_codes(answer)


@pytest.mark.parametrize(("percentile", "place"), [(0.995, 0), (0.96, 0), (0.01, 19)])
def test_the_bootstrap_warns_beyond_its_data(api, bootstrap, percentile, place):
    answer = stressed(api, bootstrap, percentile=percentile)
    assert_close(answer["matrices"][0][:3], WORST_FIRST[place], 1e-15)
    assert "beyond_data" in warning_codes(answer)
    scenarios = [{"percentile": [percentile]}]
    body = {"calibration": bootstrap["ref"], "scenarios": scenarios, "years": 2}
    assert "beyond_data" in warning_codes(api.answer("/v1/projections", body))


def test_the_bootstrap_draws_whole_periods_equally_often(api, bootstrap):
    answer = stressed(api, bootstrap, sample={"count": 500})
    twentieths = np.searchsorted(stats.norm.ppf(np.arange(1, 20) / 20), answer["z"])
    assert_close(np.array(answer["matrices"])[:, :3], WORST_FIRST[twentieths], 1e-15)
    assert "beyond_data" not in warning_codes(answer)


def test_ar1_weighs_each_period_by_its_exact_probability(api, bootstrap):
    answer = api.answer(
        "/v1/projections",
        calibration=bootstrap["ref"],
        z_paths=[[-1.5]],
        years=2,
        reversion={"kind": "ar1", "phi": 0.6},
        include=["matrices"],
    )
    weights = np.diff(stats.norm(-0.9, 0.8).cdf(stats.norm.ppf(np.arange(21) / 20)))
    assert_close(answer["matrices"][0][1][:3], np.tensordot(weights, WORST_FIRST, 1), 1e-12)


def test_investment_grade_pds_rank_periods_unless_exposures_do(api):
    values = [
        [[0.9, 0.1, 0.0], [0.1, 0.6, 0.3]],
        [[0.9, 0.09, 0.01], [0.1, 0.85, 0.05]],
        [[0.9, 0.1, 0.0], [0.1, 0.5, 0.4]],
    ]
    body = BOOTSTRAP | {"history": history_of(values, first=1, grades=["Baa3", "Ba1", "D"])}
    assert calibrated(api, body)["fit"]["periods"] == ["2", "3", "1"]
    assert calibrated(api, body, exposures={"Ba1": 5})["fit"]["periods"] == ["3", "1", "2"]
