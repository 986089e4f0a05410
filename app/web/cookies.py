"""The session cookie, the form token that depends on it, and the message for the next page."""

import base64
import hmac
import json
from dataclasses import asdict, dataclass, field
from typing import Literal

from fastapi import Request, Response

from app.api.dependencies import anonymous
from app.services.access.web_sessions import SESSION_LIFE

SESSION = "adptriage_session"
FLASH = "adptriage_flash"
PROJECT = "adptriage_project"

_LONGEST_FLASH = 400
_LARGEST_COOKIE = 3800


@dataclass(frozen=True, slots=True)
class Flash:
    """What the last action did, and perhaps a button that follows it up."""

    text: str
    tone: Literal["good", "bad"] = "good"
    button: str = ""
    action: str = ""
    fields: dict[str, str] = field(default_factory=dict)


def set_cookie(request: Request, response: Response, name: str, value: str) -> None:
    public_url = anonymous(request).installation.public_url or ""
    response.set_cookie(
        name,
        value,
        max_age=60 if name == FLASH else int(SESSION_LIFE.total_seconds()),
        httponly=True,
        # Strict would sign out whoever follows a link from the digest or the tracker.
        samesite="lax",
        secure=request.url.scheme == "https" or public_url.startswith("https://"),
    )


def form_token(secret: str) -> str:
    return _signature(secret, "form")


def is_same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def sealed_flash(secret: str, flash: Flash) -> str:
    text = flash.text
    text = text if len(text) <= _LONGEST_FLASH else text[:_LONGEST_FLASH] + "…"
    body = _encoded(asdict(flash) | {"text": text})
    if len(body) > _LARGEST_COOKIE:
        body = _encoded({"text": text, "tone": flash.tone})
    return f"{body}.{_signature(secret, 'flash ' + body)}"


def read_flash(request: Request, secret: str) -> Flash | None:
    body, _, signature = request.cookies.get(FLASH, "").partition(".")
    if not is_same(signature, _signature(secret, "flash " + body)):
        return None
    return Flash(**json.loads(base64.urlsafe_b64decode(body + "==")))


def _encoded(values: dict[str, object]) -> str:
    text = json.dumps(values, ensure_ascii=False).encode(errors="replace")
    return base64.urlsafe_b64encode(text).decode().rstrip("=")


def _signature(secret: str, text: str) -> str:
    key, message = secret.encode(errors="replace"), text.encode(errors="replace")
    return hmac.digest(key, message, "sha256").hex()
