"""Every route and page, found from the application itself, and a sound request to each."""

import re
from dataclasses import dataclass

import httpx
from fastapi.routing import iter_route_contexts

from app.services.access import web_sessions
from app.web import cookies
from tests.world import PROJECT

AWKWARD_TEXTS = ["a\0b", "a\ud800b", "9999-12-31", "9999-12-31T23:59:59-12:00", "0001-01-01"]
_PATH_VALUES = {"project": PROJECT, "login": "ana", "bug_id": "B-4", "kind": "github"}


@dataclass(frozen=True, order=True)
class Route:
    method: str
    template: str

    def __str__(self):
        return f"{self.method} {self.template}"

    @property
    def is_page(self):
        return not self.template.startswith("/api/")

    def path_values(self):
        """Any other part of the path is an id, and each table has a row 1."""
        return {name: _PATH_VALUES.get(name, 1) for name in re.findall(r"{(\w+)}", self.template)}

    def path(self, **values):
        path = self.template.format(**self.path_values() | values)
        is_about_a_developer = self.is_page and "}/developer" in self.template
        return f"{path}?login=ana" if is_about_a_developer else path


def every_route(app):
    return sorted(
        Route(method, route.path_format)
        for route in iter_route_contexts(app.routes)
        for method in (route.methods or {"GET"}) - {"HEAD"}
    )


def body_schema(app, route):
    """The schema of a JSON body, or None."""
    operation = app.openapi()["paths"].get(route.template, {}).get(route.method.lower(), {})
    content = operation.get("requestBody", {}).get("content", {}).get("application/json")
    return content and resolved(app.openapi(), content["schema"])


def resolved(document, schema):
    """Through references, and past the null of an optional value."""
    if "$ref" in schema:
        return resolved(document, document["components"]["schemas"][schema["$ref"].split("/")[-1]])
    return resolved(document, schema["anyOf"][0]) if "anyOf" in schema else schema


def sound_body(app, route):
    schema = body_schema(app, route)
    return schema and schema.get("examples", [{}])[0]


class Caller:
    """The holder of a token, or of none, as a program and as a signed-in browser."""

    def __init__(self, client, context, token):
        self._client = client
        secret = web_sessions.start_session(context, token) if token else "not-signed-in"
        self._bearer = {"Authorization": f"Bearer {token}"} if token else {}
        self._cookie = {"Cookie": f"{cookies.SESSION}={secret}"}
        self._form_token = cookies.form_token(secret)

    def call(self, route, path):
        if route.is_page:
            return self.browse(route.method, path, "start=2026-03-09&end=2026-03-09&login=ana")
        body = sound_body(self._client.app, route)
        return self._client.request(route.method, path, json=body, headers=self._bearer)

    def browse(self, method, address, encoded_fields=""):
        form = f"csrf={self._form_token}&{encoded_fields}" if method == "POST" else None
        headers = self._cookie | {"Content-Type": "application/x-www-form-urlencoded"}
        return self._client.request(
            method, address, content=form, headers=headers, follow_redirects=False
        )


def forbid_calls_out(monkeypatch):
    """Whatever address a test makes up for a tracker or a channel, nothing connects to it."""

    def refuse(transport, request):
        raise httpx.ConnectError("Tests make no calls.", request=request)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", refuse)
