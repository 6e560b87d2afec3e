"""The routes. Each hands a request to an operation, and its answer to a writer."""

from service.routes import calibrations, health, matrices, stress

ROUTERS = (
    stress.router,
    matrices.router,
    calibrations.router,
    health.router,
)
