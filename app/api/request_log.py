"""Gives each request an id, and logs and counts it when it ends."""

import logging
import random
import re
import time
from http import HTTPMethod

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.metrics import RequestMetrics
from app.logs import log_fields

_log = logging.getLogger(__name__)

_USABLE_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_ROUTINE = frozenset({"healthz", "readyz", "metrics", "static"})
_METHODS = frozenset(HTTPMethod)


class RequestLog:
    """A route is logged by its name: a path or a query can hold a login or a one-time link."""

    def __init__(self, app: ASGIApp, metrics: RequestMetrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = offered if _USABLE_ID.fullmatch(offered) else random.randbytes(8).hex()
        # Never reset, so that the server's own line about an unhandled failure has the id too.
        log_fields.set({"request_id": request_id})
        started, status = time.perf_counter(), 500

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                header = (b"x-request-id", request_id.encode())
                message["headers"] = [*message.get("headers", ()), header]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "name", None) or "unknown"
        method = scope["method"] if scope["method"] in _METHODS else "OTHER"
        self._metrics.add(route, method, status, seconds)
        fields = {
            "method": method,
            "route": route,
            "status": status,
            "ms": round(seconds * 1000, 1),
            "project": scope.get("path_params", {}).get("project") if status < 400 else None,
            "client": (scope.get("client") or [None])[0],
        }
        level = logging.DEBUG if route in _ROUTINE and status < 400 else logging.INFO
        _log.log(level, "Request", extra={"fields": fields})
