"""Issues in JSON: a tracker's own, or any objects whose keys read like a table's header."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from app.errors import InvalidInputError
from app.imports.exports.columns import Columns
from app.imports.exports.export import Entry, Export, Parsed, Record, Rejected
from app.imports.exports.json_objects import is_json_lines, objects
from app.imports.exports.json_trackers import is_pull_request, recognise
from app.imports.exports.options import ReadOptions
from app.imports.exports.text import Text
from app.trackers.json_values import Json

_NAMING_KEYS = ("login", "username", "name", "displayName", "email", "key", "number", "value", "id")
_MOST_KEYS = 2000


def json_export(text: Text, options: ReadOptions) -> Export:
    kind = "JSON Lines" if is_json_lines(text.head) else "JSON"

    def entries(read: Callable[[int, Json], Entry]) -> Iterator[Entry]:
        pull_requests = 0
        for found in objects(text):
            if isinstance(found, Rejected):
                yield found
            elif is_pull_request(found[1]):
                pull_requests += 1
            else:
                try:
                    yield read(*found)
                except InvalidInputError as error:
                    yield Rejected(found[0], str(error))
        if pull_requests:
            text.source.note(f"Pull requests were left out: {pull_requests:,}.")

    if not (keys := _keys(text)):
        return Export(kind, frozenset(), lambda _: entries(lambda line, _: Record(line, {})))
    columns = Columns(keys, options)
    if tracker := recognise(keys, columns):
        if options.columns:
            raise InvalidInputError(
                f"The fields of {tracker.name}'s JSON are known, so --column does not apply.",
                "To read a custom field, name it in the setting mapping.fields.",
            )
        return Export(
            f"{tracker.name} {kind}",
            tracker.fields(keys),
            lambda _: entries(lambda line, item: Parsed(line, tracker.parse(item))),
        )
    columns.require("key")
    if unread := columns.unread():
        text.source.note(unread)

    def record(line: int, item: Json) -> Entry:
        return columns.record(line, lambda at: _texts([item.get(keys[p]) for p in at]), None)

    return Export(kind, columns.fields, lambda _: entries(record))


def _keys(text: Text) -> list[str]:
    """The keys of every issue: one that is null is often left out. Jira's are under "fields"."""
    keys: dict[str, Any] = {}
    for found in objects(text):
        if not isinstance(found, Rejected) and len(keys) < _MOST_KEYS:
            keys.update(found[1])
            if isinstance(fields := found[1].get("fields"), dict):
                keys.update({f"fields.{name}": None for name in fields})
    return list(islice(keys, _MOST_KEYS))


def _texts(values: list[Any]) -> list[str]:
    items = (item for value in values for item in (value if isinstance(value, list) else [value]))
    return [text for item in items if (text := _text(item))]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        value = next((value[key] for key in _NAMING_KEYS if value.get(key)), None)
    return str(value).strip() if type(value) in (str, int, float) else ""
