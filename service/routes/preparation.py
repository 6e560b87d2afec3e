"""Adjusting a matrix, mapping scales, and checking the result."""

from fastapi import Request, Response

from api_schemas.diagnostics import DiagnosticsAnswer, DiagnosticsRequest
from api_schemas.scale_mappings import ScaleMappingAnswer, ScaleMappingRequest
from api_schemas.transforms import TransformAnswer, TransformRequest
from service.http.answering import ANY_FORMAT, compute, versioned_router
from service.operations.diagnostics import diagnose
from service.operations.scale_mappings import map_scale
from service.operations.transforms import transform_matrix

router = versioned_router("Preparation")


@router.post("/transforms", response_model=TransformAnswer, responses=ANY_FORMAT)
async def transform(request: TransformRequest, http: Request) -> Response:
    """Adjusts a matrix step by step, giving each step's result and largest change."""
    return await compute(transform_matrix, request, http)


@router.post("/scale-mappings", response_model=ScaleMappingAnswer, responses=ANY_FORMAT)
async def map_to_letter_grades(request: ScaleMappingRequest, http: Request) -> Response:
    """Groups internal or agency notches into letter grades, with the mean or largest PD."""
    return await compute(map_scale, request, http)


@router.post("/diagnostics", response_model=DiagnosticsAnswer, responses=ANY_FORMAT)
async def diagnose_matrix(request: DiagnosticsRequest, http: Request) -> Response:
    """Checks and measures one matrix, or a history and its average."""
    return await compute(diagnose, request, http)
