"""Storing each bug's sentence embedding, so that no request waits for the model."""

from datetime import datetime, timedelta
from functools import lru_cache

from app.domain import Progress, no_progress
from app.errors import InvalidInputError
from app.learning.similar.embeddings import HUB_MODEL, Embedder
from app.services.context import Context, open_project
from app.store import bugs, projects, reports

_BATCH = 50
_PAUSE_AFTER_FAILURE = timedelta(minutes=1)
_embedder = lru_cache(maxsize=1)(Embedder)


def embed_bugs(
    context: Context, name: str, progress: Progress = no_progress, *, most: int | None = None
) -> int:
    """Embed the bugs that are new or changed, newest first, and say how many there were."""
    model = context.installation.embeddings
    if model is None:
        raise InvalidInputError(
            "No model for embeddings is named.",
            f"Set ADPTRIAGE_EMBEDDINGS to {HUB_MODEL}, or to a folder that holds it.",
        )
    with context.database.reading() as session:
        project_id = open_project(session, context, name, "triager").id
        revisions = reports.to_embed(session, project_id, model, most)
    ids = list(revisions)
    for start in range(0, len(ids), _BATCH):
        progress("Embedding", start / len(ids))
        with context.database.reading() as session:
            found = bugs.find_many(session, project_id, ids[start : start + _BATCH])
        embed = _embedder(model).embed
        made = [(key, revisions[key], embed(bug.reported)) for key, bug in found.items()]
        with context.database.transaction() as session:
            open_project(session, context, name, "triager", lock=True)
            reports.save_vectors(session, project_id, model, made)
    return len(ids)


class BackgroundEmbedding:
    """A worker's duty: a batch of each project at a turn, so that it can stop at any time."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._finished: dict[int, int] = {}
        self._failure: tuple[datetime, str] | None = None

    def tick(self) -> None:
        """A model that cannot be loaded stays a failure, without asking the hub at every turn."""
        now = self._context.now()
        if self._failure and now < self._failure[0] + _PAUSE_AFTER_FAILURE:
            raise InvalidInputError(self._failure[1])
        try:
            self._embed_a_batch()
        except InvalidInputError as error:
            self._failure = now, str(error)
            raise InvalidInputError(str(error)) from error

    def _embed_a_batch(self) -> None:
        with self._context.database.reading() as session:
            known = [(row.id, row.name, row.bug_revision) for row in projects.every(session)]
        for project_id, name, revision in known:
            is_behind = self._finished.get(project_id) != revision
            if is_behind and not embed_bugs(self._context, name, most=2 * _BATCH):
                self._finished[project_id] = revision
