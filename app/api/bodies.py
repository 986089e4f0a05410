"""The limits on a request's body, applied as it is read, so that none is held whole first."""

from itertools import accumulate

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import TooLargeError
from app.limits import MAX_NESTING, MAX_REQUEST_BYTES

BODY_LIMIT = "adptriage.body_limit"
"""The key in a request's scope under which a route sets a limit of its own."""

_STEPS = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_OTHER_BYTES = bytes(set(range(256)) - set(b'"[]{}'))


class BodyLimits:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            receive = _LimitedBody(scope, receive)
        await self._app(scope, receive, send)


class _RefusedBodyError(TooLargeError, HTTPException):
    """FastAPI turns any other kind of failure to read a body into a bare 400."""

    def __init__(self, message: str) -> None:
        HTTPException.__init__(self, 413, message)
        self.message, self.hint = message, None


class _LimitedBody:
    def __init__(self, scope: Scope, receive: Receive) -> None:
        self._scope, self._receive = scope, receive
        headers = Headers(scope=scope)
        length = headers.get("content-length", "")
        self._declared = float(length) if length.isdecimal() else 0
        self._read = 0
        is_json = headers.get("content-type", "").partition(";")[0].strip().lower().endswith("json")
        self._nesting = JsonNesting() if is_json else None

    async def __call__(self) -> Message:
        self._check_size(self._declared)
        message = await self._receive()
        chunk = message.get("body", b"")
        self._read += len(chunk)
        self._check_size(self._read)
        if self._nesting and self._nesting.deepest_in(chunk) > MAX_NESTING:
            raise _RefusedBodyError(f"The JSON is nested more than {MAX_NESTING} levels deep.")
        return message

    def _check_size(self, size: float) -> None:
        if size > (limit := self._scope.get(BODY_LIMIT, MAX_REQUEST_BYTES)):
            raise _RefusedBodyError(f"The body is over the limit of {limit:,} bytes.")


class JsonNesting:
    """Follows a JSON text's depth from one chunk to the next, without parsing it."""

    def __init__(self) -> None:
        self._depth = 0
        self._in_string = 0
        self._open_escape = b""

    def deepest_in(self, chunk: bytes) -> int:
        text = (self._open_escape + chunk).replace(b"\\\\", b"").replace(b'\\"', b"")
        self._open_escape = b"\\" if text.endswith(b"\\") else b""
        pieces = text.translate(None, _OTHER_BYTES).replace(b'""', b"").split(b'"')
        brackets = b"".join(pieces[self._in_string :: 2])
        self._in_string ^= (len(pieces) - 1) % 2
        depths = list(accumulate(map(_STEPS.__getitem__, brackets), initial=self._depth))
        self._depth = depths[-1]
        return max(depths)
