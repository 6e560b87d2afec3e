import io
import json

import numpy as np
import orjson
import pytest

from service.writers.json import write_json
from service.writers.npz import write_npz

STACK = np.random.default_rng(1).random((3001, 7, 9))


def test_json_written_in_pieces_is_the_same_as_at_once():
    answer = {
        "names": [f'"{place}"' for place in range(45_000)],
        "nested": {"stack": STACK, "strided": STACK[:, ::2, 1:], "empty": {}, "none": None},
        "one long row": STACK.reshape(1, -1),
        "counts": np.arange(50_000),
    }
    assert write_json(answer) == orjson.dumps(answer, default=np.ndarray.tolist)


def test_a_large_answer_spells_infinity_and_lets_no_nan_through():
    numbers = np.append(STACK, -np.inf)
    assert json.loads(write_json({"a": numbers}))["a"] == [*STACK.ravel(), "-Infinity"]
    with pytest.raises(FloatingPointError):
        write_json({"a": np.append(STACK, np.nan)})


def test_npz_is_what_numpy_would_write():
    answer = {
        "stack": STACK,
        "strided": STACK[:, ::2, 1:],
        "repeated": np.broadcast_to(0.5, 4),
        "grades": ("A", "É"),
        "exits": (),
        "no_rows": np.empty((0, 3)),
        "months": 12,
        "flag": True,
        "label": "",
    }
    expected = io.BytesIO()
    np.savez(expected, **answer)
    assert write_npz(answer) == expected.getvalue()
