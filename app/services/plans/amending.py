"""Asking for today's plan to be amended: planned again around the assignments that stand."""

from collections.abc import Iterable
from functools import cache

from app.domain import Bug
from app.learning.people import People
from app.planning.readiness import needs_info_mark
from app.settings.planning import PlanningSettings
from app.store import developers, plans, snoozes
from app.store.database import Session
from app.store.tables.projects import ProjectRow


def request_amendment(project: ProjectRow, *, urgent: bool = False) -> None:
    """For a project that the caller has locked. Only an urgent one brings a day's first plan on."""
    if urgent or not project.amendment:
        project.amendment = "urgent" if urgent else "routine"


def notice_changes(
    session: Session, project: ProjectRow, changes: Iterable[tuple[Bug | None, Bug]]
) -> None:
    """Each bug as it was and as it is. One that has become urgent also ends its snooze."""
    settings = project.settings
    planning, people = settings.planning, People(settings.placeholders)

    def is_unassigned(bug: Bug) -> bool:
        return bug.is_open and not people.login(bug.assignee) and planning.plans(bug)

    def urgent_holder(bug: Bug | None) -> str:
        is_held = bug and bug.is_open and bug.assignee and _is_urgent(bug, planning)
        return (bug.assignee or "").casefold() if bug and is_held else ""

    with_leave = cache(lambda: _accounts_with_leave(session, project))
    blockers = cache(lambda: plans.blockers(session, project.id))
    for old, new in changes:
        if old and old.is_open and not new.is_open and new.id in blockers():
            request_amendment(project)
        if not is_unassigned(new):
            holder = urgent_holder(new)
            if holder and holder != urgent_holder(old) and holder in with_leave():
                # The plan raises an urgent bug whose holder is away.
                request_amendment(project)
            continue
        was = old if old and is_unassigned(old) else None
        if _is_urgent(new, planning) and not (was and _is_urgent(was, planning)):
            request_amendment(project, urgent=True)
            if was and (snooze := snoozes.find(session, project.id, new.id)):
                session.delete(snooze)
        elif was and _standing(was, planning) != _standing(new, planning):
            request_amendment(project, urgent=_is_urgent(new, planning))


def _accounts_with_leave(session: Session, project: ProjectRow) -> set[str]:
    rows = (row for row in developers.every(session, project.id) if row.absences)
    return {account.casefold() for row in rows for account in (row.login, *row.aliases)}


def _is_urgent(bug: Bug, planning: PlanningSettings) -> bool:
    return planning.due_days_of(bug) <= planning.urgent_days


def _standing(bug: Bug, planning: PlanningSettings) -> tuple[object, ...]:
    """What makes a recommendation wrong at once if it changes."""
    rules = [rule.when.holds_for(bug) for rule in planning.rules]
    return bool(bug.pull_request), bool(needs_info_mark(bug, planning)), rules, bug.depends_on
