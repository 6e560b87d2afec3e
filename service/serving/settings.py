"""The settings of the server itself."""

from pydantic import BaseModel, PositiveInt


class ServingSettings(BaseModel):
    shutdown_seconds: PositiveInt = 90
    """How long requests in flight may go on after SIGTERM."""
