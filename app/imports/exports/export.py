"""What the reader of each format is told, and what it hands over."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from app.settings.mapping import MappingSettings
from app.trackers.issue import Issue

DateOrder: TypeAlias = Literal["dmy", "mdy"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about a file where its content does not settle the matter."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Our field to the file's header. An empty header leaves the field unread."""
    date_order: DateOrder | None = None
    encoding: str | None = None
    timezone: str = "UTC"
    """The zone of times that carry none."""
    mapping: MappingSettings = field(default_factory=MappingSettings)


@dataclass(frozen=True, slots=True)
class Rejected:
    """A row that cannot be loaded. `line` is where it starts, counted from 1."""

    line: int
    cause: str


@dataclass(slots=True)
class Record:
    """One issue as text, under our field names. Several values of a field stay apart."""

    line: int
    values: dict[str, list[str]]
    custom: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(slots=True)
class Parsed:
    """One issue that a tracker's own parser has already read."""

    line: int
    issue: Issue


Entry: TypeAlias = Record | Parsed | Rejected


@dataclass(frozen=True)
class Export:
    format: str
    fields: frozenset[str]
    """The names under which its records hold values."""
    entries: Callable[[Collection[str] | None], Iterator[Entry]]
    """Reads the file from its start. Given some fields, it may save time by reading only those."""


def quoted(value: str) -> str:
    """A value from the file, short and printable enough for a message."""
    return repr(value if len(value) <= 60 else value[:59] + "…")
