"""An IRC simulator: the 99.9% loss of a made-up bond book, in its own loop and as a job."""

import asyncio

import numpy as np

from ratingshift_client import AsyncClient

MATRIX, MODEL = "moodys-1920-2011", {"rho": 0.2}
PATHS, QUARTERS, BONDS = 20_000, 4, 200
# What a Baa bond of 100 loses by ending a quarter in each grade.
LOSSES = {"Aaa": -4, "Aa": -3, "A": -2, "Baa": 0, "Ba": 6, "B": 14, "Caa": 30, "Ca-C": 45}
LOSSES["Default"] = 60


async def own_loop(client: AsyncClient) -> float:
    """A stressed matrix for each quarter of each path; positions are restored every quarter."""
    sample = {"count": PATHS * QUARTERS, "seed": 1}
    steps = await client.stress(MATRIX, MODEL, sample=sample, months=3, factor_period="step")
    moves = np.random.default_rng(2).multinomial(
        BONDS, steps.matrices[:, steps.grades.index("Baa")]
    )
    losses = moves @ [LOSSES[grade] for grade in steps.grades]
    return float(np.quantile(losses.reshape(PATHS, QUARTERS).sum(axis=1), 0.999))


async def as_a_job(client: AsyncClient) -> tuple[float, float]:
    portfolio = {
        "grade": ["Baa"] * BONDS,
        "losses": {grade: np.full(BONDS, loss) for grade, loss in LOSSES.items()},
        "liquidity_horizon_months": 3,
    }
    job = await client.submit(
        "portfolio", matrix=MATRIX, model=MODEL, portfolio=portfolio, percentiles=[0.999]
    )
    result = await client.wait(job)
    return result.loss[0], result.standard_error.loss[0]


async def main() -> None:
    async with AsyncClient() as client:
        own, (loss, error) = await asyncio.gather(own_loop(client), as_a_job(client))
    print(f"99.9% loss: {own:,.0f} in our own loop; {loss:,.0f} +/- {error:,.0f} as a job")


asyncio.run(main())
