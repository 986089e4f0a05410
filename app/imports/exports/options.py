"""What a user can say about a file where its content does not settle the matter."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from app.settings.mapping import MappingSettings

DateOrder: TypeAlias = Literal["dmy", "mdy"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    """Our field to the file's header. An empty header leaves the field unread."""
    date_order: DateOrder | None = None
    encoding: str | None = None
    timezone: str = "UTC"
    """The zone of times that carry none."""
    mapping: MappingSettings = field(default_factory=MappingSettings)
