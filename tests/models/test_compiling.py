"""Compiled functions in processes of their own, wherever their code can or cannot be kept."""

import os
import subprocess
import sys

import pytest

SOURCE = """
from factor import FACTOR
from models.compiling import compiled

@compiled
def scaled(x):
    return FACTOR * x
"""
REPORT = "print(scaled(7), sum(scaled.stats.cache_hits.values()))"


@pytest.fixture
def install(tmp_path):
    (tmp_path / "scaling.py").write_text(SOURCE)
    (tmp_path / "factor.py").write_text("FACTOR = 2")
    return tmp_path


def result_and_cache_hits(folder, before="pass"):
    home = {name: str(folder / "home") for name in ("HOME", "XDG_CACHE_HOME")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", f"from scaling import scaled; {before}; {REPORT}"],
        env=os.environ | home | {"NUMBA_CACHE_DIR": ""},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert not done.stderr
    return tuple(map(int, done.stdout.split()))


def test_code_is_kept_until_any_source_beside_it_changes(install):
    assert result_and_cache_hits(install) == (14, 0)
    assert result_and_cache_hits(install) == (14, 1)
    (install / "factor.py").write_text("FACTOR = 3")
    assert result_and_cache_hits(install) == (21, 0)


def test_a_read_only_install_works(install):
    # Files in the folders' places stop even root, which permissions would not.
    for folder in ("__pycache__", "home"):
        (install / folder).touch()
    assert result_and_cache_hits(install) == (14, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_does_not_fail_the_call(install):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert result_and_cache_hits(install, before=full) == (14, 0)
    assert not list(install.rglob("*.nbc"))
