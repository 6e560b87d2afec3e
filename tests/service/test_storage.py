"""Stored matrices and calibrations, on SQLite and on Postgres."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from service.errors import SetupError
from service.storage import tables
from service.storage.database import Database
from service.storage.schema import migrate
from tests.support.api import problem, running_app, warning_codes
from tests.support.data import ONE_GRADE, THREE_STATES, assert_close, reference
from tests.support.servers import serving

PUBLISHED = ["moodys-1920-2011@1", "sp-1981-2018@1", "moodys-1932@1"]


@pytest.fixture
def fresh(database_url):
    with running_app(database_url) as api:
        yield api


def listed(api, path="/v1/matrices", **query):
    return [item["ref"] for item in api.get(path, params=query).json()["items"]]


def test_the_published_matrices_are_there_from_the_start(fresh):
    assert listed(fresh) == PUBLISHED
    stored = fresh.get("/v1/matrices/moodys-1932").json()
    printed = reference("sharpe")["moodys_1932_table_9"]["values"]
    assert [row[-1] for row in stored["matrix"]["values"][:-1]] == [row[-1] for row in printed]
    assert "Sharpe" in stored["description"]
    assert "rows_repaired" in warning_codes(stored)


def test_versions_count_from_one_and_never_change(fresh):
    posts = [
        fresh.post("/v1/matrices", json={"name": "own", "matrix": matrix})
        for matrix in (ONE_GRADE, ONE_GRADE, THREE_STATES, ONE_GRADE)
    ]
    versions = [(post.status_code, post.json()["version"]) for post in posts]
    assert versions == [(201, 1), (200, 1), (201, 2), (201, 3)]
    assert fresh.get(posts[0].headers["location"]).json() == posts[0].json()
    assert fresh.get("/v1/matrices/own").json()["ref"] == "own@3"
    assert listed(fresh, name="own", limit=1, offset=1) == ["own@2"]
    assert "own@3" in problem(fresh.get("/v1/matrices/own@4"), 404)["detail"]


def test_a_bare_name_follows_the_latest_version_and_a_pinned_one_does_not(fresh):
    def grades(matrix):
        return fresh.answer("/v1/stress", matrix=matrix, model={"rho": 0.1}, z=0)["grades"]

    fresh.answer("/v1/matrices", name="own", matrix=ONE_GRADE)
    assert grades("own") == ["A", "D"]
    fresh.answer("/v1/matrices", name="own", matrix=THREE_STATES)
    assert (grades("own"), grades("own@1")) == (["A", "B", "D"], ["A", "D"])


@pytest.mark.parametrize(
    ("path", "fields", "result"),
    [
        ("/v1/stress", {"z": -2}, "matrices"),
        ("/v1/projections", {"z_paths": [[-2]], "years": 2}, "cumulative_pd"),
        ("/v1/thresholds", {}, "thresholds"),
        ("/v1/horizons", {"months": 1}, "values"),
    ],
)
def test_references_work_in_every_route(api, path, fields, result):
    model = {"link": "logit", "rho": {"A": 0.1, "B": 0.2}}
    api.answer("/v1/matrices", name="referred", matrix=THREE_STATES)
    api.answer("/v1/calibrations", name="referred", method="given", matrix="referred", model=model)
    with_model = fields if path == "/v1/horizons" else fields | {"model": model}
    inline = api.answer(path, with_model, matrix=THREE_STATES)
    stored = api.answer(path, with_model, matrix="referred")
    calibrated = api.answer(path, fields, calibration="referred")
    assert inline[result] == stored[result] == calibrated[result]
    assert stored["provenance"]["references"] == {"matrix": "referred@1"}
    assert calibrated["provenance"]["references"] == {"calibration": "referred@1"}


def test_what_is_stored_is_whole_after_a_restart(database_url):
    text = "Zürich '); DROP TABLE matrices; -- %s :name \\ 😀"
    matrix = {"grades": [text, "D"], "values": [[2 / 3, 1 / 3]]}
    body = {"name": "own", "method": "given", "matrix": matrix, "model": {"rho": 0.1}}
    with running_app(database_url) as api:
        stored = api.answer("/v1/calibrations", body, description=text)
    with running_app(database_url) as api:
        assert api.get("/v1/calibrations/own@1").json() == stored
        assert listed(api) == PUBLISHED
    assert (stored["description"], stored["grades"][0], stored["status"]) == (text, text, "draft")
    assert_close(stored["matrix"]["values"][0], [2 / 3, 1 / 3], 0)


def test_a_refused_write_stores_nothing(fresh):
    fresh.refusal("/v1/matrices", name="own", matrix=ONE_GRADE | {"values": [[0.5, 0.1]]})
    fresh.refusal("/v1/matrices", name="a@1", matrix=ONE_GRADE)
    fresh.refusal("/v1/matrices", name="own", matrix=ONE_GRADE, description="\0")
    assert listed(fresh) == PUBLISHED


def test_the_migrations_make_the_tables_that_the_code_uses(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.reading() as connection:
            options = {"version_table": "ratingshift_schema"}
            context = MigrationContext.configure(connection, opts=options)
            assert compare_metadata(context, tables.metadata) == []


def test_a_database_newer_than_the_code_is_refused(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.writing() as connection:
            connection.exec_driver_sql("UPDATE ratingshift_schema SET version_num = '9999'")
        with pytest.raises(SetupError, match=r"9999, which is newer.*Upgrade ratingshift"):
            migrate(database)


def test_processes_may_start_together_and_give_the_same_bytes(database_url):
    body = {
        "matrix": "sp-1981-2018",
        "model": {"link": "student_t", "df": 5, "rho": 0.1},
        "sample": {"count": 3, "seed": 7},
        "years": 2,
        "step_months": 1,
    }
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        starts = [
            pool.submit(stack.enter_context, serving(database_url=database_url)) for _ in range(3)
        ]
        clients = [stack.enter_context(start.result().client()) for start in starts]
        assert [listed(client) for client in clients] == [PUBLISHED] * 3
        answers = [client.post("/v1/projections", json=body) for client in clients]
    assert len({answer.raise_for_status().content for answer in answers}) == 1
