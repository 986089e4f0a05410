"""A record's text, made into a bug."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any
from unicodedata import is_normalized, normalize

from app.domain import Bug
from app.errors import InvalidInputError
from app.imports.exports.dates import Dates
from app.imports.exports.export import Export, Parsed, Record, quoted
from app.imports.exports.options import ReadOptions
from app.trackers.bugzilla.issues import type_by_severity
from app.trackers.jira.issues import resolution_of
from app.trackers.mapping import Mapper

_NOTHING = frozenset({"-", "--", "---", "—", "n/a", "#n/a", "na", "nan", "nat", "null", "\\n"})
_NO_VALUE = _NOTHING | {"none", "unresolved", "unassigned", "reopened", "0000-00-00 00:00:00"}
_OPEN_STATUSES = frozenset({"open", "opened", "reopened"})
_OPEN_CATEGORIES = frozenset({"to do", "in progress", "new", "indeterminate"})
_TEXTS = ("title", "status", "resolution", "type", "assignee", "reporter")
_TIMES = ("created_at", "assigned_at", "resolved_at", "updated_at", "status_changed_at")
_FROM_LABELS = frozenset({"components", "severity", "priority", "type"})
_BUG_FIELDS = frozenset(Bug.__dataclass_fields__)
_SPREADSHEET_NUMBER = re.compile(r"""(?:="|['#])?(\d+)(?:[.,]0{1,2})?"?""")
_SCIENTIFIC = re.compile(r"(\d)[.,]?(\d*)E\+(\d\d)")
_SPOILED_ID = re.compile(r"\d(?:[.,]\d+)?E\+\d+|#[A-Z/0]+[!?]|#+|-?inf(?:inity)?", re.IGNORECASE)
# Exporters put an apostrophe before what looks like a formula. One that is closed is a quotation.
_FORMULA_GUARD = re.compile(r"'[=+@-](?!.*'(?!\w))")
_SEMICOLON = re.compile(r"\s*[;\n]\s*")
_COMMA = re.compile(r"\s*[,;\n]\s*")
_ID_SEPARATOR = re.compile(r"[\s,;]+")
_LAST_CHANGE_NOTE = (
    "Some closed bugs have no time of resolution, so their last change stands in for it. "
    "That makes fixes look slower than they were; adptriage sync gets the true times."
)


class Builder:
    def __init__(self, export: Export, options: ReadOptions, note: Callable[[str], None]) -> None:
        self._export = export
        self._note = note
        self._dates = Dates(options, self._every_date, note)
        self._mapper = Mapper(options.mapping)
        self._tracker = export.format.partition(" ")[0]
        self._blockers: dict[str, list[str]] = defaultdict(list)
        if export.fields and export.fields.isdisjoint(("status", "resolution", "resolved_at")):
            note(
                "The file does not say which bugs are closed, so new ones count as open. "
                "Export it with its status and time of resolution, or name them with --column."
            )
        if "blocks" in export.fields:
            for record in self._records("id", "blocks"):
                for blocked in _split(record, "blocks", _ID_SEPARATOR):
                    self._blockers[_id(blocked)] += map(_id, record.values.get("id", ())[:1])

    @property
    def fields(self) -> frozenset[str]:
        """The fields of a bug that the file speaks for."""
        given = self._export.fields
        fields = given & _BUG_FIELDS
        if "component" in given:
            fields |= {"components"}
        if "blocks" in given:
            fields |= {"depends_on"}
        if "status" in given and "updated_at" in given:
            fields |= {"resolved_at"}
        # Jira and Bugzilla have fields of their own for these, which this file may have left out.
        if "labels" in given and self._tracker not in ("Jira", "Bugzilla"):
            fields |= _FROM_LABELS | ({"resolution"} if "resolved_at" in fields else set())
        return fields

    def bug(self, entry: Record | Parsed) -> Bug:
        if isinstance(entry, Record):
            bug, custom = self._read(entry), entry.custom
        else:
            bug, custom = entry.issue.bug, entry.issue.fields
            if bug.resolved_at and "resolved_at" in entry.issue.unknown:
                self._note(_LAST_CHANGE_NOTE)
        if not bug.title:
            raise InvalidInputError("title is empty.")
        return self._mapper.apply(_respelled(bug), custom)

    def _read(self, record: Record) -> Bug:
        bug_id, created_at = _id(_name(record, "id")), self._time(record, "created_at")
        if not (bug_id and created_at):
            raise InvalidInputError(f"{'created_at' if bug_id else 'id'} is empty.")
        if _SPOILED_ID.fullmatch(bug_id):
            raise InvalidInputError(
                f"The id {quoted(bug_id)} was spoiled by a spreadsheet.", "Use the original export."
            )
        assignee, kind = _name(record, "assignee", _NO_VALUE), _keyword(record, "type")
        if self._tracker == "GitLab":
            assignee = assignee.partition(",")[0].strip()
            kind = "" if kind.casefold() == "issue" else kind
        elif self._tracker == "Bugzilla":
            kind = kind or type_by_severity(_keyword(record, "severity"))
        blockers = [*map(_id, _split(record, "depends_on", _ID_SEPARATOR))]
        bug = Bug(
            id=bug_id,
            title=_text(record, "title"),
            description=_text(record, "description"),
            components=tuple(_split(record, "component", _SEMICOLON)),
            priority=_keyword(record, "priority"),
            severity=_keyword(record, "severity"),
            status=_keyword(record, "status"),
            resolution=_keyword(record, "resolution", _NO_VALUE),
            assignee=assignee or None,
            created_at=created_at,
            assigned_at=self._time(record, "assigned_at"),
            resolved_at=_not_before(self._time(record, "resolved_at"), created_at),
            depends_on=(*blockers, *self._blockers.get(bug_id, ())),
            duplicate_of=tuple(map(_id, _split(record, "duplicate_of", _ID_SEPARATOR))),
            reporter=_name(record, "reporter", _NO_VALUE) or None,
            type=kind,
            labels=tuple(_split(record, "labels", _COMMA)),
            url=_name(record, "url"),
            updated_at=self._time(record, "updated_at"),
        )
        if self._is_reopened(bug, record):
            self._note("Some bugs have a resolution but an open status, and count as open.")
            return replace(bug, resolution="", resolved_at=None)
        if bug.resolved_at is None:
            bug = self._with_closing_time(bug, record)
        if self._tracker == "Jira" and not bug.is_open:
            resolution = resolution_of(bug.resolution, bug.status)
            return bug if resolution == bug.resolution else replace(bug, resolution=resolution)
        return bug

    def _is_reopened(self, bug: Bug, record: Record) -> bool:
        """Trackers keep the time, and at times the resolution, of a closing that was undone."""
        if bug.resolved_at is None and not bug.resolution:
            return False
        if self._tracker == "Bugzilla" and bug.status:
            return replace(bug, resolved_at=None).is_open
        category = _name(record, "status_category").casefold()
        return category in _OPEN_CATEGORIES or bug.status.casefold() in _OPEN_STATUSES

    def _with_closing_time(self, bug: Bug, record: Record) -> Bug:
        """Bugzilla's exports, and Jira workflows with no resolution, give no time for it."""
        if bug.is_open and _name(record, "status_category").casefold() != "done":
            return bug
        if changed := self._time(record, "status_changed_at"):
            return replace(bug, resolved_at=max(changed, bug.created_at))
        if bug.updated_at is None:
            self._note(
                "Some closed bugs have no time of resolution, so nothing is learned from them. "
                "If a column holds it, add --column resolved_at=HEADER."
            )
            return bug
        self._note(_LAST_CHANGE_NOTE)
        return replace(bug, resolved_at=max(bug.updated_at, bug.created_at))

    def _time(self, record: Record, field: str) -> datetime | None:
        text = _name(record, field, _NO_VALUE)
        return self._dates.read(field, text) if text else None

    def _records(self, *fields: str) -> Iterator[Record]:
        return (entry for entry in self._export.entries(fields) if isinstance(entry, Record))

    def _every_date(self) -> Iterator[tuple[int, str]]:
        for record in self._records(*_TIMES):
            for field in _TIMES:
                for text in record.values.get(field, ()):
                    yield record.line, text


def _text(record: Record, field: str) -> str:
    values = record.values.get(field)
    if not values:
        return ""
    text = values[0].replace("\r\n", "\n").replace("\r", "\n")
    return text[1:] if _FORMULA_GUARD.match(text) else text


def _name(record: Record, field: str, nothing: frozenset[str] = _NOTHING) -> str:
    values = record.values.get(field)
    if not values:
        return ""
    name = normalize("NFKC", values[0])
    return "" if name.casefold() in nothing else name


def _keyword(record: Record, field: str, nothing: frozenset[str] = _NOTHING) -> str:
    return _name(record, field, nothing).rstrip(".")


def _split(record: Record, field: str, separator: re.Pattern[str]) -> list[str]:
    if not (values := record.values.get(field)):
        return []
    return [
        part
        for value in values
        for part in separator.split(normalize("NFKC", value))
        if part and part.casefold() not in _NOTHING
    ]


def _respelled(bug: Bug) -> Bug:
    """One spelling for text that looks the same: accents composed, plain spaces in names."""
    changes: dict[str, Any] = {}
    for name in _TEXTS:
        if (text := getattr(bug, name)) and (plain := _plain(text)) != text:
            changes[name] = plain
    if not is_normalized("NFC", bug.description):
        changes["description"] = normalize("NFC", bug.description)
    for name in ("components", "labels"):
        if not all(map(str.isascii, texts := getattr(bug, name))):
            changes[name] = tuple(map(_plain, texts))
    return replace(bug, **changes) if changes else bug


def _plain(text: str) -> str:
    if not text.isascii():
        text = normalize("NFC", text).replace("\xa0", " ").strip("\u200b\ufeff")
    return text.strip()


def _id(text: str) -> str:
    """An id without what spreadsheets and people add to a number: 12.0, ="12", '12 or #12."""
    if match := _SPREADSHEET_NUMBER.fullmatch(text):
        return match[1]
    # 1.2E+01 still has every digit. 1.2E+03 may have lost some.
    if (match := _SCIENTIFIC.fullmatch(text)) and len(match[2]) == int(match[3]):
        return match[1] + match[2]
    return text


def _not_before(resolved_at: datetime | None, created_at: datetime) -> datetime | None:
    """A resolution given as a bare date can seem to come up to a day before the report."""
    if resolved_at is None or resolved_at >= created_at:
        return resolved_at
    if created_at - resolved_at >= timedelta(days=1):
        raise InvalidInputError(
            f"resolved_at ({resolved_at.date()}) is before created_at ({created_at.date()})."
        )
    return created_at
