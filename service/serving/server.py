"""uvicorn, set up for the service."""

import uvicorn

from service.serving.settings import ServingSettings


def run_server(settings: ServingSettings, *, host: str, port: int, workers: int) -> None:
    """Each worker makes its own app, from the environment."""
    uvicorn.run(
        "service.app:create_app",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        access_log=False,
        ws="none",
        timeout_graceful_shutdown=settings.shutdown_seconds,
    )
