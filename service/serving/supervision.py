"""What stands outside all other middleware, and so sees every request and every answer."""

from fastapi import FastAPI

from service.settings import Settings


def supervise(app: FastAPI, settings: Settings) -> None:
    app.state.settings = settings
