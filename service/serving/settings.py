"""The settings of the server itself. Each bound holds for one worker process."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, Field, NonNegativeInt, PositiveInt

METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
"""The variable by which prometheus-client learns where several workers keep their counts."""

_Level = Annotated[Literal["info", "warning", "error"], BeforeValidator(str.lower)]


class ServingSettings(BaseModel):
    log_level: _Level = "info"
    """Requests are logged at info."""
    shutdown_seconds: PositiveInt = 90
    """How long requests in flight may go on after SIGTERM."""
    client_timeout_seconds: float = Field(15.0, ge=0.1, le=86_400)
    """How long a caller may all but stop sending its request, or reading its answer."""
    max_connections: PositiveInt = 1000
    max_requests: PositiveInt = 256
    """Those that have arrived whole, and have no answer yet."""
    max_large_requests: PositiveInt = 4
    """Those that run at once."""
    max_waiting_requests: NonNegativeInt = 64
    """Large requests that wait for their turn."""
    max_wait_seconds: float = Field(30.0, gt=0, le=86_400)
    max_held_bytes: PositiveInt = 2**30
    """The bodies and answers of all large requests. While under a quarter is held, one may pass."""
