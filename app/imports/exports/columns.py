"""Which column holds which field, from the names that trackers and people give them."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

from app.errors import InvalidInputError, UnreadableFileError
from app.imports.exports.export import ReadOptions, Record, quoted
from app.imports.exports.fields import FIELDS, header_key, tracker_of
from app.vocabulary import key_of

_KNOWN = frozenset(key for field in FIELDS.values() for key in field.headers)
_REQUIRED = ("id", "title", "created_at")
_ADD_CREATED = {
    "Bugzilla": "add Opened under Change Columns in Bugzilla and export it again",
    "Redmine": "choose All Columns in Redmine and export it again",
    "Trac": "tick Created under Columns in Trac and export it again",
    "Azure DevOps": "add Created Date under Column Options and export it again",
}
_SEVERAL_PEOPLE = frozenset({"assignees", "owners", "assigneeusername"})
_FIRST_PERSON = re.compile(r"""[\s\[,;'"]*(.*?)['"\s]*(?:[,;\n\]]|$)""")
_CUSTOM = re.compile(r"\s*custom field\s*\((.*)\)\s*", re.IGNORECASE)
_ZONELESS = re.compile(r"^([^+]*[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?)$")
_HEADER_ROWS = 50
_LONGEST_NAME = 300


def chosen_columns(options: ReadOptions) -> dict[str, str]:
    """The user's own choice of columns, with our field names checked."""
    names = {key_of(field): field for field in FIELDS} | {"components": "component"}
    for field in options.columns:
        if key_of(field) not in names:
            raise InvalidInputError(
                f"--column names the unknown field {quoted(field)}.",
                f"Write --column FIELD=HEADER, where FIELD is one of: {', '.join(FIELDS)}.",
            )
    return {names[key_of(field)]: header for field, header in options.columns.items()}


def find_header(rows: Iterable[Sequence[str]], options: ReadOptions) -> tuple[int, int, int]:
    """How well the likeliest header is recognised, its width, and its place among the rows."""
    known = _KNOWN | {
        header_key(header) for header in options.columns.values() if header_key(header)
    }
    best = (0, 0, 0)
    for place, row in zip(range(_HEADER_ROWS), rows, strict=False):
        cells = [cell for cell in row if cell.strip()]
        recognised = len(known.intersection(header_key(cell[:200]) for cell in cells))
        # Rows of data can be wider than the header, but a title above it is narrower.
        if recognised > best[0] or (best[1] < len(_REQUIRED) and len(cells) > best[1]):
            best = (recognised, len(cells), place)
        if recognised >= len(_REQUIRED) and not Columns(row, options).missing:
            return recognised, len(cells), place
    return best


class Columns:
    """The places of our fields in one header. A repeated name gives a field several places."""

    def __init__(self, header: Sequence[str], options: ReadOptions) -> None:
        self.header = [name.strip() for name in header]
        self._chosen = chosen_columns(options)
        self._places: dict[str, list[int]] = {}
        taken = set()
        for chosen, name in self._chosen.items():
            if places := self._named(name):
                self._places[chosen] = places
                taken.update(places)
        by_key: dict[str, list[int]] = {}
        for place, name in enumerate(self.header):
            # pandas saves a repeated "Labels" as "Labels.1".
            if place not in taken:
                by_key.setdefault(header_key(re.sub(r"\.\d+$", "", name)), []).append(place)
        self.tracker = tracker_of({header_key(name) for name in self.header})
        if self.tracker == "Bugzilla":
            # There it is the page on which the bug shows, and not the bug's own.
            by_key.pop("url", None)
        for name, field in FIELDS.items():
            if name not in self._chosen:
                keys = (*field.headers, *field.only.get(self.tracker, ()))
                found = [key for key in keys if key in by_key][:1]
                found += (*field.fallback.get("", ()), *field.fallback.get(self.tracker, ()))
                if places := [at for key in dict.fromkeys(found) for at in by_key.get(key, ())]:
                    self._places[name] = places
        self._lists_people = self.tracker == "GitLab" or any(
            key_of(self.header[at]) in _SEVERAL_PEOPLE for at in self._places.get("assignee", ())
        )
        self._custom = {
            name: places
            for name in options.mapping.fields.values()
            if (places := self._named(name))
        }
        self._in_utc = [
            field
            for field, places in self._places.items()
            if field.endswith("_at") and key_of(self.header[places[0]]).endswith("utc")
        ]
        given = frozenset(self._places)
        self._lacks_created = self.tracker in _ADD_CREATED and "created_at" not in given
        if self._lacks_created and "updated_at" in given:
            self._places["created_at"] = self._places["updated_at"]
        self.missing = [field for field in _REQUIRED if field not in self._places]
        custom = {field for field, name in options.mapping.fields.items() if name in self._custom}
        self.fields = given | custom
        self.read = {
            self.header[place]
            for places in (*self._places.values(), *self._custom.values())
            for place in places
        }

    def _named(self, name: str) -> list[int]:
        exact = [place for place, found in enumerate(self.header) if name and found == name]
        return exact or [
            place
            for place, found in enumerate(self.header)
            if key_of(name) and key_of(name) in (key_of(found), key_of(_CUSTOM.sub(r"\1", found)))
        ]

    def require(self, noun: str = "column") -> None:
        """Refuses a header that lacks a chosen or a needed column."""
        present = f"Its {noun}s are: {_listed(self.header)}."
        for field, name in self._chosen.items():
            if name and field not in self._places:
                raise UnreadableFileError(
                    f"The file has no {noun} {quoted(name)}, which --column gives for {field}.",
                    present,
                )
        if self.missing:
            flags = " ".join(f"--column {field}=HEADER" for field in self.missing)
            again = "export it again with that field"
            if "created_at" in self.missing:
                again = _ADD_CREATED.get(self.tracker, again)
            raise UnreadableFileError(
                f"The file has no {noun} for {' or '.join(self.missing)}.",
                f"Name it with {flags}, or {again}. {present}",
            )

    def remark(self) -> str | None:
        """A note on what a tracker's file lacks, or on the columns left out of any other."""
        if self._lacks_created:
            return (
                "The file does not say when bugs were reported, so their last change stands in, "
                "and fixes seem to take no time. "
                f"For the true times, {_ADD_CREATED[self.tracker]}."
            )
        names = [name for name in self.header if name and name not in self.read]
        if self.tracker or not names:
            return None
        return f"Not read: {_listed(names)}. To read one, add --column FIELD=HEADER."

    def could_be_header(self, cells: Sequence[str]) -> bool:
        """Whether a row has no digit where its date belongs."""
        place = self._places["created_at"][0]
        return place >= len(cells) or not any(map(str.isdigit, cells[place]))

    def record(
        self, line: int, texts: Callable[[list[int]], list[str]], only: Collection[str] | None
    ) -> Record:
        """`texts` gives what a row holds at some places, trimmed and without the empty ones."""
        if only:
            return Record(line, {field: texts(self._places.get(field, [])) for field in only})
        values = {field: texts(places) for field, places in self._places.items()}
        for field in self._in_utc:
            values[field] = [_ZONELESS.sub(r"\1 UTC", text) for text in values[field]]
        if self._lists_people and (people := values.get("assignee")):
            values["assignee"] = _FIRST_PERSON.findall(people[0][:_LONGEST_NAME])[:1]
        return Record(line, values, {name: texts(at) for name, at in self._custom.items()})


def _listed(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(filter(None, names)))
    more = f" and {len(distinct) - 30} more" if len(distinct) > 30 else ""
    return ", ".join(map(quoted, distinct[:30])) + more
