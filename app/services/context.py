"""What every use case is given: the database, the clock, and who is acting."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Self, get_args

from app.errors import NotAllowedError, NotFoundError
from app.schemas.access import Role
from app.settings.installation import Installation, read_installation
from app.store import projects, schema
from app.store.database import Database, Session
from app.store.tables.projects import ProjectRow

_ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True, slots=True)
class Actor:
    name: str
    role: Role
    projects: frozenset[str] | None = None
    """None means every project."""
    developer: str | None = None

    def may(self, role: Role, project: str | None) -> bool:
        """With no project, the question is about the whole installation."""
        return self._has(role) and (self.projects is None or project in self.projects)

    def require(self, role: Role, project: str | None) -> None:
        if not self._has(role):
            raise NotAllowedError(
                f"This needs the {role} role, and the token {self.name} has the {self.role} role."
            )
        if not self.may(role, project):
            raise NotAllowedError(f"The token {self.name} is limited to other projects.")

    def _has(self, role: Role) -> bool:
        return _ROLES.index(self.role) >= _ROLES.index(role)


NOBODY = Actor("nobody", "viewer", frozenset())
"""May do nothing. A context acts as this until it is told otherwise."""
SCHEDULER = Actor("scheduler", "admin")


def _system_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True, slots=True)
class Context:
    database: Database
    installation: Installation
    actor: Actor = NOBODY
    now: Callable[[], datetime] = _system_clock

    def acting_as(self, actor: Actor) -> Self:
        return replace(self, actor=actor)


def open_database(installation: Installation) -> Database:
    return Database(installation.database_url.get_secret_value())


def connect(installation: Installation | None = None) -> Context:
    """Open the installation's database, and migrate it if it is behind."""
    installation = installation or read_installation()
    database = open_database(installation)
    schema.migrate(database)
    return Context(database, installation)


def open_project(
    session: Session, context: Context, name: str, role: Role, *, lock: bool = False
) -> ProjectRow:
    """The one way to a project, so that no use case can forget to check who is asking."""
    context.actor.require(role, name)
    project = projects.find(session, name, lock=lock)
    if project is None:
        known = [row.name for row in projects.every(session) if context.actor.may(role, row.name)]
        raise NotFoundError(
            f"There is no project called {name!r}.",
            f"The projects are: {', '.join(known[:20])}."
            if known
            else "`adptriage import FILE --project NAME` makes one.",
        )
    return project
