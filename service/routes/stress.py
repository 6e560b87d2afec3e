"""Stressed matrices, PD curves, horizons and thresholds."""

from fastapi import Request, Response

from api_schemas.horizons import HorizonAnswer, HorizonRequest
from api_schemas.projections import ProjectionAnswer, ProjectionRequest
from api_schemas.stress import StressAnswer, StressRequest
from api_schemas.thresholds import ThresholdsAnswer, ThresholdsRequest
from service.http.answering import (
    ANY_FORMAT,
    compute,
    context_of,
    format_of,
    versioned_router,
)
from service.operations.horizons import change_horizon
from service.operations.projections import project_scenarios
from service.operations.stress import is_instant, stress_matrices, stress_model
from service.operations.thresholds import find_thresholds
from service.writers.formats import JSON
from service.writers.json import write_small_json

router = versioned_router("Stress")


@router.post("/stress", response_model=StressAnswer, responses=ANY_FORMAT)
async def stress(request: StressRequest, http: Request) -> Response:
    """The matrix and PDs at each severity, over any number of months."""
    context = context_of(http)
    source = context.kept_model(request)
    if source and is_instant(request, source.value) and format_of(http) is JSON:
        # Handing this to a thread would take longer than doing it.
        text = write_small_json(stress_model(request, source, context.limits))
        return Response(text, headers={"Vary": "Accept"}, media_type=JSON.media_type)
    return await compute(stress_matrices, request, http)


@router.post("/projections", response_model=ProjectionAnswer, responses=ANY_FORMAT)
async def project(request: ProjectionRequest, http: Request) -> Response:
    """PD curves for each scenario, and weighted over them."""
    return await compute(project_scenarios, request, http)


@router.post("/horizons", response_model=HorizonAnswer, responses=ANY_FORMAT)
async def horizon(request: HorizonRequest, http: Request) -> Response:
    """The unstressed matrix over another period, with the error of any root taken."""
    return await compute(change_horizon, request, http)


@router.post("/thresholds", response_model=ThresholdsAnswer, responses=ANY_FORMAT)
async def thresholds(request: ThresholdsRequest, http: Request) -> Response:
    """The asset values that separate the grades, for a simulator of the caller's own."""
    return await compute(find_thresholds, request, http)
