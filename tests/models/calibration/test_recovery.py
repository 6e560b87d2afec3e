"""On seeded draws each estimator recovers rho, and its 90% interval covers about that often."""

import numpy as np
import pytest
from scipy import stats

from models.calibration.belkin import Belkin
from models.calibration.default_fits import DefaultFits
from models.calibration.default_series import build_series
from models.deadline import Deadline
from models.notices import Notices
from models.preparation.histories import build_history
from models.stress.links import Probit
from models.stress.mixture import Mixture
from tests.support.histories import drawn_history, probit_rows, standardised

RHO, CONFIDENCE = 0.1, 0.9
OBLIGORS = {"belkin": 2000, "rate_mle": 10**6, "binomial_mle": 500, "moments": 500}


def estimate(method, z, rng):
    years, obligors = len(z), OBLIGORS[method]
    if method == "belkin":
        history = build_history(**drawn_history(z, RHO, obligors, rng), notices=Notices())
        belkin = Belkin(
            history, history.average, Mixture(Probit(), Probit()), CONFIDENCE, Deadline()
        )
        return belkin.fit(per_grade=False, notices=Notices()).estimates[None]
    defaults = rng.binomial(obligors, probit_rows(z, RHO)[:, 1, -1])
    pools = [obligors] * years
    series = build_series(range(years), None, defaults, pools, field="defaults", notices=Notices())
    return getattr(DefaultFits(Probit(), CONFIDENCE, Deadline(), Notices()), method)(series)


@pytest.mark.parametrize("method", OBLIGORS)
def test_recovery(method):
    z = standardised(200, seed=0)
    found = estimate(method, z, np.random.default_rng(1))
    assert found.rho == pytest.approx(RHO, rel=0.12)
    assert np.corrcoef(z, found.z)[0, 1] > 0.85


@pytest.mark.parametrize(
    ("method", "runs"), [("belkin", 100), ("rate_mle", 300), ("binomial_mle", 150), ("moments", 40)]
)
def test_coverage(method, runs):
    rng = np.random.default_rng(0)
    intervals = [estimate(method, rng.standard_normal(25), rng).interval for _ in range(runs)]
    covered = sum(low <= RHO <= high for low, high in intervals)
    assert stats.binomtest(covered, runs, CONFIDENCE).pvalue > 0.01
