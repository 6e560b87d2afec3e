"""`ratingshift database export` and `import`."""

import hashlib

import pytest

from tests.support.access import GIVEN, bearer, new_key, run, store_at
from tests.support.api import running_app
from tests.support.jobs import SMALL_POOL, finished, submit

TEXT = "Zürich '); --\n %s :name \\ \u2028 😀"
PAGES = ("matrices", "calibrations", "calibrations/own@approved", "simulations")


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Its export, a key that it knows, and what it answered."""
    folder = tmp_path_factory.mktemp("trial")
    url = f"sqlite:///{folder}/db.sqlite3"
    with running_app(url, auth="required") as api:
        api.headers.update(bearer(new_key(url, "ann", "modeller")))
        api.answer("/v1/calibrations", GIVEN, name="own", description=TEXT)
        job = finished(api, submit(api, SMALL_POOL))["id"]
        api.headers.update(key := bearer(new_key(url, "bo", "approver")))
        api.answer("/v1/calibrations/own/approve", comment=TEXT)
        last = api.get("/v1/audit").json()["items"][-1]["at"]
        pages = (*PAGES, f"simulations/{job}", f"audit?until={last}")
        answers = {page: api.get(f"/v1/{page}").raise_for_status().json() for page in pages}
    run(url, "database", "export", folder / "trial.jsonl")
    return folder / "trial.jsonl", key, answers


def rows(path):
    return path.read_bytes().splitlines()[1:-1]


def test_a_trial_moves_whole_and_carries_on(trial, database_url, tmp_path):
    path, key, answers = trial
    # A service that is running has stored the published matrices, and nothing else.
    with running_app(database_url, auth="required") as api:
        assert "decisions 1" in run(database_url, "database", "import", path).stdout
        run(database_url, "database", "export", tmp_path / "again.jsonl")
        api.headers.update(key)
        assert {page: api.get(f"/v1/{page}").json() for page in answers} == answers
        assert api.answer("/v1/calibrations", GIVEN, name="own")["ref"] == "own@2"
        assert api.answer("/v1/matrices", name="new", matrix="moodys-1932")["ref"] == "new@1"
    again = rows(tmp_path / "again.jsonl")
    assert [row for row in again if b"database.imported" not in row] == rows(path)
    assert len(again) == len(rows(path)) + 1


def test_a_database_in_use_is_left_alone(trial, database_url):
    new_key(database_url, "cy", "admin")
    assert "is in use" in run(database_url, "database", "import", trial[0], exit_code=1).stderr
    assert "cy" in run(database_url, "keys", "list").stdout


def resealed(text):
    lines = text.splitlines()[:-1]
    seal = b'{"sha256":"%s"}' % hashlib.sha256(b"".join(lines)).hexdigest().encode()
    return b"\n".join([*lines, seal])


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda text: b"", "was not written by"),
        (lambda text: b"SQLite format 3\0\xff", "was not written by"),
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: b"".join(text.splitlines(keepends=True)[:-1]), "cut short"),
        (lambda text: text.replace(b'"bo"', b'"cy"'), "changed"),
        (
            lambda text: resealed(text.replace(b'"schema":"0', b'"schema":"9')),
            "Upgrade ratingshift",
        ),
        (lambda text: resealed(text.replace(b'"decided_by"', b'"by"')), "does not fit"),
        (
            lambda text: resealed(text.replace(b'"decided_by":"bo"', b'"decided_by":null')),
            "not fit",
        ),
    ],
)
def test_a_bad_file_imports_nothing(trial, sqlite_url, tmp_path, damage, said):
    (bad := tmp_path / "bad.jsonl").write_bytes(damage(trial[0].read_bytes()))
    assert said in run(sqlite_url, "database", "import", bad, exit_code=1).stderr
    with store_at(sqlite_url) as store:
        assert store.audit.page(limit=1, offset=0)["total"] == 0


def test_a_copy_with_other_line_ends_imports(trial, sqlite_url, tmp_path):
    (copy := tmp_path / "copy.jsonl").write_bytes(trial[0].read_bytes().replace(b"\n", b"\r\n"))
    assert "calibrations 1" in run(sqlite_url, "database", "import", copy).stdout


def test_an_export_is_private_and_overwrites_nothing(trial, sqlite_url, tmp_path):
    path, before = trial[0], trial[0].read_bytes()
    assert "File exists" in run(sqlite_url, "database", "export", path, exit_code=1).stderr
    assert (path.read_bytes(), path.stat().st_mode & 0o077) == (before, 0)
    new = tmp_path / "new.jsonl"
    assert "Nothing is stored" in run(sqlite_url, "database", "export", new, exit_code=1).stderr
    assert "cannot be read" in run(sqlite_url, "database", "import", new, exit_code=1).stderr


def test_a_file_that_is_no_database_is_not_exported(tmp_path):
    (tmp_path / "notes").write_text("Not a database. " * 20)
    url, new = f"sqlite:///{tmp_path}/notes", tmp_path / "new.jsonl"
    assert "is not a database" in run(url, "database", "export", new, exit_code=1).stderr
    assert not new.exists()
