"""`ratingshift serve`."""

import socket
from threading import Thread
from typing import Annotated

import typer

from service.cli.demo import show_demo
from service.errors import SetupError


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes; one a core.")] = 1,
    demo: Annotated[bool, typer.Option("--demo", help="Print a first stressed matrix.")] = False,
) -> None:
    """Run the service."""
    # Imported here, so that --help is quick.
    from service.operations.opening import open_context
    from service.serving.server import run_server
    from service.settings import read_settings

    _require_free(host, port)
    # A fault in the settings or the database is told once and plainly, before any worker starts.
    settings = read_settings()
    with open_context(settings) as context:
        typer.echo(f"Database: {context.store.database.address}", err=True)
    if demo:
        Thread(target=show_demo, args=(host, port), daemon=True).start()
    run_server(settings, host=host, port=port, workers=workers)


def _require_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise SetupError(
            "cannot_listen",
            f"Cannot listen on {host}, port {port}: {error.strerror}. "
            "Choose another --port (make run PORT=8001) or --host.",
        ) from None
