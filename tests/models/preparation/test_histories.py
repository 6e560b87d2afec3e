import numpy as np
import pytest

from models.errors import InvalidInputError
from models.notices import Notices
from models.preparation.histories import build_history
from tests.support.data import assert_close

COUNTS = [[[80, 8, 2, 10], [5, 30, 5, 10]], [[270, 20, 10, 0], [2, 6, 2, 0]]]
GRADES = ["A", "B", "D", "NR"]


def build(values, grades=GRADES, periods=("2020", "2021"), **options):
    notices = Notices()
    history = build_history(grades, periods, values, notices=notices, **options)
    return history, {notice.code: notice.message for notice in notices}


def shares(counts):
    return (counts / np.sum(counts, axis=-1, keepdims=True)).tolist()


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (COUNTS, {"unit": "counts"}),
        (shares(COUNTS), {"obligors": [[100, 50], [300, 10]]}),
        ((100 * np.array(shares(COUNTS))).tolist(), {"obligors": [[100, 50], [300, 10]]}),
    ],
)
def test_weights_are_the_obligors_not_withdrawn_and_the_average_is_pooled(values, options):
    history, _ = build(values, **options)
    assert history.has_obligors
    assert_close(history.weights, [[90, 40], [300, 10]], 1e-12)
    assert_close(history.average.values, shares([[350, 28, 12], [7, 36, 7], [0, 0, 1]]), 1e-15)


def test_without_obligors_the_average_is_the_plain_mean():
    history, _ = build(shares(COUNTS))
    assert not history.has_obligors
    assert_close(history.average.pd, [(2 / 90 + 10 / 300) / 2, (5 / 40 + 2 / 10) / 2], 1e-15)


@pytest.mark.parametrize("row", [[0, 0, 0, 0], [0, 0, 0, 7]])
def test_an_empty_or_wholly_withdrawn_row_has_no_weight(row):
    history, notices = build([COUNTS[0], [COUNTS[1][0], row]], unit="counts")
    assert history.weights[1, 1] == 0
    assert_close(history.values[1, 1], [5 / 40, 30 / 40, 5 / 40], 1e-15)
    assert "B in 2021" in notices["empty_rows"]


def test_a_year_without_migration_is_no_absorbing_grade():
    _, notices = build([COUNTS[0], [[300, 0, 0, 0], COUNTS[1][1]]], unit="counts")
    assert notices.keys() == {"withdrawals_removed"}


def test_a_repair_names_its_period():
    values = [[[0.9, 0.1]], [[0.85, 0.1]]]
    history, notices = build(values, ["A", "D"], repair="diagonal")
    assert_close(history.values[1, 0], [0.9, 0.1], 1e-15)
    assert notices["rows_repaired"].startswith("2021: ")
    with pytest.raises(InvalidInputError, match=r"Period 2021: .*repair"):
        build(values, ["A", "D"])


def test_cures_are_pooled_by_their_counts():
    values = [[[90, 10], [1, 1]], [[80, 20], [0, 98]]]
    history, _ = build(values, ["A", "D"], unit="counts", cures="keep")
    assert_close(history.average.values[1], [0.01, 0.99], 1e-15)


@pytest.mark.parametrize(
    ("values", "options", "code"),
    [
        (COUNTS[:1], {}, "wrong_shape"),
        ([COUNTS[0], [[1, 2], [3]]], {}, "wrong_shape"),
        (COUNTS, {"obligors": [[1, 2]]}, "wrong_shape"),
        (COUNTS, {"obligors": [[1, 2], [3]]}, "wrong_shape"),
        (COUNTS, {"periods": ["2020", "2020"]}, "duplicate_label"),
        ([[COUNTS[0][0], [0] * 4]] * 2, {}, "empty_row"),
        ([[[1e308] * 4] * 2] * 2, {}, "invalid_cell"),
    ],
)
def test_refusals(values, options, code):
    with pytest.raises(InvalidInputError) as raised:
        build(values, unit="counts", **options)
    assert raised.value.code == code
