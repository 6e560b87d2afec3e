import numpy as np
import pytest
from scipy import special, stats

from models.stress.copula import Copula, lattice
from models.stress.pearson import Moments, fit_pearson
from tests.support.data import assert_close

SCORES = np.linspace(-4, 4, 33)


def moments_on_a_grid(law):
    scores = np.linspace(-6, 6, 24_001)
    values, weights = law.at(scores), stats.norm.pdf(scores)
    mean = np.average(values, weights=weights)
    m2, m3, m4 = (np.average((values - mean) ** k, weights=weights) for k in (2, 3, 4))
    return mean, m2**0.5, m3 / m2**1.5, m4 / m2**2 - 3


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("normal", stats.norm(2, 3)),
        ("I", stats.beta(2, 5, 1, 4)),
        ("I", stats.beta(0.3, 0.6)),
        ("II", stats.uniform(1, 2)),
        ("III", stats.gamma(3, 1, 2)),
        ("V", stats.invgamma(9, 1, 2)),
        ("VI", stats.betaprime(3, 11, 1, 2)),
        ("VII", stats.t(7, 1, 2)),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_known_law_is_found_from_its_moments(kind, law, sign):
    mean, variance, skew, kurtosis = map(float, law.stats("mvsk"))
    found = fit_pearson(Moments(sign * mean, variance**0.5, sign * skew, kurtosis), name="x")
    assert found.type == kind
    assert_close(found.at(SCORES), sign * law.ppf(special.ndtr(sign * SCORES)), 2e-5)


@pytest.mark.parametrize("moments", [(1, 2, 0.5, 1.0), (5.8, 0.4, -0.8, 1.6), (0, 1, 1e-9, 0.5)])
def test_type_four_has_the_moments_asked_for(moments):
    law = fit_pearson(Moments(*moments), name="x")
    assert law.type == "IV"
    assert_close(moments_on_a_grid(law), moments, 0.005)


@pytest.mark.parametrize("step", [1e-3, 2e-5, 1e-7])
@pytest.mark.parametrize(
    "boundary", [(0.0, 0.0), (1.0, 1.5), tuple(map(float, stats.invgamma(9).stats("sk")))]
)
def test_laws_are_continuous_across_the_types(boundary, step):
    skew, kurtosis = boundary
    on, *beside = (
        fit_pearson(Moments(0, 1, skew + lean, kurtosis + shift), name="x").at(SCORES)
        for lean, shift in ((0, 0), (0, step), (0, -step), (step, step))
    )
    assert_close(beside, [on] * 3, 1e-4 + 10 * step)


@pytest.mark.parametrize("df", [None, 3])
def test_the_copula_has_normal_margins_and_its_kendalls_tau(df):
    scores = Copula(0.5, df).scores(20_000, seed=1)
    assert max(stats.kstest(series, "norm").statistic for series in scores) < 0.002
    assert_close(stats.kendalltau(*scores).statistic, 2 / np.pi * np.arcsin(0.5), 0.002)


def test_the_t_copula_has_the_joint_tail_of_a_bivariate_t():
    first, second = Copula(0.5, 3).scores(100_000, seed=0)
    x, y = stats.multivariate_t(shape=[[1, 0.5], [0.5, 1]], df=3).rvs(1_000_000, random_state=0).T
    expected = np.mean(np.maximum(x, y) < stats.t(3).ppf(0.01))
    assert_close(np.mean(np.maximum(first, second) < special.ndtri(0.01)), expected, 0.0002)


def test_the_lattice_that_stored_calibrations_rest_on_never_changes():
    across, along = 0x5FECEB66 / 2**32, 0xFFC86F38 / 2**32  # SHA-256 of "0" starts with these
    u, v = lattice(1000, seed=0)
    assert_close(u[[0, 999]], [across / 1000, (999 + across) / 1000], 1e-15)
    assert_close(v[[0, 2]], [along, (along + 1.2360679774997898) % 1], 1e-15)
