"""The check for breaking changes can fail, and lets additions through."""

import json
from functools import reduce
from operator import getitem

import pytest

from tests.compatibility.interface import breaking_changes, current_interface

GONE = object()
BUGS = "openapi|paths|/api/v1/projects/{project}/bugs|get"
SCHEMAS = "openapi|components|schemas"
FLAG = {"required": False, "flag": True, "repeatable": False, "default": "False", "choices": []}


@pytest.fixture(scope="module")
def interface():
    return json.dumps(current_interface())


def changes_after(interface, place, value):
    new = json.loads(interface)
    *parents, key = (
        int(part) if part.isdigit() and len(part) == 1 else part for part in place.split("|")
    )
    holder = reduce(getitem, parents, new)
    if value is GONE:
        del holder[key]
    else:
        holder[key] = value
    return breaking_changes(json.loads(interface), new)


@pytest.mark.parametrize(
    ("place", "value", "found"),
    [
        (BUGS, GONE, "GET /api/v1/projects/{project}/bugs is gone"),
        (f"{BUGS}|responses|200", GONE, "reply 200 is gone"),
        (f"{BUGS}|parameters|1|required", True, "query open is now required"),
        ("openapi|paths|/metrics|get|security", [{"HTTPBearer": []}], "now needs a token"),
        (f"{SCHEMAS}|JobDocument|properties|stage", GONE, "stage is gone"),
        (f"{SCHEMAS}|JobDocument|properties|id|type", "string", "id has changed its type"),
        (f"{SCHEMAS}|JobDocument|properties|status|enum|0", "waiting", "status has changed"),
        (f"{SCHEMAS}|TokenRequest|required|1", "projects", "projects is now required"),
        (f"{SCHEMAS}|TokenRequest|properties|name|maxLength", 9, "name accepts less"),
        (f"{SCHEMAS}|TokenRequest|properties|role|enum|0", GONE, "role accepts less"),
        ("commands|adptriage tokens list", GONE, "adptriage tokens list is gone"),
        ("commands|adptriage plan|-p", GONE, "adptriage plan: -p is gone"),
        ("commands|adptriage serve|--port|default", "80", "--port works differently"),
        ("commands|adptriage serve|--new", FLAG | {"required": True}, "--new is now required"),
        ("commands|adptriage tokens create|--role|choices|0", GONE, "--role works differently"),
        ("settings|0", GONE, "ADPTRIAGE_ADMIN_TOKEN is gone"),
    ],
)
def test_a_breaking_change_is_found(interface, place, value, found):
    assert found in "\n".join(changes_after(interface, place, value))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("openapi|paths|/new", {"get": {}}),
        (f"{BUGS}|description", "Reworded."),
        (f"{SCHEMAS}|JobDocument|properties|new", {"type": "string"}),
        (f"{SCHEMAS}|TokenRequest|properties|new", {"type": "string"}),
        (f"{SCHEMAS}|TokenRequest|properties|name|maxLength", 9999),
        ("commands|adptriage serve|--new", FLAG),
    ],
)
def test_an_addition_is_not(interface, place, value):
    assert changes_after(interface, place, value) == []
