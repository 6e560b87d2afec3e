"""Published values, public data, and the small matrices that many tests use."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]

THREE_STATES = {
    "grades": ["A", "B", "D"],
    "values": [[0.90, 0.08, 0.02], [0.10, 0.80, 0.10], [0, 0, 1]],
}
ONE_GRADE = {"grades": ["A", "D"], "values": [[0.99, 0.01], [0, 1]]}


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def public_data(path):
    """A file of agency data, which may not be redistributed. The test skips where it is absent."""
    file = Path(os.environ.get("RATINGSHIFT_TEST_DATA") or ROOT.parent / "shared" / "data", path)
    if not file.exists():
        pytest.skip("needs the agencies' data files; set RATINGSHIFT_TEST_DATA to their folder")
    return file


def assert_close(found, expected, tolerance):
    """Within an absolute tolerance, and of the same shape."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    assert expected.ndim == 0 or found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, equal_nan=False)


def assert_valid(matrices):
    matrices = np.asarray(matrices, dtype=float)
    assert ((matrices >= 0) & (matrices <= 1)).all()
    assert_close(matrices.sum(axis=-1), 1, 1e-12)
