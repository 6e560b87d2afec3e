"""Submitting simulations, and waiting for them."""

from tests.support.data import THREE_STATES
from tests.support.servers import wait_for

SMALL_POOL = {
    "kind": "pool",
    "matrix": THREE_STATES,
    "model": {"rho": 0.2},
    "steps": 2,
    "paths": 2000,
    "percentiles": [0.99],
}
ENDLESS_POOL = SMALL_POOL | {"steps": 12, "paths": 100_000_000}
"""Still running when any test looks."""
LONG_PORTFOLIO = {
    "kind": "portfolio",
    "matrix": THREE_STATES,
    "portfolio": {"grade": ["A", "B"] * 250, "loading": 0.4, "exposure": 1.1, "lgd": 0.45},
    "steps": 4,
    "paths": 200_000,
}
"""Long enough to be caught half way."""


def submit(api, body):
    return api.answer("/v1/simulations", body)["id"]


def job_of(api, job_id):
    response = api.get(f"/v1/simulations/{job_id}")
    assert response.is_success, response.text
    return response.json()


def job_when(api, job_id, condition):
    def reached():
        job = job_of(api, job_id)
        assert condition(job) or job["finished_at"] is None, job
        return condition(job) and job

    return wait_for(reached, "the job")


def finished(api, job_id):
    return job_when(api, job_id, lambda job: job["finished_at"] is not None)


def under_way(api, job_id):
    return job_when(api, job_id, lambda job: 0 < job["progress"] < 1)


def simulated(api, body, **fields):
    job = finished(api, submit(api, body | fields))
    assert job["status"] == "done", job
    return job["result"]
