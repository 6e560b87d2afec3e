"""On seeded draws each estimator recovers rho, and its 90% interval covers about that often."""

import numpy as np
import pytest
from scipy import stats

from models.calibration.belkin import Belkin
from models.calibration.default_fits import DefaultFits
from models.calibration.default_series import build_series
from models.calibration.solving import Deadline
from models.notices import Notices
from models.preparation.histories import build_history
from models.stress.links import Probit
from models.stress.mixture import Mixture
from tests.support.histories import drawn_history, probit_rows

RHO, CONFIDENCE, YEARS = 0.1, 0.9, 30


def estimate(method, obligors, rng):
    z = rng.standard_normal(YEARS)
    if method == "belkin":
        history = build_history(**drawn_history(z, RHO, obligors, rng), notices=Notices())
        belkin = Belkin(
            history, history.average, Mixture(Probit(), Probit()), CONFIDENCE, Deadline()
        )
        return z, belkin.fit(per_grade=False, notices=Notices()).estimates[None]
    defaults = rng.binomial(obligors, probit_rows(z, RHO)[:, 1, -1])
    pools = [obligors] * YEARS
    series = build_series(range(YEARS), None, defaults, pools, field="defaults", notices=Notices())
    return z, getattr(DefaultFits(Probit(), CONFIDENCE, Deadline(), Notices()), method)(series)


@pytest.mark.parametrize(
    ("method", "obligors", "runs"),
    [
        ("belkin", 2000, 80),
        ("rate_mle", 10**6, 400),
        ("binomial_mle", 500, 200),
        ("moments", 500, 40),
    ],
)
def test_recovery_and_coverage(method, obligors, runs):
    rng = np.random.default_rng(0)
    truths, estimates = zip(*(estimate(method, obligors, rng) for _ in range(runs)), strict=True)
    covered = sum(found.interval[0] <= RHO <= found.interval[1] for found in estimates)
    assert stats.binomtest(covered, runs, CONFIDENCE).pvalue > 0.01
    assert np.mean([found.rho for found in estimates]) == pytest.approx(RHO, rel=0.12)
    assert np.corrcoef(np.ravel(truths), np.ravel([found.z for found in estimates]))[0, 1] > 0.85
