"""A project's people and history, read from the store as the method needs them."""

from dataclasses import dataclass

from app.domain import Absence, Bug, Developer
from app.errors import NotAllowedError
from app.learning.people import People
from app.services.context import Context
from app.settings.project import ProjectSettings, day_numbers
from app.store import bugs, developers
from app.store.database import Session
from app.store.tables.projects import DeveloperRow, ProjectRow


@dataclass(frozen=True)
class Team:
    rows: list[DeveloperRow]
    developers: list[Developer]
    people: People
    accounts: list[str]
    """Every account that holds or held a bug."""

    def row_of(self, account: str) -> DeveloperRow | None:
        login = self.people.login(account)
        return next((row for row in self.rows if row.login == login), None)

    def accounts_of(self, account: str) -> list[str]:
        """The accounts in the history that belong to the same person."""
        login = self.people.login(account)
        return [other for other in self.accounts if login and self.people.login(other) == login]


def read_team(session: Session, project: ProjectRow) -> Team:
    rows, described = _described(session, project)
    people = People(project.settings.placeholders, described)
    accounts = bugs.assignees(session, project.id)
    # The first spelling seen becomes the login, so training and planning must see the same one.
    for account in accounts:
        people.login(account)
    return Team(rows, described, people, accounts)


def read_people(session: Session, project: ProjectRow) -> People:
    """Enough to tell people apart, without a pass over the history. Spellings may differ."""
    _, described = _described(session, project)
    return People(project.settings.placeholders, described)


def read_history(session: Session, project: ProjectRow) -> list[Bug]:
    people = read_team(session, project).people
    return [people.identify(bug.current) for bug in bugs.every(session, project.id)]


def require_self_or_triager(context: Context, name: str, team: Team, account: str | None) -> None:
    actor = context.actor
    login = team.people.login(account)
    if not (actor.may("triager", name) or (login and login == team.people.login(actor.developer))):
        raise NotAllowedError(f"The token {actor.name} may act only for {actor.developer}.")


def _described(session: Session, project: ProjectRow) -> tuple[list[DeveloperRow], list[Developer]]:
    """An account that was described before it was made a placeholder is left out."""
    settings = project.settings
    anyone = People(settings.placeholders)
    rows = [row for row in developers.every(session, project.id) if anyone.login(row.login)]
    return rows, [_developer(row, settings, anyone) for row in rows]


def _developer(row: DeveloperRow, settings: ProjectSettings, anyone: People) -> Developer:
    week = settings.working_days if row.working_days is None else row.working_days
    return Developer(
        login=row.login,
        aliases=tuple(filter(anyone.login, row.aliases)),
        active=row.active,
        working_days=day_numbers(week),
        slots=row.slots,
        components=tuple(row.components),
        absences=tuple(Absence(away.start, away.end) for away in row.absences),
    )
