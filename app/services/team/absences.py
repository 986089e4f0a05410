"""Days away, entered one by one or read from a calendar."""

from datetime import timedelta

from app.domain import Absence, Developer
from app.errors import NotFoundError
from app.imports.calendars import read_absences, whose
from app.schemas.developers import AbsenceDocument, AbsenceRequest, CalendarReport
from app.services.access import audit
from app.services.context import Context, open_project
from app.services.plans.mornings import read_workloads
from app.services.team.developers import known_developer
from app.services.team.members import read_team, require_self_or_triager
from app.store.tables.projects import AbsenceRow, DeveloperRow

_CALENDAR_AHEAD = timedelta(days=730)


def add_absence(
    context: Context, name: str, account: str, request: AbsenceRequest
) -> AbsenceDocument:
    """Entering the same days again gives the same absence."""
    with context.database.transaction() as session:
        project = open_project(session, context, name, "developer", lock=True)
        team = read_team(session, project)
        require_self_or_triager(context, name, team, account)
        developer = known_developer(session, project, team, account)
        row, is_new = _absence(developer, Absence(request.start, request.end))
        if is_new:
            project.plan_outdated = True
            days = request.model_dump(mode="json")
            audit.record(session, context, name, "absence.add", developer.login, **days)
            session.flush()
        return AbsenceDocument.model_validate(row)


def delete_absence(context: Context, name: str, account: str, absence_id: int) -> None:
    with context.database.transaction() as session:
        project = open_project(session, context, name, "developer", lock=True)
        team = read_team(session, project)
        require_self_or_triager(context, name, team, account)
        developer = known_developer(session, project, team, account)
        row = next((row for row in developer.absences if row.id == absence_id), None)
        if row is None:
            raise NotFoundError(f"{developer.login} has no absence {absence_id}.")
        developer.absences.remove(row)
        project.plan_outdated = True
        days = {"start": str(row.start), "end": str(row.end)}
        audit.record(session, context, name, "absence.delete", developer.login, **days)


def import_calendar(
    context: Context, name: str, calendar: bytes, account: str | None = None
) -> CalendarReport:
    """Add the next two years' absences: all to one person, or each to whom its event names."""
    report = CalendarReport(added=0, unchanged=0, unmatched=[], notes=[])
    with context.database.transaction() as session:
        project = open_project(session, context, name, "developer", lock=True)
        team = read_team(session, project)
        require_self_or_triager(context, name, team, account)
        rows = {account: known_developer(session, project, team, account)} if account else {}
        # An absence puts its person on the team, so a namesake who has left must not match.
        roster = read_workloads(session, project, team, context.now())
        fixers = [Developer(login=login) for login in roster if not team.row_of(login)]
        everyone = [*team.developers, *fixers]
        settings = project.settings
        today = settings.day_of(context.now())
        entries = read_absences(
            calendar,
            zone=settings.zone,
            start=today,
            end=today + _CALENDAR_AHEAD,
            note=report.notes.append,
        )
        for entry in entries:
            logins = (account,) if account else whose(entry, everyone)
            if not logins and entry.summary not in report.unmatched:
                report.unmatched.append(entry.summary)
            for login in logins:
                if login not in rows:
                    rows[login] = known_developer(session, project, team, login)
                _, is_new = _absence(rows[login], entry.absence)
                report.added += is_new
                report.unchanged += not is_new
        if report.added:
            project.plan_outdated = True
            audit.record(session, context, name, "absence.import", name, added=report.added)
    return report


def _absence(developer: DeveloperRow, days: Absence) -> tuple[AbsenceRow, bool]:
    """The developer's absence for these days, and whether it had to be added."""
    for row in developer.absences:
        if (row.start, row.end) == (days.start, days.end):
            return row, False
    developer.absences.append(AbsenceRow(start=days.start, end=days.end))
    return developer.absences[-1], True
