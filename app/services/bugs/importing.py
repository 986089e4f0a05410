"""Loading an export file into a project."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from app.domain import Bug, Progress, no_progress
from app.imports.exports import ReadOptions, Rejected, read_bugs
from app.schemas.bugs import ImportReport, RejectedRow
from app.services.access import audit
from app.services.bugs.saving import Outcome, save_bugs
from app.services.context import Context
from app.services.projects.administration import open_or_add_project

_BATCH = 2000
_REJECTIONS_KEPT = 1000


def import_file(
    context: Context,
    name: str,
    path: Path,
    options: ReadOptions | None = None,
    progress: Progress = no_progress,
) -> ImportReport:
    """One transaction, so that a file that turns out to be unreadable changes nothing."""
    outcomes: Counter[Outcome] = Counter()
    rejections: list[RejectedRow] = []
    rejected = 0
    with context.database.transaction() as session:
        project = open_or_add_project(session, context, name)
        file = read_bugs(path, replace(options or ReadOptions(), mapping=project.settings.mapping))
        unseen = datetime.fromtimestamp(path.stat().st_mtime, UTC), context.now()
        rows = iter(file)
        while batch := list(islice(rows, _BATCH)):
            good = [row for row in batch if isinstance(row, Bug)]
            bad = [RejectedRow.model_validate(row) for row in batch if isinstance(row, Rejected)]
            outcomes.update(save_bugs(session, project, good, file.fields, unseen))
            rejections += bad[: _REJECTIONS_KEPT - len(rejections)]
            rejected += len(bad)
            progress("Importing", file.share_read)
        if outcomes["created"] or outcomes["updated"]:
            project.plan_outdated = True
            audit.record(session, context, name, "bugs.import", file.format, counts=dict(outcomes))
    return ImportReport(
        project=name,
        format=file.format,
        created=outcomes["created"],
        updated=outcomes["updated"],
        unchanged=outcomes["unchanged"],
        rejected=rejected,
        rejections=rejections,
        notes=list(file.notes),
    )
