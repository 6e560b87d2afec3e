"""Setting models against history."""

from fastapi import Request, Response

from api_schemas.backtests import BacktestAnswer, BacktestRequest
from api_schemas.pca import PcaAnswer, PcaRequest
from service.http.answering import ANY_FORMAT, compute, versioned_router
from service.operations.backtests import backtest_model
from service.operations.pca import principal_components

router = versioned_router("Validation")


@router.post("/pca", response_model=PcaAnswer, responses=ANY_FORMAT)
async def find_principal_components(request: PcaRequest, http: Request) -> Response:
    """How each grade's row varies, in a history and in a model's draws."""
    return await compute(principal_components, request, http)


@router.post("/backtests", response_model=BacktestAnswer, responses=ANY_FORMAT)
async def backtest(request: BacktestRequest, http: Request) -> Response:
    """Whether a model at a percentile is as severe as an observed matrix, 1932 by default."""
    return await compute(backtest_model, request, http)
