"""The queue and its leases, on SQLite and on Postgres."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from service.errors import BusyError, UnavailableError
from service.storage.database import Database
from service.storage.jobs import Jobs
from service.storage.schema import migrate

LAPSED = -1.0
"""The seconds of a lease that has run out as soon as it is given."""


@pytest.fixture
def jobs(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        yield Jobs(database)


def add(jobs, most=100):
    return jobs.submit("pool", "{}", [], most_unfinished=most)["id"]


def claim(jobs, seconds=600.0):
    return jobs.claim(seconds=seconds, most_attempts=3)


def test_runners_that_race_never_get_one_job(jobs):
    waiting = [add(jobs) for _ in range(10)]
    with ThreadPoolExecutor(8) as pool:
        leases = list(pool.map(lambda _: claim(jobs), range(24)))
    assert sorted(lease.job_id for lease in leases if lease) == sorted(waiting)


def test_callers_that_race_never_overfill_the_queue(jobs):
    def try_to_add(_):
        with suppress(BusyError):
            return add(jobs, most=5)

    with ThreadPoolExecutor(8) as pool:
        assert sum(map(bool, pool.map(try_to_add, range(24)))) == 5


def test_a_runner_that_lost_its_lease_changes_nothing(jobs):
    job_id = add(jobs)
    silent, successor = claim(jobs, LAPSED), claim(jobs)
    assert not jobs.renew(silent, 0.5)
    assert not jobs.complete(silent, '"early"')
    assert not jobs.hand_back(silent, None)
    assert jobs.complete(successor, '"once"')
    assert not jobs.complete(successor, '"twice"')
    assert jobs.get(job_id)["result"] == "once"


def test_a_cancelled_job_cannot_be_completed(jobs):
    job_id = add(jobs)
    lease = claim(jobs, LAPSED)
    jobs.cancel(job_id)
    assert not jobs.complete(lease, "{}")
    assert claim(jobs) is None
    assert jobs.get(job_id)["status"] == "cancelled"


def test_a_job_that_keeps_killing_its_runner_fails_and_lets_the_next_by(jobs):
    deadly, following = add(jobs), add(jobs)
    assert [claim(jobs, LAPSED).job_id for _ in range(4)] == [deadly] * 3 + [following]
    job = jobs.get(deadly)
    assert (job["status"], job["error"]["code"]) == ("failed", "job_abandoned")


def test_handing_a_job_back_costs_it_no_attempt(jobs):
    job_id = add(jobs)
    for _ in range(5):
        assert jobs.hand_back(claim(jobs), UnavailableError("outage", "Wait."))
    job = jobs.get(job_id)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("queued", 0, "outage")
    lease = claim(jobs)
    jobs.renew(lease, 0.0)
    assert jobs.get(job_id)["error"] == job["error"]
    jobs.renew(lease, 0.1)
    assert jobs.get(job_id)["error"] is None
