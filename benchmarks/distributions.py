"""100,000 sampled matrices from each model as npz over HTTP, against a bare probit route."""

import io
from collections.abc import Callable
from typing import Any

import httpx
import numpy as np
from fastapi import FastAPI, Response
from pydantic import BaseModel
from scipy import special

from benchmarks.harness import paired, report, serving_bare
from tests.support.servers import serving

COUNT = 100_000
NPZ = "application/x-npz"
MATRIX = "sp-1981-2018@1"
PAPER = {
    "method": "two_parameter",
    "matrix": MATRIX,
    "moments": {"inertia": [5.84, 0.383, -2.79, 10.8], "optimism": [0.89, 0.67, 1.27, 1.9]},
    "copula": {"correlation": 0.5},
}
ANCHORS = [
    {"percentile": 0, "identity": True},
    *({"percentile": 0.1 + 0.12 * cluster, "cluster": cluster} for cluster in range(8)),
    {"percentile": 0.995, "matrix": "moodys-1932"},
    {"percentile": 1, "matrix": "moodys-1932", "squared": True},
]

bare = FastAPI()


class Sample(BaseModel):
    values: list[list[float]]
    rho: float
    count: int


@bare.get("/healthz")
async def health() -> None:
    return None


@bare.post("/sample")
def sample(request: Sample) -> Response:
    values, rho = np.array(request.values), request.rho
    z = np.random.default_rng(0).standard_normal(request.count)
    thresholds = special.ndtri(np.minimum(values[:, ::-1].cumsum(axis=1)[:, ::-1], 1))
    or_worse = special.ndtr((thresholds - np.sqrt(rho) * z[:, None, None]) / np.sqrt(1 - rho))
    buffer = io.BytesIO()
    np.savez(buffer, matrices=-np.diff(or_worse, axis=2, append=0))
    return Response(buffer.getvalue(), media_type=NPZ)


def fetching(client: httpx.Client, path: str, body: dict[str, Any]) -> Callable[[], object]:
    return lambda: client.post(path, json=body, headers={"Accept": NPZ}).raise_for_status()


def calibrations(client: httpx.Client) -> dict[str, dict[str, Any]]:
    """The history is 40 years of 1,000 obligors a grade, so it has zero cells as real ones do."""
    one_factor = {"matrix": MATRIX, "model": {"rho": 0.08}}
    years = client.post("/v1/stress", json=one_factor | {"sample": {"count": 40}}).json()
    counts = np.random.default_rng(0).multinomial(1000, np.array(years["matrices"])[:, :-1])
    history = {
        "grades": years["grades"],
        "periods": list(range(40)),
        "values": counts.tolist(),
        "unit": "counts",
    }
    return {
        "one-factor": {"method": "given", **one_factor},
        "two-parameter, relative": PAPER,
        "two-parameter, absolute": PAPER | {"mode": "absolute"},
        "two-parameter, t copula": PAPER | {"copula": {"correlation": 0.5, "df": 4}},
        "K-means": {"method": "kmeans", "history": history, "clusters": 8, "anchors": ANCHORS},
        "bootstrap": {"method": "bootstrap", "history": history},
    }


def main() -> None:
    with (
        serving() as server,
        serving_bare("benchmarks.distributions:bare") as baseline,
        server.client() as ours,
        baseline.client() as theirs,
    ):
        values = ours.get(f"/v1/matrices/{MATRIX}").json()["matrix"]["values"]
        plain = fetching(theirs, "/sample", {"values": values, "rho": 0.08, "count": COUNT})
        for label, request in calibrations(ours).items():
            stored = ours.post("/v1/calibrations", json=request | {"name": "benchmark"})
            body = {
                "calibration": stored.raise_for_status().json()["ref"],
                "sample": {"count": COUNT},
            }
            times = paired(fetching(ours, "/v1/stress", body), plain, rounds=7)
            report(f"{COUNT:,} matrices as npz, {label} / bare probit", *times, "at most 2")


if __name__ == "__main__":
    main()
