"""Where a project's bugs live."""

from dataclasses import dataclass, field

from app.settings.tracker import Kind
from app.trackers.json_values import Json, text


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    kind: Kind
    url: str = ""
    repository: str = ""
    """The GitHub repository, GitLab project, Jira project key or Bugzilla product."""
    username: str = ""
    token: str = field(default="", repr=False)
    custom_fields: frozenset[str] = frozenset()
    """The names or ids, without case, of the custom fields that the project's mapping reads."""
    facts: Json = field(default_factory=dict)
    """What the tracker's API said of itself and of the repository, when it was last checked."""

    def wants_field(self, *names: str) -> bool:
        return any(name.casefold() in self.custom_fields for name in names)

    def covers(self, name: str, key: str = "") -> bool:
        """Whether an event is about this repository. Its id still matches after a rename."""
        wanted = {self.repository.casefold(), text(self.facts, "repository_id")} - {""}
        return not self.repository or not wanted.isdisjoint((name.casefold(), key))
