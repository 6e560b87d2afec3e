"""A network that can fail, callers that misbehave, and a watch on a server's memory."""

import json
import socket
from contextlib import contextmanager, suppress
from http.client import HTTPResponse
from threading import Event, Thread

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import make_url

from tests.support.data import THREE_STATES
from tests.support.servers import PATIENCE_SECONDS

INLINE = {"matrix": THREE_STATES, "model": {"rho": 0.1}, "z": -2}


class DatabaseProxy:
    """Stands before the test's Postgres. `url` leads through it."""

    def __init__(self, database_url):
        self._direct = url = make_url(database_url)
        self._sockets, self._flowing, self._silent_after = [], Event(), None
        self._port = 0
        self.restore()
        query = {k: v for k, v in url.query.items() if k not in ("host", "port")}
        query |= {"connect_timeout": "2", "sslmode": "disable"}
        self.url = url.set(host="127.0.0.1", port=self._port, query=query).render_as_string(False)

    def refuse(self):
        """Connections break, and new ones are refused."""
        sockets, self._sockets = self._sockets, []
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()
        self._flowing.set()

    def hang(self, *, after=None):
        """Connections stay open and nothing passes: now, or once these bytes are sent."""
        self._silent_after = after
        if after is None:
            self._flowing.clear()

    @property
    def is_silent(self):
        return not self._flowing.is_set()

    def restore(self):
        self._silent_after = None
        self._flowing.set()
        if not self._sockets:
            listener = socket.create_server(("127.0.0.1", self._port))
            self._port = listener.getsockname()[1]
            self._sockets.append(listener)
            Thread(target=self._accept, args=(listener,), daemon=True).start()

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                self._sockets.append(near := listener.accept()[0])
                self._sockets.append(far := self._connect())
                for ends in ((near, far), (far, near)):
                    Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _connect(self):
        url = self._direct
        host, port = url.query.get("host", url.host), int(url.query.get("port", url.port or 5432))
        if not host.startswith("/"):
            return socket.create_connection((host, port))
        far = socket.socket(socket.AF_UNIX)
        far.connect(f"{host}/.s.PGSQL.{port}")
        return far

    def _pass_on(self, source, sink):
        with suppress(OSError):
            while True:
                data = source.recv(65536)
                if self._silent_after and self._silent_after in data:
                    self._flowing.clear()
                self._flowing.wait()
                if not data:
                    break
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def connect(server):
    return socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), PATIENCE_SECONDS)


def begin_post(server, path, length, *headers):
    """A socket on which the headers have gone, and none of the body."""
    lines = [f"POST {path} HTTP/1.1", "Host: 127.0.0.1", "Content-Type: application/json"]
    caller = connect(server)
    caller.sendall("\r\n".join([*lines, f"Content-Length: {length}", *headers, "", ""]).encode())
    return caller


def post_unread(server, path, body):
    text = json.dumps(body).encode()
    caller = begin_post(server, path, len(text))
    caller.sendall(text)
    return caller


def answer_on(caller):
    with HTTPResponse(caller) as answer:
        answer.begin()
        return httpx.Response(answer.status, headers=answer.getheaders(), content=answer.read())


def metric(api, name, **labels):
    """The sum of the samples that have these labels."""
    return sum(
        sample.value
        for family in text_string_to_metric_families(api.get("/metrics").text)
        for sample in family.samples
        if sample.name == f"ratingshift_{name}" and labels.items() <= sample.labels.items()
    )


def log_lines(server):
    whole = server.log.read_text().rpartition("\n")[0]
    return [json.loads(line) for line in whole.splitlines() if line.startswith("{")]


@contextmanager
def memory_cap(server, megabytes):
    """The server may take this much more than it has. Past that, its allocations fail."""
    process = psutil.Process(server.process.pid)
    before = process.rlimit(psutil.RLIMIT_DATA)
    process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + megabytes * 2**20, before[1]))
    try:
        yield
    finally:
        process.rlimit(psutil.RLIMIT_DATA, before)
