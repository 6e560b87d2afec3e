"""Drafts, approval, retirement, and what `name@approved` means."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone

import pytest

from tests.support.access import GIVEN, bearer, new_key, store_at
from tests.support.api import problem, running_app, warning_codes
from tests.support.jobs import simulated
from tests.support.servers import wait_for


def store(api, name, *rhos):
    return [api.answer("/v1/calibrations", GIVEN, name=name, model={"rho": rho}) for rho in rhos]


def decide(api, ref, decision):
    return api.post(f"/v1/calibrations/{ref}/{decision}").raise_for_status().json()


def used(api, ref):
    """The version that a stress finds, or else the status of its refusal."""
    response = api.post("/v1/stress", json={"calibration": ref, "z": -2})
    if response.is_success:
        return response.json()["provenance"]["references"]["calibration"]
    return response.status_code


def test_a_decision_changes_only_the_status(api):
    [draft] = store(api, "decided", 0.1)
    approved = decide(api, "decided@1", "approve")
    assert decide(api, "decided", "approve") == approved
    retired = api.answer("/v1/calibrations/decided@approved/retire", comment="Superseded.")
    assert decide(api, "decided@1", "retire") == retired
    assert [each["status"] for each in (draft, approved, retired)] == [
        "draft",
        "approved",
        "retired",
    ]
    changed = {name for name in draft if draft[name] != retired[name]}
    assert changed == {"status", "approved_at", "approved_by", "retired_at", "retired_by"}
    assert draft["created_at"] < retired["approved_at"] < retired["retired_at"]
    assert (
        problem(api.post("/v1/calibrations/decided@1/approve"), 409)["code"]
        == "calibration_retired"
    )
    assert api.get("/v1/calibrations?name=decided&status=retired").json()["total"] == 1
    assert api.get("/v1/calibrations?name=decided&status=draft").json()["items"] == []


def test_a_refused_decision_changes_nothing(api):
    store(api, "undecided", 0.1)
    problem(api.post("/v1/calibrations/undecided@2/approve"), 404)
    api.refusal("/v1/calibrations/undecided/approve", remark="Unknown field.")
    problem(api.post("/v1/calibrations/undecided/approve", content="comment=x"), 400)
    assert "(draft)" in problem(api.get("/v1/calibrations/undecided@approved"), 404)["detail"]


def test_every_replica_finds_the_newest_approved_version_at_once(database_url):
    with running_app(database_url) as one, running_app(database_url) as other:
        store(one, "own", 0.1, 0.2, 0.3)
        found = [used(other, "own@approved")]
        for step in ("2 approve", "1 approve", "3 approve", "3 retire", "2 retire", "1 retire"):
            decide(one, *f"own@{step}".split())
            found.append(used(other, "own@approved"))
    assert found == [404, "own@2", "own@2", "own@3", "own@2", "own@1", 404]


def test_a_past_date_finds_what_was_approved_then(database_url, monkeypatch):
    steps = {
        "2024-03-31T23:59:59.999999Z": ("own@1", "approve"),
        "2024-07-01T00:00Z": ("own@2", "approve"),
        "2024-09-30T12:00Z": ("own@2", "retire"),
        "2024-10-01T12:00Z": ("own@3", "retire"),
    }
    expected = {
        "2024-03-30": 404,
        "2024-03-31": "own@1",
        "2024-06-30": "own@1",
        "2024-07-01T00:00Z": "own@2",
        "2024-07-01T01:59:59+02:00": "own@1",
        "2024-06-30T19:00-05:00": "own@2",
        "2024-09-30T11:59:59.999999Z": "own@2",
        "2024-09-30": "own@1",
        "2024-10-02": "own@1",
        datetime.now(UTC).date().isoformat(): "own@1",
    }
    with running_app(database_url) as api:
        store(api, "own", 0.1, 0.2, 0.3)
        for moment, step in steps.items():
            at = datetime.fromisoformat(moment)
            monkeypatch.setattr("service.storage.audit.now", lambda _, at=at: at)
            decide(api, *step)
        assert {date: used(api, f"own@approved:{date}") for date in expected} == expected
        assert api.get("/v1/calibrations/own@approved:2024-07-01").json()["ref"] == "own@2"


@pytest.mark.parametrize(
    ("date", "code"),
    [
        ("2024-02-30", "invalid_date"),
        ("2024-02-01T10:00+99:00", "invalid_date"),
        ("2999-12-31", "future_date"),
        pytest.param(
            (datetime.now(timezone(timedelta(hours=-9))) + timedelta(hours=8)).isoformat(),
            "future_date",
            id="past only if its zone is ignored",
        ),
        ("2024-02-01T10:00", "invalid_request"),
        ("31.12.2024", "invalid_request"),
    ],
)
def test_a_date_in_doubt_is_refused(api, date, code):
    assert api.refusal("/v1/stress", calibration=f"own@approved:{date}", z=0)["code"] == code


def test_an_author_cannot_approve_under_any_key_of_their_name(sqlite_url):
    def approval(name, role, ref="own@1"):
        key = bearer(new_key(sqlite_url, name, role))
        return api.post(f"/v1/calibrations/{ref}/approve", headers=key)

    with running_app(sqlite_url, auth="required") as api:
        api.headers.update(bearer(new_key(sqlite_url, "ann", "admin")))
        [stored] = store(api, "own", 0.1)
        own = api.post("/v1/calibrations/own/approve")
        for refused in (own, approval("ann", "approver"), approval("Ann", "admin")):
            assert problem(refused, 403)["code"] == "own_calibration"
        approved = approval("bo", "approver").json()
        assert (approved["created_by"], approved["approved_by"]) == ("ann", "bo")

        with pytest.MonkeyPatch.context() as patch, store_at(sqlite_url) as direct:
            patch.setattr("getpass.getuser", lambda: "cy")
            direct.calibrations.add("own", "From a command.", stored, method="given")
        assert "local:cy" in problem(approval("cy", "approver", "own@2"), 403)["detail"]
        assert decide(api, "own@1", "retire")["retired_by"] == "ann"


def test_decisions_that_race_are_taken_once(database_url):
    with running_app(database_url) as one, running_app(database_url) as other:
        store(one, "own", 0.1)
        with ThreadPoolExecutor() as pool:
            answers = list(pool.map(lambda api: decide(api, "own@1", "approve"), [one, other] * 3))
        assert len({answer["approved_at"] for answer in answers}) == 1
        assert one.get("/v1/audit?action=calibration.approved").json()["total"] == 1


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        ("/v1/stress", {"z": -2}),
        ("/v1/projections", {"z_paths": [[-2]], "years": 1}),
        ("/v1/horizons", {"months": 24}),
        ("/v1/thresholds", {}),
        ("/v1/diagnostics", {}),
        ("/v1/simulations", {"kind": "pool", "paths": 2000, "percentiles": [0.9]}),
    ],
)
def test_using_a_retired_version_warns(api, path, fields):
    [stored] = store(api, f"retired-{path[4:]}", 0.1)
    before = api.answer(path, fields, calibration=stored["ref"])
    decide(api, stored["ref"], "retire")
    for ref in (stored["ref"], stored["name"]):
        after = api.answer(path, fields, calibration=ref)
        assert warning_codes(after) - warning_codes(before) == {"calibration_retired"}
    if path == "/v1/simulations":
        assert "calibration_retired" in warning_codes(simulated(api, fields, calibration=ref))


def test_a_replica_that_keeps_a_version_in_memory_hears_of_its_retirement(sqlite_url):
    body = {"calibration": "own@1", "z": -2}
    doubtful = {"rho": 0.1, "link": "logit", "thresholds": "link"}
    with running_app(sqlite_url) as one, running_app(sqlite_url) as other:
        one.answer("/v1/calibrations", GIVEN, name="own", model=doubtful)
        before = other.answer("/v1/stress", body)
        decide(one, "own@1", "retire")
        wait_for(lambda: other.answer("/v1/stress", body) != before, "the warning")
        after = other.answer("/v1/stress", body)
        assert after == one.answer("/v1/stress", body)
    assert warning_codes(after) == {"calibration_retired", "link_thresholds"}
    assert after["matrices"] == before["matrices"]
