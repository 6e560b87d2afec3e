"""A job's life, through the routes."""

import threading

import pytest

from service.errors import UnavailableError
from service.jobs import runner
from service.storage.database import Database
from tests.support.api import problem, running_app
from tests.support.data import ONE_GRADE, THREE_STATES
from tests.support.jobs import (
    ENDLESS_POOL,
    SMALL_POOL,
    finished,
    job_of,
    simulated,
    submit,
    under_way,
)
from tests.support.servers import wait_for


def test_the_queue_is_listed_bounded_and_freed_by_cancelling(database_url):
    with running_app(database_url, job_runners=0, max_queued_jobs=2) as api:
        response = api.post("/v1/simulations", json=SMALL_POOL)
        assert response.status_code == 202
        assert api.get(response.headers["location"]).json() == response.json()
        first, second = response.json()["id"], submit(api, SMALL_POOL)

        full = api.post("/v1/simulations", json=SMALL_POOL)
        assert problem(full, 429)["code"] == "queue_full"
        assert int(full.headers["retry-after"]) > 0

        cancelled = api.post(f"/v1/simulations/{first}/cancel").json()
        assert cancelled["status"] == "cancelled"
        assert api.post(f"/v1/simulations/{first}/cancel").json() == cancelled
        third = submit(api, SMALL_POOL)

        def listed(**query):
            page = api.get("/v1/simulations", params=query).json()
            return page["total"], [job["id"] for job in page["items"]]

        assert listed() == (3, [first, second, third])
        assert listed(status="queued", limit=1, offset=1) == (2, [third])


def test_cancelling_on_one_replica_frees_the_runner_of_another(database_url):
    with (
        running_app(database_url, job_runners=1, simulation_threads=1),
        running_app(database_url, job_runners=0) as api,
    ):
        endless = submit(api, ENDLESS_POOL)
        assert under_way(api, endless)["status"] == "running"
        api.post(f"/v1/simulations/{endless}/cancel")
        done = finished(api, submit(api, SMALL_POOL))
        assert (done["status"], done["progress"]) == ("done", 1)
        stopped = job_of(api, endless)
        assert (stopped["status"], stopped["result"]) == ("cancelled", None)
        assert (
            problem(api.post(f"/v1/simulations/{done['id']}/cancel"), 409)["code"] == "job_finished"
        )


def test_a_job_keeps_the_versions_that_it_was_submitted_with(sqlite_url):
    portfolio = {
        "kind": "portfolio",
        "matrix": "shared",
        "portfolio": {"grade": ["B"], "sector": ["x"], "loading": 0.3, "exposure": 1, "lgd": 1},
        "sectors": {"names": ["x"], "correlation": 1, "matrices": {"x": "own"}},
    }
    with running_app(sqlite_url, job_runners=0) as api:
        for name in ("shared", "own"):
            api.answer("/v1/matrices", name=name, matrix=THREE_STATES)
        jobs = [submit(api, SMALL_POOL | {"matrix": "shared"}), submit(api, portfolio)]
        for name in ("shared", "own"):
            api.answer("/v1/matrices", name=name, matrix=ONE_GRADE)
    with running_app(sqlite_url) as api:
        results = [finished(api, job_id)["result"] for job_id in jobs]
    assert [result["provenance"]["references"] for result in results] == [
        {"matrix": "shared@1"},
        {"matrix": "shared@1", "sectors.matrices.x": "own@1"},
    ]


def test_shutting_down_hands_the_job_back_and_leaves_no_thread(sqlite_url):
    before = set(threading.enumerate())
    with running_app(sqlite_url, simulation_threads=1) as api:
        job_id = under_way(api, submit(api, ENDLESS_POOL))["id"]
    left = {thread.name for thread in set(threading.enumerate()) - before}
    assert not [name for name in left if name.startswith(("job", "simulation"))]
    with running_app(sqlite_url, job_runners=0) as api:
        job = job_of(api, job_id)
    assert (job["status"], job["attempts"], job["error"]) == ("queued", 0, None)


def test_a_job_that_ends_during_an_outage_is_recorded_after_it(sqlite_url, monkeypatch):
    outage, refused = threading.Event(), []
    reading, run = Database.reading, runner.run_simulation

    def unless_out(database):
        if outage.is_set() and sqlite_url == database.address:
            refused.append(threading.current_thread())
            raise UnavailableError("database_unavailable", "Out.")
        return reading(database)

    def run_then_lose_the_database(*arguments, **options):
        answer = run(*arguments, **options)
        if not refused:
            outage.set()
        return answer

    monkeypatch.setattr(Database, "reading", unless_out)
    monkeypatch.setattr(runner, "run_simulation", run_then_lose_the_database)
    with running_app(sqlite_url, job_runners=2) as api:
        job_id = submit(api, SMALL_POOL)
        wait_for(lambda: len(set(refused)) == 3, "both runners and the lease to meet the outage")
        outage.clear()
        job = finished(api, job_id)
        assert (job["status"], job["attempts"]) == ("done", 1)
        assert simulated(api, SMALL_POOL) == job["result"]


@pytest.mark.parametrize("fault", [ZeroDivisionError("a secret"), MemoryError()])
def test_a_fault_fails_its_job_and_no_other(sqlite_url, monkeypatch, fault):
    def fail(*arguments, **options):
        raise fault

    with running_app(sqlite_url, job_runners=1) as api:
        with monkeypatch.context() as patch:
            patch.setattr(runner, "run_simulation", fail)
            job = finished(api, submit(api, SMALL_POOL))
        assert (job["status"], job["error"]["code"]) == ("failed", "internal_error")
        assert "secret" not in job["error"]["message"]
        assert finished(api, submit(api, SMALL_POOL))["status"] == "done"
