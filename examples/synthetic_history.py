"""SYNTHETIC rating records and economic series. They describe no real lender or economy.

They are drawn, with a fixed seed, from a one-factor model whose parameters are below, so a
calibration can be checked against the truth.
"""

import numpy as np
from scipy import special

GRADES = ["A", "B", "C", "D"]
YEARS = list(range(1995, 2025))
TRUE_RHO = 0.08
TRUE_MATRIX = np.array(
    [[0.920, 0.065, 0.012, 0.003], [0.060, 0.850, 0.070, 0.020], [0.010, 0.130, 0.760, 0.100]]
)
TRUE_LINK = {"intercept": 0.7, "gdp_growth": 0.3, "credit_spread": -0.65}
RESIDUAL_DEVIATION = 0.55
OBLIGORS = 3000


def synthetic_history(seed: int = 1) -> tuple[dict, dict]:
    """Records as /v1/estimates/ratings takes them, and series in percent, by year."""
    rng = np.random.default_rng(seed)
    growth = rng.normal(2, 2, len(YEARS)).round(1)
    spread = (2 - 0.1 * (growth - 2) + rng.normal(0, 0.6, len(YEARS))).round(2)
    series = {"gdp_growth": growth, "credit_spread": spread}
    z = TRUE_LINK["intercept"] + sum(TRUE_LINK[name] * values for name, values in series.items())
    z += rng.normal(0, RESIDUAL_DEVIATION, len(YEARS))
    macro = {"periods": YEARS, "series": {name: values.tolist() for name, values in series.items()}}
    return _records(z, rng), macro


def _records(z: np.ndarray, rng: np.random.Generator) -> dict:
    """A record for each new obligor and each change of grade. Defaulters are replaced."""
    thresholds = special.ndtri(1 - TRUE_MATRIX.cumsum(axis=1)[:, :-1])
    default = len(GRADES) - 1
    ids, grades = np.arange(OBLIGORS), rng.integers(default, size=OBLIGORS)
    records = {"id": [], "date": [], "rating": []}

    def record(which: np.ndarray, date: str) -> None:
        records["id"] += [f"SYN{number:05}" for number in ids[which]]
        records["date"] += [date] * int(which.sum())
        records["rating"] += [GRADES[grade] for grade in grades[which]]

    record(np.full(OBLIGORS, True), f"{YEARS[0] - 1}-12-31")
    for year, factor in zip(YEARS, z, strict=True):
        assets = np.sqrt(TRUE_RHO) * factor + np.sqrt(1 - TRUE_RHO) * rng.standard_normal(OBLIGORS)
        before, grades = grades, (assets[:, None] < thresholds[grades]).sum(axis=1)
        record(grades != before, f"{year}-06-30")
        gone = grades == default
        ids[gone] = ids.max() + 1 + np.arange(gone.sum())
        grades[gone] = rng.integers(default, size=gone.sum())
        record(gone, f"{year}-12-31")
    return records
