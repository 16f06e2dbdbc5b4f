"""Around every request: its id, the origin check, errors as problems, a metric and a log line."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from leadone_service.gateway.guards.origins import check_host_and_origin
from leadone_service.gateway.problems import ProblemError, as_problem
from leadone_service.gateway.state import Gateway

_REQUEST_ID = re.compile(r"[A-Za-z0-9._:-]{1,64}")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_PROBES = ("/healthz", "/readyz", "/metrics")
_API_HEADERS = [(b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff")]

_log = logging.getLogger(__name__)


class RequestMiddleware:
    def __init__(self, app: ASGIApp, gateway: Gateway) -> None:
        self._app = app
        self._gateway = gateway

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()
        headers = Headers(scope=scope)
        request_id = headers.get("x-request-id", "")
        if not _REQUEST_ID.fullmatch(request_id):
            request_id = secrets.token_hex(8)
        facts: dict[str, object] = {"request_id": request_id}
        scope.setdefault("state", {}).update(gateway=self._gateway, log_facts=facts)
        status = 0

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = _API_HEADERS if scope["path"].startswith("/v1/") else []
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode()), *added]
            await send(message)

        try:
            check_host_and_origin(headers, self._gateway.settings)
            await self._app(scope, receive, send_with_headers)
        except Exception as error:
            refusal = as_problem(error)
            if refusal is None:
                _log.exception("internal error", extra=facts)
                refusal = ProblemError(500, "The server met an internal error, which was logged.")
            if not status:
                await refusal.response()(scope, receive, send_with_headers)
        self._record(scope, status, time.perf_counter() - started, facts)

    def _record(self, scope: Scope, status: int, duration_s: float, facts: dict[str, object]) -> None:
        # The route's pattern, never the path or the query: those may name a patient.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._gateway.request_metrics.observe(method, route, status, duration_s)
        facts |= {
            "method": method,
            "route": route,
            "status": status,
            "duration_ms": round(duration_s * 1000, 1),
        }
        _log.log(logging.DEBUG if route in _PROBES else logging.INFO, "request", extra=facts)
