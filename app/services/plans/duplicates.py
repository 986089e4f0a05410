"""What duplicates do to a morning: confirmed ones leave it, and likely ones wait."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

from app.domain import Bug, Morning
from app.learning.similar.duplicates import possible_duplicates
from app.learning.similar.parameters import RULE
from app.services.context import Context, open_project
from app.store import bugs, plans, reports
from app.store.bugs import StoredBug
from app.store.database import Session
from app.store.tables.projects import ProjectRow


def with_duplicates(
    session: Session, project: ProjectRow, morning: Morning, stored: Sequence[StoredBug]
) -> Morning:
    """`stored` are the morning's open bugs. One that somebody holds keeps its slot."""
    start = project.settings.start_of(morning.date)
    confirmed = confirmed_among(session, project, stored)
    left = {
        b.id: confirmed[b.id] for b in morning.open_bugs if b.id in confirmed and not b.assignee
    }
    open_bugs = [
        _blocked_by_originals(bug, left) for bug in morning.open_bugs if bug.id not in left
    ]

    def history() -> Iterator[Bug]:
        since = start - timedelta(days=RULE.memory_days)
        yield from reports.resolved_since(session, project.id, since)

    likely = possible_duplicates(open_bugs, history(), start)
    dismissed = {bug.reported.id for bug in stored if bug.judgement.not_duplicate}
    held = {bug_id: original for bug_id, original in likely.items() if bug_id not in dismissed}
    return replace(morning, open_bugs=open_bugs, possible_duplicates=held)


def _blocked_by_originals(bug: Bug, originals: Mapping[str, str]) -> Bug:
    """A blocker that has left the plan as a duplicate is not fixed: its original takes over."""
    if originals.keys().isdisjoint(bug.depends_on):
        return bug
    blockers = []
    for link in bug.depends_on:
        chain = [link]
        while chain[-1] in originals and originals[chain[-1]] not in chain:
            chain.append(originals[chain[-1]])
        blockers.append(chain[-1])
    return replace(bug, depends_on=tuple(each for each in blockers if each != bug.id))


def confirmed_among(
    session: Session, project: ProjectRow, stored: Sequence[StoredBug]
) -> dict[str, str]:
    """Each with its original.

    A bug comes back if its original is deleted, or is itself closed in favour of the bug.
    """
    links = {bug.reported.id: bug.judgement.original for bug in stored if bug.judgement.original}
    originals = bugs.find_many(session, project.id, set(links.values()))
    return {
        bug_id: original
        for bug_id, original in links.items()
        if original in originals and bug_id not in originals[original].reported.duplicate_of
    }


def unclosed_duplicates(context: Context, name: str, limit: int) -> list[Bug]:
    """The confirmed duplicates that someone has yet to close, newest first."""
    with context.database.reading() as session:
        project = open_project(session, context, name, "triager")
        return plans.unclosed_duplicates(session, project.id, limit)
