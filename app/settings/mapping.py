from typing import Annotated, Literal, TypeAlias

from pydantic import Field, StringConstraints

from app.settings.section import Name, Section
from app.vocabulary import STANDARD, State, Vocabulary

MappedField: TypeAlias = Literal["component", "severity", "priority", "type"]

_Meaning: TypeAlias = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f]*$")
]
_Prefixes: TypeAlias = Annotated[tuple[Name, ...], Field(max_length=50)]
_Overrides: TypeAlias = Annotated[dict[Name, _Meaning], Field(max_length=1000)]
_States: TypeAlias = Annotated[dict[Name, State], Field(max_length=1000)]


class MappingSettings(Section):
    """How a tracker's words, labels and fields become those of a bug."""

    component_prefixes: _Prefixes = (
        "component",
        "comp",
        "area",
        "module",
        "package",
        "pkg",
        "subsystem",
        "scope",
        "topic",
        "category",
        "team",
        "group",
        "sig",
        "a",
    )
    """A label such as `area/editor` or `Component: Editor` names a component."""
    severity_prefixes: _Prefixes = ("severity", "sev", "impact")
    """A label such as `severity::2` names a severity."""
    priority_prefixes: _Prefixes = ("priority", "prio", "pri", "p")
    """A label such as `priority: high` names a priority."""
    type_prefixes: _Prefixes = ("type", "kind")
    """A label such as `kind/bug` names a type."""
    components: _Overrides = Field(default_factory=dict)
    """A label, or the tracker's own component, to the component that it means. "" drops it."""
    severities: _Overrides = Field(default_factory=dict)
    """A label, or the tracker's own severity, to the severity that it means. "" drops it."""
    priorities: _Overrides = Field(default_factory=dict)
    """A label, or the tracker's own priority, to the priority that it means. "" drops it."""
    types: _Overrides = Field(default_factory=dict)
    """A label, or the tracker's own type, to the type that it means. "" drops it."""
    fields: dict[MappedField, Name] = Field(default_factory=dict)
    """The custom field or column to read instead, such as {"component": "Team"}."""
    statuses: _States = Field(default_factory=dict)
    """A status to what it means: "open", "fixed", or "closed" without a fix."""
    resolutions: _States = Field(default_factory=dict)
    """A resolution to what it means, such as {"Deployed": "fixed"}."""

    def vocabulary(self) -> Vocabulary:
        if self.statuses or self.resolutions:
            return Vocabulary(self.statuses, self.resolutions)
        return STANDARD
