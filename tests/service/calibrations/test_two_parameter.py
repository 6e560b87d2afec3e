import numpy as np
import pytest
from scipy import stats

from tests.support.api import warning_codes
from tests.support.data import ONE_GRADE, assert_close, assert_valid
from tests.support.distributions import (
    HISTORY,
    PAPER,
    PUBLISHED,
    ROWS,
    SHARPE,
    calibrated,
    refused,
    rows_at,
    stressed,
)
from tests.support.histories import history_of, moodys_history

QUICK = PAPER | {"draws": 10_000}
FROM_HISTORY = {"method": "two_parameter", "history": HISTORY, "draws": 2000}
BBB = 3
PRINTED = np.array(SHARPE["sp_1981_2018_table_1"])
TABLE_1 = PRINTED + np.diag(1 - PRINTED.sum(axis=1))
INERTIA = np.trace(TABLE_1) - 1


@pytest.fixture(scope="module")
def paper(api):
    return calibrated(api, PAPER)


def with_moments(**changed):
    return QUICK | {"moments": PAPER["moments"] | changed}


def bbb_pd(api, calibration):
    return stressed(api, calibration, percentile=0.995)["pd"][0][BBB]


def measures(rows):
    """Inertia, and the one ratio of up to down that absolute mode gives every row."""
    return np.trace(rows, axis1=1, axis2=2), rows[:, BBB, :BBB].sum(1) / rows[:, BBB, 4:].sum(1)


def test_the_published_moments_give_the_published_fit(paper):
    fit, expected = paper["fit"], PUBLISHED["computed_pearson_1"]
    assert_close(fit["base"]["inertia"], PUBLISHED["inertia_of_table_1"], 0.005)
    assert_close(fit["base"]["optimism"], PUBLISHED["optimism_of_table_1"], 0.0005)
    for name, law in fit["marginals"].items():
        assert law["type"] == "I"
        assert_close([law[key] for key in expected["order"]], expected[name], 1e-6)


def test_the_bbb_pd_at_1_in_200_is_the_papers_whatever_the_seed(api, paper):
    pds = [bbb_pd(api, paper), *(bbb_pd(api, calibrated(api, PAPER, seed=s)) for s in (1, 2, 3))]
    assert_close(pds, 0.0124, 0.00005)
    assert 0 < np.ptp(pds) < 0.02 * min(pds)


def test_samples_keep_both_marginals_and_the_copula(api, paper):
    inertia, optimism = measures(rows_at(api, paper, sample={"count": 5000}))
    for name, values in (("inertia", inertia), ("optimism", optimism)):
        law = stats.beta(*PUBLISHED["computed_pearson_1"][name])
        assert stats.kstest(values, law.cdf).pvalue > 0.01
    assert_close(stats.kendalltau(inertia, optimism).statistic, 1 / 3, 0.025)


def test_a_percentile_averages_the_samples_of_its_rank(api, paper):
    answer = stressed(api, paper, sample={"count": 5000})
    z, matrices = np.array(answer["z"]), np.array(answer["matrices"])
    assert (np.diff(matrices[z.argsort(), :4, -1].sum(axis=1)) <= 1e-15).all()
    near = matrices[abs(z) < 0.1, :7]
    assert near[:, BBB, BBB].std() > 0.01
    assert_close(rows_at(api, paper, percentile=0.5)[0], near.mean(axis=0), 0.004)


def test_a_severity_beyond_the_draws_is_warned_of(api, paper):
    assert "beyond_draws" not in warning_codes(stressed(api, paper, percentile=0.9999))
    assert "beyond_draws" in warning_codes(stressed(api, paper, z=-5))


def test_only_relative_mode_centres_on_the_base(api):
    narrow = with_moments(inertia=[INERTIA, 1e-6, 0, 0], optimism=[0.655, 1e-6, 0, 0])
    relative, absolute = (calibrated(api, narrow, mode=mode) for mode in ("relative", "absolute"))
    assert_close(relative["fit"]["mean_matrix"], TABLE_1, 0.0001)
    assert "mean_differs" not in warning_codes(relative)
    assert_close(absolute["fit"]["mean_matrix"][1][0], 0.037, 0.0005)
    assert absolute["fit"]["mean_gap"]["max_cell"] > 0.03
    assert "mean_differs" in warning_codes(absolute)


@pytest.mark.parametrize(
    "stronger",
    [
        {"copula": {"correlation": 0.5, "df": 3}},
        {"strengthening": {"inertia": {"sd_factor": 1.2}}},
        {"strengthening": {"inertia": {"skew_shift": -0.5, "kurtosis_shift": 5}}},
        {"strengthening": {"optimism": {"mean_shift": -0.1}}},
    ],
)
def test_the_papers_three_ways_strengthen_the_tail(api, paper, stronger):
    assert bbb_pd(api, calibrated(api, QUICK | stronger)) > 1.01 * bbb_pd(api, paper)


def test_bounded_draws_are_counted(api):
    calibration = calibrated(api, with_moments(inertia=[6.0, 0.355, 0, 0]))
    ceiling = calibration["fit"]["base"]["inertia_ceiling"]
    assert_close(ceiling, INERTIA / TABLE_1[2, 2], 1e-12)
    count = calibration["fit"]["bounded_draws"]
    assert_close(count, 10_000 * stats.norm.sf(ceiling, 6.0, 0.355), 2)
    answer = stressed(api, calibration, sample={"count": 500})
    assert_valid(answer["matrices"])
    at_ceiling = (np.array(answer["matrices"])[:, 2, 2] > 1 - 1e-12).sum()
    messages = [w["message"] for w in answer["warnings"] if w["code"] == "draws_bounded"]
    assert messages[0].startswith(f"{count:,} of 10,000 draws")
    assert messages[1].startswith(f"{at_ceiling} of 500 sampled")


def test_a_history_gives_its_series_moments_and_correlation(api):
    calibration = calibrated(api, FROM_HISTORY)
    fit = calibration["fit"]
    series = {
        "inertia": np.trace(ROWS, axis1=1, axis2=2),
        "optimism": ROWS[:, 1, 0] / ROWS[:, 1, 2:].sum(axis=1),
    }
    for name, values in series.items():
        assert_close(fit[name], values, 1e-12)
        moments = [values.mean(), values.std(ddof=1), stats.skew(values), stats.kurtosis(values)]
        assert_close(fit["moments"][name], moments, 1e-10)
    tau = stats.kendalltau(*series.values()).statistic
    assert_close(calibration["model"]["copula"]["correlation"], np.sin(np.pi * tau / 2), 1e-12)


def test_exposures_weight_the_measures_and_the_ranking(api):
    calibration = calibrated(api, FROM_HISTORY, exposures={"A": 30, "B": 10})
    expected = 3 * (0.75 * ROWS[:, 0, 0] + 0.25 * ROWS[:, 1, 1])
    assert_close(calibration["fit"]["inertia"], expected, 1e-12)
    answer = stressed(api, calibration, sample={"count": 300})
    by_severity = np.array(answer["pd"])[np.argsort(answer["z"])] @ [0.75, 0.25, 0]
    assert (np.diff(by_severity) <= 1e-15).all()


def test_moodys_2007_is_weighed_by_the_average_pds(api):
    history = moodys_history()
    calibration = calibrated(api, FROM_HISTORY, history=history)
    place = history["periods"].index("2007")
    year, average = np.array(history["values"][place]), np.array(calibration["matrix"]["values"])
    assert not year[1:6, -1].any()
    ratios = np.tril(year, -1).sum(axis=1)[1:6] / np.triu(year, 1).sum(axis=1)[1:6]
    expected = np.average(ratios, weights=average[1:6, -1])
    assert_close(calibration["fit"]["optimism"][place], expected, 1e-12)


def test_a_law_that_rules_out_an_observed_period_is_warned_of(api):
    ups = [0.005, *[0.05] * 14, *[0.14] * 5]
    values = ROWS.copy()
    values[:, 1] = [[up, 0.9 - up, 0.08, 0.02] for up in ups]
    calibration = calibrated(api, FROM_HISTORY, history=history_of(values))
    assert calibration["fit"]["marginals"]["optimism"]["lower"] > 0.05
    assert "optimism_milder_than_history" in warning_codes(calibration)


def test_an_assumed_correlation_is_warned_of(api):
    calibration = calibrated(api, QUICK, copula={})
    assert calibration["model"]["copula"]["correlation"] == 0.5
    assert "correlation_assumed" in warning_codes(calibration)


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (with_moments(inertia=[6.5, 0.1, 0, 0]), "inertia_above_ceiling", "ceiling of 6.35"),
        (with_moments(inertia=[5.8, 0.4, -2.79, 5]), "impossible_moments", "5.7841"),
        (with_moments(optimism=[0.9, 0, 0, 0]), "impossible_moments", "deviation"),
        (with_moments(optimism=[0.9, 1, 1e308, 0]), "impossible_moments", "optimism"),
        (with_moments(optimism=[-1, 1, 0, 0]), "invalid_optimism", "-1"),
        (with_moments(optimism=[1, 1, 0]), "invalid_request", "moments.optimism"),
        (QUICK | {"matrix": None}, "invalid_request", "matrix"),
        (QUICK | {"history": HISTORY}, "invalid_request", "exactly one"),
        (QUICK | {"exposures": {"AAA": 1}}, "no_optimism", "inner grade"),
        (QUICK | {"exposures": {"AAA": 0}}, "invalid_exposures", "above 0"),
        (QUICK | {"exposures": {"Baa": 1}}, "unknown_grade", "Baa"),
        (with_moments(inertia=[0.9, 0.1, 0, 0]) | {"matrix": ONE_GRADE}, "no_optimism", "both"),
        (FROM_HISTORY | {"history": history_of(ROWS[:3])}, "too_few_periods", "at least 4"),
        (FROM_HISTORY | {"history": history_of([ROWS[0]] * 5)}, "constant_series", "inertia"),
        (FROM_HISTORY | {"matrix": "sp-1981-2018"}, "grades_do_not_match", "AAA"),
    ],
)
def test_bad_input_is_refused(api, body, code, words):
    problem = refused(api, body)
    assert problem["code"] == code
    assert words in problem["detail"]
