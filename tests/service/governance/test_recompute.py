"""`ratingshift recompute`."""

import sqlite3
from contextlib import closing

import pytest

from api_schemas.histories import EXAMPLE_HISTORY
from tests.support.access import GIVEN, run, store_at
from tests.support.api import running_app


@pytest.fixture
def stored(sqlite_url):
    with running_app(sqlite_url) as api:
        api.answer("/v1/calibrations", name="own", method="belkin", history=EXAMPLE_HISTORY)
    return sqlite_url


def store_altered(url, alter):
    """As if an earlier engine had come to another result."""
    with store_at(url) as store:
        content = store.calibrations.get("own@1").content
        alter(content)
        store.calibrations.add("own", "", content, method="belkin")


def test_a_calibration_comes_out_the_same_after_what_it_used_has_moved_on(stored):
    macro = {"periods": EXAMPLE_HISTORY["periods"], "series": {"gdp": [2, 1, -3, 5, 2, 1]}}
    with running_app(stored) as api:
        api.answer(
            "/v1/calibrations", name="linked", method="macro", calibration="own", macro=macro
        )
        api.answer("/v1/calibrations/own/retire")
        api.answer("/v1/calibrations", GIVEN, name="own")
        log = api.get("/v1/audit").json()
        assert run(stored, "recompute").stdout.splitlines() == [
            "own@1: identical",
            "linked@1: agrees to within 1e-09",
            "own@2: identical",
        ]
        assert api.get("/v1/audit").json() == log


def test_a_difference_is_reported_by_its_place(stored):
    def alter(content):
        content["fit"]["z"][2] *= 1 + 1e-7
        content["provenance"]["version"] = "0.0.1"

    store_altered(stored, alter)
    lines = run(stored, "recompute", "own", "own@1", exit_code=1).stdout.splitlines()
    assert lines[0] == "own@2: differs in 1 place(s) from what ratingshift 0.0.1 stored"
    assert lines[1].startswith("  fit.z[2]: stored ")
    assert "agrees" in run(stored, "recompute", "own", "--tolerance", 1e-6).stdout


@pytest.mark.parametrize(
    ("alter", "said"),
    [
        (lambda content: content["fit"].pop("z"), "fit.z: stored nothing"),
        (lambda content: content["fit"]["z"].pop(), "fit.z: stored ["),
        (lambda content: content["warnings"].append({"code": "x", "message": ""}), "warnings"),
        (lambda content: content["input"].update(link="cauchy"), "does not run again"),
        (lambda content: content["input"].update(matrix="gone@1"), "No matrix is stored"),
    ],
)
def test_other_differences_are_reported_too(stored, alter, said):
    store_altered(stored, alter)
    assert said in run(stored, "recompute", "own", exit_code=1).stdout


def test_content_changed_in_the_database_is_found_out(stored):
    with closing(sqlite3.connect(stored.removeprefix("sqlite:///"))) as database, database:
        database.execute("DROP TRIGGER calibrations_no_update")
        database.execute("UPDATE calibrations SET content = replace(content, 'probit', 'logit')")
    assert "was changed in the database" in run(stored, "recompute", exit_code=1).stdout


@pytest.mark.parametrize("reference", ["absent", "own@2", "own@approved", "own@x", "own@²"])
def test_a_wrong_reference_is_an_error(stored, reference):
    assert reference in run(stored, "recompute", reference, exit_code=1).stderr
