"""Probes for a load balancer or an orchestrator."""

from fastapi import APIRouter, Request

from api_schemas.answers import Health
from service.http.answering import context_of

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def health() -> Health:
    """The process answers."""
    return Health(status="ok")


@router.get("/readyz")
def readiness(http: Request) -> Health:
    """The database answers too; 503 while it does not."""
    context_of(http).store.database.ping()
    return Health(status="ok")
