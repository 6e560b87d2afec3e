"""What an observation implies, and how far models disagree."""

from fastapi import Request, Response

from api_schemas.comparisons import ComparisonAnswer, ComparisonRequest
from api_schemas.implied import ImpliedAnswer, ImpliedRequest
from service.http.answering import ANY_FORMAT, compute, versioned_router
from service.operations.comparisons import compare_models
from service.operations.implied import find_implied

router = versioned_router("Model risk")


@router.post("/implied", response_model=ImpliedAnswer, responses=ANY_FORMAT)
async def imply_z_or_rho(request: ImpliedRequest, http: Request) -> Response:
    """The z, or the rho, behind a default rate or an observed matrix."""
    return await compute(find_implied, request, http)


@router.post("/comparisons", response_model=ComparisonAnswer, responses=ANY_FORMAT)
async def compare(request: ComparisonRequest, http: Request) -> Response:
    """PD curves of several models on one set of scenarios, and their sensitivity to rho."""
    return await compute(compare_models, request, http)
