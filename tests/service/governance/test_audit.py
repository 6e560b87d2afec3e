"""The audit log, and the database's own refusal to change what is stored."""

import pytest
from sqlalchemy import exc

from service.errors import UnavailableError
from tests.support.access import GIVEN, bearer, new_key, store_at
from tests.support.api import problem, running_app
from tests.support.data import ONE_GRADE
from tests.support.jobs import ENDLESS_POOL, SMALL_POOL, finished, submit


def entries(api, **query):
    return api.get("/v1/audit", params=query).raise_for_status().json()["items"]


def test_every_write_is_logged_once_and_can_be_found(database_url):
    with running_app(database_url, auth="required") as api:
        ann, bo = (new_key(database_url, name, "admin") for name in ("ann", "bo"))
        api.headers.update(bearer(ann))
        for _ in range(2):
            for name in ("own", "own-2", "OWN"):
                api.answer("/v1/matrices", name=name, matrix=ONE_GRADE)
            stored = api.answer("/v1/calibrations", GIVEN, name="own")
        api.refusal("/v1/calibrations/own/approve", status=403)
        api.headers.update(bearer(bo))
        api.answer("/v1/calibrations/own/approve", comment="Reviewed: Zürich, 100%.")
        retirement = api.post("/v1/calibrations/own/retire")
        done = finished(api, submit(api, SMALL_POOL))["id"]
        api.post(f"/v1/simulations/{(cancelled := submit(api, ENDLESS_POOL))}/cancel")

        log = entries(api)
        assert [(entry["actor"], entry["action"], entry["subject"]) for entry in log[2:]] == [
            ("ratingshift", "matrix.stored", "moodys-1932@1"),
            ("local:operator", "key.created", ann.split("_")[1]),
            ("local:operator", "key.created", bo.split("_")[1]),
            *(("ann", "matrix.stored", ref) for ref in ("own@1", "own-2@1", "OWN@1")),
            ("ann", "calibration.stored", "own@1"),
            ("bo", "calibration.approved", "own@1"),
            ("bo", "calibration.retired", "own@1"),
            ("bo", "simulation.submitted", done),
            ("ratingshift", "simulation.done", done),
            ("bo", "simulation.submitted", cancelled),
            ("bo", "simulation.cancelled", cancelled),
        ]
        storing, approval = log[8:10]
        assert storing["at"] == stored["created_at"]
        assert log[10]["request_id"] == retirement.headers["x-request-id"]
        assert approval["credential"] == f"key:{bo.split('_')[1]}"
        assert approval["details"]["comment"] == "Reviewed: Zürich, 100%."
        assert approval["details"]["content_hash"] == storing["details"]["content_hash"]

        assert entries(api, limit=2, offset=8) == [storing, approval]
        assert entries(api, since=storing["at"], until=approval["at"]) == [storing, approval]
        assert entries(api, since=log[0]["at"][:10], until=log[-1]["at"][:10]) == log
        assert entries(api, subject="own") == entries(api, subject="own@1") == [log[5], *log[8:11]]
        assert entries(api, actor="ann", action="calibration.stored") == [storing]
        assert entries(api, subject="%") == entries(api, actor="' OR 1=1 --") == []
        for query in ("actor=%00", "since=yesterday", "until=2024-13-01", "action=x", "who=ann"):
            problem(api.get(f"/v1/audit?{query}"))


def test_a_write_and_its_entry_stand_or_fall_together(database_url, monkeypatch):
    def fail(*_):
        raise UnavailableError("database_unavailable", "Cut off before the commit.")

    with running_app(database_url) as api:
        api.answer("/v1/calibrations", GIVEN, name="own")
        before = entries(api), api.get("/v1/calibrations").json()
        monkeypatch.setattr("service.storage.versions.Record.of", fail)
        api.refusal("/v1/calibrations", GIVEN, name="other", status=503)
        api.refusal("/v1/calibrations/own/approve", status=503)
        assert (entries(api), api.get("/v1/calibrations").json()) == before


def test_the_database_refuses_to_change_what_is_stored(database_url):
    with running_app(database_url, job_runners=0) as api:
        api.answer("/v1/calibrations", GIVEN, name="own")
        api.answer("/v1/calibrations/own/approve")
        submit(api, SMALL_POOL)
    columns = {"audit": "actor", "decisions": "decided_by"}
    columns |= dict.fromkeys(("matrices", "calibrations", "job_requests"), "content")
    with store_at(database_url) as store:
        for table, column in columns.items():
            for statement in (f"UPDATE {table} SET {column} = ''", f"DELETE FROM {table}"):
                with (
                    pytest.raises(exc.IntegrityError, match="never changed or deleted"),
                    store.database.writing() as connection,
                ):
                    connection.exec_driver_sql(statement)
