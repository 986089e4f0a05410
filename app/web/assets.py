"""The style sheet, the script and the icon, at addresses that change with their content."""

import hashlib
from functools import cache
from importlib.resources import files

from fastapi import APIRouter, Response

from app.errors import NotFoundError

router = APIRouter()

_ASSETS = {
    "app.css": (
        "text/css",
        ("base.css", "controls.css", "today.css", "detail.css", "team.css", "panels.css"),
    ),
    "app.js": ("text/javascript", ("pages.js", "detail.js", "keys.js")),
    "icon.svg": ("image/svg+xml", ("icon.svg",)),
}


@router.get("/static/{name}")
async def asset(name: str) -> Response:
    if name not in _ASSETS:
        raise NotFoundError("There is no such file.")
    headers = {
        "Cache-Control": "public, max-age=31536000, immutable",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(_content(name), media_type=_ASSETS[name][0], headers=headers)


@cache
def address_of(name: str) -> str:
    return f"/static/{name}?v={hashlib.sha256(_content(name)).hexdigest()[:10]}"


@cache
def _content(name: str) -> bytes:
    folder = files("app.web") / "static"
    return b"\n".join((folder / part).read_bytes() for part in _ASSETS[name][1])
