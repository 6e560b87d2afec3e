"""The baselines: the least that FastAPI, numpy and orjson could do for the same requests."""

import numpy as np
import orjson
from fastapi import FastAPI, Response
from pydantic import BaseModel
from scipy import special

app = FastAPI()


class Matrix(BaseModel):
    grades: list[str]
    values: list[list[float]]


class Model(BaseModel):
    rho: float
    link: str = "probit"
    df: float | None = None


class Stress(BaseModel):
    matrix: Matrix | str
    model: Model
    percentile: float


class ManyStresses(BaseModel):
    matrix: Matrix
    model: Model
    z: list[float]


@app.get("/healthz")
async def health() -> None:
    return None


@app.post("/echo")
async def echo(request: Stress) -> Stress:
    return request


@app.post("/matrices")
def matrices(request: ManyStresses) -> Response:
    values, rho, z = np.array(request.matrix.values), request.model.rho, np.array(request.z)
    thresholds = special.ndtri(np.minimum(values[:, ::-1].cumsum(axis=1)[:, ::-1], 1))
    or_worse = special.ndtr((thresholds - np.sqrt(rho) * z[:, None, None]) / np.sqrt(1 - rho))
    cells = -np.diff(or_worse, axis=2, append=0)
    body = orjson.dumps({"matrices": cells}, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, media_type="application/json")
