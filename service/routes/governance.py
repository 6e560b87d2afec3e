"""Approval, retirement and the audit log."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.routing import APIRoute

from api_schemas.calibrations.stored import StoredCalibration
from api_schemas.governance import AuditPage, AuditQuery, Decision
from service.access.callers import actor_of
from service.http.answering import context_of, respond
from service.http.bodies import JsonRoute
from service.operations import decisions
from service.routes.calibrations import CalibrationReference

_NO_COMMENT = Decision()


class _OptionalJsonRoute(JsonRoute):
    """A request without a body needs no Content-Type."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        with_body, without = super().get_route_handler(), APIRoute.get_route_handler(self)

        async def handle(request: Request) -> Response:
            headers = request.headers
            has_body = headers.get("content-length", "0") != "0" or "transfer-encoding" in headers
            return await (with_body if has_body else without)(request)

        return handle


router = APIRouter(prefix="/v1", tags=["Governance"], route_class=_OptionalJsonRoute)


@router.post("/calibrations/{ref}/approve", response_model=StoredCalibration)
def approve_calibration(
    ref: CalibrationReference, http: Request, request: Decision = _NO_COMMENT
) -> Response:
    """Makes a draft approved; 409 if it is retired, and 403 for its own author."""
    return respond(decisions.approve(ref, request.comment, context_of(http), actor_of(http)))


@router.post("/calibrations/{ref}/retire", response_model=StoredCalibration)
def retire_calibration(
    ref: CalibrationReference, http: Request, request: Decision = _NO_COMMENT
) -> Response:
    """Takes a version out of `name@approved` for good. It can still be used, with a warning."""
    return respond(decisions.retire(ref, request.comment, context_of(http), actor_of(http)))


@router.get("/audit", response_model=AuditPage)
def list_audit_entries(query: Annotated[AuditQuery, Query()], http: Request) -> Response:
    """Every write, oldest first."""
    return respond(context_of(http).store.audit.page(**dict(query)))
