"""The app in this process, behind a plain httpx client."""

from contextlib import contextmanager

import httpx
from anyio.from_thread import start_blocking_portal

from service.app import create_app
from service.settings import Settings


class Api(httpx.Client):
    def answer(self, path, body=None, /, **fields):
        """The JSON answer to a request that must succeed."""
        response = self.post(path, json=(body or {}) | fields)
        assert response.is_success, response.text
        return response.json()

    def refusal(self, path, body=None, /, *, status=422, **fields):
        """The problem answered to a request that must fail."""
        return problem(self.post(path, json=(body or {}) | fields), status)


def problem(response, status=422):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    return response.json()


def warning_codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


@contextmanager
def running_app(database_url, **settings):
    """Open to the tests, as `ratingshift serve` leaves it, unless `auth` is given."""
    app = create_app(Settings(database_url=database_url, **{"auth": "loopback"} | settings))
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(app.router.lifespan_context(app)),
        Api(transport=_Transport(app, portal), base_url="http://127.0.0.1") as api,
    ):
        yield api


class _Transport(httpx.BaseTransport):
    def __init__(self, app, portal):
        self._asgi, self._portal = httpx.ASGITransport(app), portal

    def handle_request(self, request):
        request.read()
        response = self._portal.call(self._asgi.handle_async_request, request)
        content = self._portal.call(response.aread)
        return httpx.Response(response.status_code, headers=response.headers, content=content)
