"""A stored calibration runs again to the same content, and stands for its matrix and model."""

import numpy as np
import pytest

from tests.support.histories import MATRIX, drawn_history, standardised

Z = standardised(12, seed=3)
HISTORY = drawn_history(Z, 0.1, 3000, np.random.default_rng(0))
SERIES = {
    "periods": HISTORY["periods"],
    "defaults": [rows[2][3] for rows in HISTORY["values"]],
    "obligors": [3000] * 12,
}
MACRO = {"periods": HISTORY["periods"], "series": {"x": (Z + standardised(12, seed=4)).tolist()}}
FIELDS = {
    "belkin": {"history": HISTORY, "matrix": "again", "per_grade": True},
    "rate_mle": {"defaults": SERIES, "matrix": "again", "link": "logit"},
    "binomial_mle": {"defaults_by_grade": {"C": SERIES}, "matrix": "again"},
    "moments": {"defaults": SERIES, "matrix": "again"},
    "macro": {"calibration": "again", "macro": MACRO, "kind": "var", "expected_signs": {"x": -1}},
}


@pytest.mark.parametrize("method", FIELDS)
def test_the_input_gives_the_same_content_after_its_references_move_on(api, method):
    api.answer("/v1/matrices", name="again", matrix=MATRIX)
    api.answer("/v1/calibrations", name="again", method="belkin", history=HISTORY)
    stored = api.answer("/v1/calibrations", FIELDS[method], name=f"again-{method}", method=method)
    api.answer("/v1/matrices", name="again", matrix="sp-1981-2018")
    api.answer("/v1/calibrations", name="again", method="given", matrix="again", model={"rho": 0.1})

    given = api.get(f"/v1/calibrations/{stored['ref']}").json()["input"]
    response = api.post("/v1/calibrations", json=given | {"name": stored["name"]})
    assert (response.status_code, response.json()) == (200, stored)

    by_reference = api.answer("/v1/stress", calibration=stored["ref"], z=-2)
    inline = api.answer("/v1/stress", matrix=stored["matrix"], model=stored["model"], z=-2)
    assert by_reference["matrices"] == inline["matrices"]
    assert by_reference["warnings"] == stored["warnings"]
