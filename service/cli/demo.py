"""A first request, sent to the service that has just started."""

import json
import time
from http.client import HTTPConnection
from threading import Thread
from typing import TYPE_CHECKING, Any

import typer

from service.cli.console import print_percents

if TYPE_CHECKING:
    from service.operations.context import Context

_REQUEST = {"matrix": "moodys-1920-2011", "model": {"rho": 0.08}, "percentile": 0.99}
_PATIENCE_SECONDS = 120


def start_demo(host: str, port: int, context: "Context", *, is_open: bool) -> None:
    """The demo has no key. Where one is needed, it works the answer out for itself."""
    from api_schemas.stress import StressRequest
    from service.operations.stress import stress_matrices

    own = {} if is_open else stress_matrices(StressRequest.model_validate(_REQUEST), context)
    Thread(target=_show, args=(host, port, own), daemon=True).start()


def _show(host: str, port: int, own: dict[str, Any]) -> None:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    answer = _post_when_listening(host, port) | own
    if "matrices" in answer:
        title = "\nMoody's 1920-2011 matrix at the 99th percentile (probit, rho 0.08)"
        print_percents(title, answer["grades"], answer["grades"], answer["matrices"][0])
    else:
        typer.echo(f"The demo request failed: {answer['detail']}", err=True)
    address = f"[{host}]" if ":" in host else host
    typer.echo(f"Workbench: http://{address}:{port}/")
    typer.echo(f"API docs:  http://{address}:{port}/docs  (Ctrl+C stops the service)")


def _post_when_listening(host: str, port: int) -> Any:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        # Unlike urllib, this goes through no proxy that the environment may name.
        connection = HTTPConnection(host, port, timeout=_PATIENCE_SECONDS)
        try:
            headers = {"Content-Type": "application/json"}
            connection.request("POST", "/v1/stress", json.dumps(_REQUEST), headers)
            return json.load(connection.getresponse())
        except OSError as error:
            if time.monotonic() > deadline:
                return {"detail": str(error)}
            time.sleep(0.1)
        finally:
            connection.close()
