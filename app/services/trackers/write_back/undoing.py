"""Taking our own writes back, and sparing whatever a human has changed since."""

from datetime import date, timedelta

from app.errors import ConflictError, InvalidInputError, NotFoundError, TrackerError
from app.schemas.plans import Refusal
from app.schemas.trackers import MOST_UNDONE, UndoReport, UndoRequest, WriteDocument
from app.services.access import audit
from app.services.context import Context
from app.services.trackers.sources import callable_source, open_tracker
from app.services.trackers.write_back.managing import find_write
from app.services.trackers.write_back.precheck import Directory, look, unassign
from app.store import bugs, writes
from app.store.tables.trackers import WriteRow
from app.trackers.api import Api
from app.trackers.http import IMPATIENT, UnavailableError
from app.trackers.kinds import open_api


def undo_write(context: Context, name: str, write_id: int) -> WriteDocument:
    """Put the tracker back, unless someone has changed the bug's assignees or closed it since."""
    with context.database.reading() as session:
        tracker = open_tracker(session, context, name, "triager")
        find_write(session, tracker, write_id, "written")
        source = callable_source(context, tracker)
    with open_api(source, IMPATIENT) as api:
        return _undo(context, name, api, Directory.read(context, name), write_id)


def undo_writes(context: Context, name: str, request: UndoRequest) -> UndoReport:
    """Undo each that can be undone, and say why the others were spared."""
    with context.database.reading() as session:
        tracker = open_tracker(session, context, name, "triager")
        source, zone, ids = (
            callable_source(context, tracker),
            tracker.project.settings.zone,
            request.ids,
        )
        if ids is None:
            span = (
                at and at.replace(tzinfo=at.tzinfo or zone) for at in (request.since, request.until)
            )
            ids = [row.id for row in writes.written_between(session, tracker.project_id, *span)]
    if len(ids) > MOST_UNDONE:
        raise InvalidInputError(
            f"That is {len(ids):,} writes, and the limit is {MOST_UNDONE}.", "Undo a shorter span."
        )
    report, directory = UndoReport(undone=[], spared=[]), Directory.read(context, name)
    outage = None
    with open_api(source, IMPATIENT) as api:
        for write_id in dict.fromkeys(ids):
            if outage:
                report.spared.append(Refusal(id=write_id, message=f"Not tried: {outage}"))
                continue
            try:
                report.undone.append(_undo(context, name, api, directory, write_id))
            except (ConflictError, NotFoundError, TrackerError) as error:
                report.spared.append(Refusal(id=write_id, message=error.message))
                outage = error.message if isinstance(error, UnavailableError) else None
    return report


def _undo(
    context: Context, name: str, api: Api, directory: Directory, write_id: int
) -> WriteDocument:
    _take_back(context, name, api, directory, write_id)
    with context.database.transaction() as session:
        tracker = open_tracker(session, context, name, "triager", lock=True)
        write = find_write(session, tracker, write_id, "written")
        write.status, write.message = "undone", f"Undone by {context.actor.name}."
        tracker.project.plan_outdated = True
        audit.record(session, context, name, "write.undone", write.bug_id, write=write.id)
        return WriteDocument.model_validate(write)


def _take_back(context: Context, name: str, api: Api, directory: Directory, write_id: int) -> None:
    write = _written(context, name, write_id)
    with context.database.reading() as session:
        bug = bugs.find(session, write.project_id, write.bug_id)
    if bug is None:
        raise ConflictError(f"{write.bug_id} has been removed since.")
    issue = look(context, name, api, bug.reported)
    if not issue.bug.is_open:
        raise ConflictError(f"{write.bug_id} has been closed since.")
    # Its history may have shown that a human took the person off and put them on again.
    write = _written(context, name, write_id)
    holders, ours = directory.holders(issue), directory.written_to(issue, write)
    if any(account is not ours for account in holders.values()):
        raise ConflictError(
            f"The tracker now shows {', '.join(holders)} on {write.bug_id}, by someone's choice.",
            "Change it there.",
        )
    if ours:
        after = unassign(context, name, api, issue, ours, write.previous_account)
        # Its default owner, to whom it goes back, may be a person too.
        if after is None or directory.written_to(after, write):
            raise TrackerError(
                f"The tracker accepted the request, but {write.bug_id} is still assigned.",
                "Check that the token may assign issues.",
            )


def _written(context: Context, name: str, write_id: int) -> WriteRow:
    with context.database.reading() as session:
        tracker = open_tracker(session, context, name, "triager")
        return find_write(session, tracker, write_id, "written")


def latest_batches(context: Context, name: str) -> dict[date, list[WriteDocument]]:
    """The writes that still stand from the last week, by their day, latest first."""
    batches: dict[date, list[WriteDocument]] = {}
    with context.database.reading() as session:
        tracker = open_tracker(session, context, name, "triager")
        settings = tracker.project.settings
        since = settings.start_of(settings.day_of(context.now()) - timedelta(days=6))
        for row in reversed(writes.written_between(session, tracker.project_id, since, None)):
            batch = batches.setdefault(settings.day_of(row.tried_at or since), [])
            if len(batch) < MOST_UNDONE:
                batch.append(WriteDocument.model_validate(row))
    return batches
