"""Each process keeps a project's search index in memory, and reads only what has changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock

from app.learning.similar.index import ReportIndex
from app.learning.similar.terms import DESCRIPTION_READ
from app.services.context import Context, open_project
from app.store import reports
from app.store.database import Database, Session
from app.store.tables.projects import ProjectRow

_PROJECTS_KEPT = 16


@dataclass
class _Kept:
    index: ReportIndex = field(default_factory=ReportIndex)
    revision: int = -1
    lock: Lock = field(default_factory=Lock)


@lru_cache(maxsize=_PROJECTS_KEPT)
def _kept(database: Database, project_id: int) -> _Kept:
    return _Kept()


@contextmanager
def open_index(context: Context, name: str) -> Iterator[tuple[Session, ProjectRow, ReportIndex]]:
    """A reading session, and an index that is as new as what that session sees.

    The session starts under the lock, so that it is never older than the index, and so that a
    request that waits for the first build holds no connection.
    """
    with context.database.reading() as session:
        kept = _kept(context.database, open_project(session, context, name, "viewer").id)
    with kept.lock, context.database.reading() as session:
        project = open_project(session, context, name, "viewer")
        if project.bug_revision != kept.revision:
            _catch_up(kept, session, project)
        yield session, project, kept.index


def _catch_up(kept: _Kept, session: Session, project: ProjectRow) -> None:
    was_restored = project.bug_revision < kept.revision
    if was_restored:
        kept.index, kept.revision = ReportIndex(), -1
    for batch in reports.saved_after(session, project.id, kept.revision, DESCRIPTION_READ):
        kept.index.put(batch)
    # A deletion takes a revision and leaves no row with it. Counting all the rows is slow.
    taken = project.bug_revision - kept.revision
    may_have_lost = reports.revisions_after(session, project.id, kept.revision) < taken
    if may_have_lost and len(kept.index.ids) > reports.count(session, project.id):
        kept.index.remove(kept.index.ids - reports.ids(session, project.id))
    kept.revision = project.bug_revision
