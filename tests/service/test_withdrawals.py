import pytest

from tests.support.api import warning_codes
from tests.support.data import THREE_STATES, assert_close

COUNTS = {
    "grades": ["A", "B", "D", "NR"],
    "unit": "counts",
    "values": [[70, 8, 2, 20], [10, 60, 30, 0]],
}
TREATED = {
    "proportional": [0.875, 0.1, 0.025],
    "stay": [0.9, 0.08, 0.02],
    "default": [0.7, 0.08, 0.22],
}


@pytest.mark.parametrize("treatment", TREATED)
def test_each_treatment_in_a_matrix(api, treatment):
    answer = api.answer("/v1/horizons", matrix=COUNTS | {"withdrawals": treatment}, months=12)
    assert_close(answer["values"], [TREATED[treatment], [0.1, 0.6, 0.3], [0, 0, 1]], 1e-15)
    assert warning_codes(answer) == {"withdrawals_removed"}


@pytest.mark.parametrize("treatment", TREATED)
def test_each_treatment_in_a_history(api, treatment):
    history = COUNTS | {"periods": [1, 2], "values": [COUNTS["values"]] * 2}
    answer = api.answer("/v1/diagnostics", history=history | {"withdrawals": treatment})
    assert_close(
        answer["history"]["migration"]["defaults"], [[TREATED[treatment][2], 0.3]] * 2, 1e-15
    )


@pytest.mark.parametrize(("treatment", "obligors"), [("proportional", 80), ("stay", 100)])
def test_the_withdrawn_count_as_obligors_unless_removed(api, treatment, obligors):
    answer = api.answer("/v1/diagnostics", matrix=COUNTS | {"withdrawals": treatment})
    assert answer["ecb"]["obligors"] == [obligors, 100]


def test_a_row_that_is_all_withdrawn(api):
    matrix = COUNTS | {"values": [[0, 0, 0, 5], [10, 60, 30, 0]]}
    assert api.refusal("/v1/horizons", matrix=matrix, months=12)["code"] == "empty_row"
    answer = api.answer("/v1/horizons", matrix=matrix | {"withdrawals": "default"}, months=12)
    assert answer["values"][0] == [0, 0, 1]


def test_a_treatment_with_nothing_to_treat_is_flagged(api):
    answer = api.answer("/v1/horizons", matrix=THREE_STATES | {"withdrawals": "stay"}, months=12)
    assert warning_codes(answer) == {"no_withdrawals"}


def test_a_history_pools_the_withdrawn_where_they_count(api):
    history = {"grades": ["A", "D", "NR"], "periods": [1, 2], "unit": "counts"}
    history |= {"values": [[[90, 10, 0]], [[0, 0, 50]]], "withdrawals": "default"}
    answer = api.answer("/v1/diagnostics", history=history)
    assert answer["ecb"]["obligors"] == [150]
    assert_close(answer["migration"]["defaults"], [60 / 150], 1e-15)
