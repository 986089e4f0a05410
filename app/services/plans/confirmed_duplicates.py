"""The bugs that have left the plan as duplicates, and that someone has yet to close."""

from app.domain import Bug
from app.services.context import Context, open_project
from app.store import plans


def list_unclosed(context: Context, name: str, limit: int) -> list[Bug]:
    """Newest first."""
    with context.database.reading() as session:
        project = open_project(session, context, name, "triager")
        return plans.unclosed_duplicates(session, project.id, limit)
