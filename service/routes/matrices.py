"""Stored matrices."""

from typing import Annotated

from fastapi import Path, Query, Request, Response

from api_schemas.matrices import MatrixPage, NewMatrix, StoredMatrix
from api_schemas.stored import Reference, VersionQuery
from service.access.callers import actor_of
from service.http.answering import (
    ANY_FORMAT,
    context_of,
    format_of,
    respond,
    respond_stored,
    versioned_router,
)
from service.operations import matrices

router = versioned_router("Matrices")


@router.post(
    "/matrices",
    status_code=201,
    response_model=StoredMatrix,
    responses={200: {"model": StoredMatrix, "description": "The latest version is the same."}},
)
def store_matrix(request: NewMatrix, http: Request) -> Response:
    """Stores the next version of a name. Versions never change."""
    answer, is_new = matrices.store_matrix(request, context_of(http), actor_of(http))
    return respond_stored(answer, is_new=is_new, http=http)


@router.get("/matrices", response_model=MatrixPage)
def list_matrices(query: Annotated[VersionQuery, Query()], http: Request) -> Response:
    """Every version, oldest first."""
    return respond(context_of(http).store.matrices.page(**dict(query)))


@router.get("/matrices/{ref}", response_model=StoredMatrix, responses=ANY_FORMAT)
def get_matrix(
    ref: Annotated[Reference, Path(examples=["moodys-1920-2011"])], http: Request
) -> Response:
    """`name` is the latest version, and `name@3` the third."""
    return respond(
        matrices.record_fields(context_of(http).store.matrices.get(ref)), format_of(http)
    )
