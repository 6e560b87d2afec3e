"""Simulations of pools and portfolios, and the jobs that run them."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from api_schemas.answers import Axes, Computed, Notice
from api_schemas.base import Count, Natural, Percentile, Shape, SomeItems, Table, Vector, examples
from api_schemas.horizons import Root, RootMethod
from api_schemas.model import WithMatrix, WithModel
from api_schemas.stored import Page, PageQuery

_RAREST = 1e-9


def _within_reach(percentile: float) -> float:
    if not _RAREST <= percentile <= 1 - _RAREST:
        raise ValueError(f"is rarer than one in a billion; keep {_RAREST:g} away from 0 and 1")
    return percentile


class Simulated(WithMatrix):
    """What pools and portfolios share."""

    months: Count = 12
    """The horizon."""
    steps: Count | None = None
    """Equal steps of 1 to 12 whole months, each with new draws; by default the fewest that fit."""
    paths: Count = 100_000
    seed: Natural = 0
    percentiles: SomeItems[Annotated[Percentile, AfterValidator(_within_reach)]] = Field(
        [0.99, 0.999], max_length=200
    )
    """0.999 is the outcome that one path in 1,000 is worse than."""
    root_method: RootMethod = "pd_preserving"


class PoolRequest(Simulated, WithModel):
    """An infinitely fine pool in each grade. One step is a direct jump, which needs no paths."""

    model_config = examples(
        {"kind": "pool", "matrix": "moodys-1920-2011", "model": {"rho": 0.2}},
        {
            "kind": "pool",
            "matrix": "sp-1981-2018",
            "model": {"rho": 0.2},
            "steps": 4,
            "paths": 2000,
            "seed": 1,
            "percentiles": [0.95, 0.99],
        },
    )

    kind: Literal["pool"]


SimulationRequest = PoolRequest


class Simulation(Axes, Computed):
    months: int
    steps: int
    paths: int | None
    """Null for a direct jump, which is worked out on a grid over z."""
    percentiles: Vector
    root: Root[float] | None
    """Of the matrix for one step."""


class PoolMeans(Shape):
    """[from]."""

    default_frequency: Vector
    total_migration_direction: Vector
    total_migration_rate: Vector


class PoolErrors(Shape):
    """[percentile][from]; null where no path lies beyond the percentile."""

    default_frequency: list[list[float | None]]
    total_migration_direction: list[list[float | None]]
    total_migration_rate: list[list[float | None]]


class PoolResult(Simulation):
    default_frequency: Table
    """[percentile][from]: the share of the pool that defaults within the horizon."""
    total_migration_direction: Table
    """[percentile][from]: upgrades less downgrades and defaults, in its lower tail."""
    total_migration_rate: Table
    """[percentile][from]: upgrades, downgrades and defaults."""
    mean: PoolMeans
    standard_error: PoolErrors


JobStatus = Literal["queued", "running", "done", "failed", "cancelled"]
JobId = Annotated[str, Field(pattern="^[A-Za-z0-9_-]{1,100}$")]


class JobSummary(Shape):
    id: str
    kind: Literal["pool", "portfolio"]
    status: JobStatus
    progress: float
    """From 0 to 1. It starts again if the job has to."""
    attempts: int
    """The runs begun, but for those that a shutdown or an outage handed back."""
    error: Notice | None
    """Why the job failed, or why it is back in the queue."""
    created_at: str
    """UTC, in ISO 8601, as are the other two."""
    started_at: str | None
    finished_at: str | None


class Job(JobSummary):
    warnings: list[Notice]
    """Known from the start; the result repeats them."""
    result: PoolResult | None
    """Once the job is done."""


class JobQuery(PageQuery):
    status: JobStatus | None = None
    """Only the jobs in this state."""


class JobPage(Page):
    items: list[JobSummary]
