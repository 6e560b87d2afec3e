"""Real server processes on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from tests.support.api import Api

RATINGSHIFT = str(Path(sys.executable).with_name("ratingshift"))
PATIENCE_SECONDS = 120


@dataclass
class Server:
    process: subprocess.Popen
    url: str
    log: Path

    def client(self, **options):
        return Api(base_url=self.url, trust_env=False, timeout=PATIENCE_SECONDS, **options)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(**settings):
    """This process's environment, with only the given RATINGSHIFT_ settings."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("RATINGSHIFT_")}
    return inherited | {f"RATINGSHIFT_{k.upper()}": str(v) for k, v in settings.items()}


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Timed out waiting for {what}."
        time.sleep(0.05)
    return result


@contextmanager
def serving(*arguments, command=(RATINGSHIFT, "serve"), cwd=None, **settings):
    """`ratingshift serve`, on a fresh SQLite database unless `database_url` is given."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("wb") as log:
        process = subprocess.Popen(
            [*command, "--port", str(port), *arguments],
            env=environment(**{"database_url": f"sqlite:///{folder}/db.sqlite3"} | settings),
            cwd=cwd,
            stdout=log,
            stderr=log,
        )
        server = Server(process, f"http://127.0.0.1:{port}", Path(log.name))
        try:
            with server.client() as client:
                wait_for(lambda: _answers(server, client), "the server")
            yield server
        finally:
            stop(process)


def stop(process):
    """Ends a process and whatever it started."""
    family = []
    if process.poll() is None:
        family = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(20)
    for member in (process, *family):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def _answers(server, client):
    assert server.process.poll() is None, server.log.read_text()
    try:
        return client.get("/healthz").is_success
    except httpx.TransportError:
        return False
