import pytest

from tests.support.api import running_app
from tests.support.data import THREE_STATES

REQUESTS = {
    "/v1/transforms": {"steps": [{"op": "floor_pd", "pd": 0.03}]},
    "/v1/risk-neutral": {"recovery": 0.4, "spreads": [[0.02], [0.08]]},
    "/v1/backtests": {"model": {"rho": 0.1}, "observed": THREE_STATES},
}


@pytest.mark.parametrize("route", REQUESTS)
def test_the_time_limit_has_one_code(sqlite_url, route):
    with running_app(sqlite_url, max_solve_seconds=1e-9) as api:
        problem = api.refusal(route, REQUESTS[route], matrix=THREE_STATES)
    assert problem["code"] == "time_limit"
    assert "RATINGSHIFT_MAX_SOLVE_SECONDS" in problem["detail"]
