from pathlib import Path

import pytest

from tests.support.commands import THREE_STATES_CSV


@pytest.fixture(autouse=True)
def own_folder(tmp_path, sqlite_url, monkeypatch):
    """Each test works in a folder and a database of its own, beside t.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RATINGSHIFT_DATABASE_URL", sqlite_url)
    monkeypatch.delenv("RATINGSHIFT_API_KEY", raising=False)
    Path("t.csv").write_text(THREE_STATES_CSV)
