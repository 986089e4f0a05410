"""The public interface as JSON values, and the changes to it that would break its users."""

from typing import Literal, get_args, get_origin

import typer

from app.cli.commands import commands
from app.main import create_app
from app.settings.installation import Installation

_UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_ANY_TYPE = {"array", "boolean", "integer", "null", "number", "object", "string"}


def current_interface():
    return {
        "openapi": create_app(None).openapi(),
        "commands": dict(_commands(typer.main.get_command(commands), "adptriage")),
        "settings": sorted(f"ADPTRIAGE_{name.upper()}" for name in Installation.model_fields),
    }


def breaking_changes(old, new):
    gone = [f"{name} is gone" for name in old["settings"] if name not in new["settings"]]
    return [
        *_api_changes(old["openapi"], new["openapi"]),
        *_command_changes(old["commands"], new["commands"]),
        *gone,
    ]


def _commands(command, name):
    parameters, position = {}, 0
    for each in command.params:
        spellings = [*each.opts, *each.secondary_opts]
        if each.param_type_name == "argument":
            position += 1
            spellings = [f"argument {position}"]
        for spelling in spellings:
            parameters[spelling] = {
                "required": each.required,
                "flag": getattr(each, "is_flag", False),
                "repeatable": each.multiple or each.nargs == -1,
                "default": None if each.default is None else str(each.default),
                "choices": _words_of(each.type_descriptor.annotation),
            }
    yield name, parameters
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _words_of(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for inner in get_args(annotation) for word in _words_of(inner)]


def _command_changes(old, new):
    for command, before in old.items():
        if (after := new.get(command)) is None:
            yield f"{command} is gone"
            continue
        for name in sorted(before | after):
            was, now = before.get(name), after.get(name)
            if now is None:
                yield f"{command}: {name} is gone"
            elif now["required"] and not (was and was["required"]):
                yield f"{command}: {name} is now required"
            elif was and _works_differently(was, now):
                yield f"{command}: {name} works differently"


def _works_differently(was, now):
    return (
        was["flag"] != now["flag"]
        or was["repeatable"] > now["repeatable"]
        or (was["default"] != now["default"] and not was["required"])
        or _has_fewer(was["choices"], now["choices"])
    )


def _has_fewer(old_choices, new_choices):
    """No choices means that anything goes."""
    return bool(new_choices) and not (old_choices and set(old_choices) <= set(new_choices))


def _api_changes(old, new):
    for path, methods in old["paths"].items():
        for method, before in methods.items():
            name, after = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if after is None:
                yield f"{name} is gone"
                continue
            if after["operationId"] != before["operationId"]:
                yield f"{name} has another operationId"
            if after.get("security") and not before.get("security"):
                yield f"{name} now needs a token"
            changes = (
                *_input_changes(_inputs(old, before), _inputs(new, after)),
                *_output_changes(_outputs(old, before), _outputs(new, after)),
            )
            yield from (f"{name}: {change}" for change in changes)


def _input_changes(before, after):
    """All that was accepted must still be."""
    for place in sorted(before | after):
        was, now, label = before.get(place), after.get(place), " ".join(place)
        if now is None:
            yield f"{label} is gone"
        elif now["required"] and not (was and was["required"]):
            if len(place) == 1 or place[:-1] in before:
                yield f"{label} is now required"
        elif was and _accepts_less(was, now):
            yield f"{label} accepts less"


def _accepts_less(was, now):
    inf = float("inf")
    return (
        not was["types"] <= now["types"]
        or _has_fewer(was.get("enum"), now.get("enum"))
        or any(now.get(key, was.get(key)) != was.get(key) for key in ("pattern", "format"))
        or any(now.get(key, inf) < was.get(key, inf) for key in _UPPER_LIMITS)
        or any(now.get(key, -inf) > was.get(key, -inf) for key in _LOWER_LIMITS)
    )


def _output_changes(before, after):
    """All that was given must still be, in the same shape."""
    for place, was in before.items():
        now, label = after.get(place), " ".join(place)
        if now is None or was["required"] > now["required"]:
            yield f"{label} is gone"
        elif not now["types"] <= was["types"] or set(was.get("enum", ())) - set(
            now.get("enum", was.get("enum", ()))
        ):
            yield f"{label} has changed its type"


def _inputs(document, operation):
    places = {}
    for each in operation.get("parameters", ()):
        place = (f"{each['in']} {each['name']}",)
        places |= _places(document, each["schema"], place, each.get("required", False))
    body = operation.get("requestBody", {})
    for kind, content in body.get("content", {}).items():
        places |= _places(document, content["schema"], (kind,), body.get("required", False))
    return places


def _outputs(document, operation):
    places = {}
    for status, reply in operation["responses"].items():
        places[(f"reply {status}",)] = {"required": True, "types": set()}
        for kind, content in reply.get("content", {}).items():
            places |= _places(document, content["schema"], (f"reply {status}", kind), True)
    return places


def _places(document, schema, place, required):
    """Each place in a value, with what may be there. Renaming a schema changes nothing."""
    facts = {"required": required, "types": set()}
    places = {place: facts}
    for choice in _choices(document, schema):
        kind = choice.get("type")
        facts["types"] |= {"number": {"number", "integer"}, None: _ANY_TYPE}.get(kind, {kind})
        for key in ("enum", "pattern", "format", *_UPPER_LIMITS, *_LOWER_LIMITS):
            if key in choice:
                facts[key] = choice[key]
        for name, field in choice.get("properties", {}).items():
            places |= _places(document, field, (*place, name), name in choice.get("required", ()))
        for key in ("items", "additionalProperties"):
            if isinstance(choice.get(key), dict):
                places |= _places(document, choice[key], (*place, "*"), False)
    return places


def _choices(document, schema):
    if "$ref" in schema:
        return _choices(document, document["components"]["schemas"][schema["$ref"].split("/")[-1]])
    if "anyOf" in schema:
        return [choice for each in schema["anyOf"] for choice in _choices(document, each)]
    return [schema]
