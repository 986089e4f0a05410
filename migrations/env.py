"""Runs the migrations on the connection that the service gives, or on the configured database."""

from alembic import context
from sqlalchemy import Connection

from app.settings.installation import read_installation
from app.store.database import Database
from app.store.tables import Base
from app.store.tables.base import UtcDateTime


def _render_item(kind: str, item: object, autogenerate: object) -> str | bool:
    """Keep new migrations free of imports from `app`, which changes after they are written."""
    return "sa.DateTime()" if isinstance(item, UtcDateTime) else False


def _run(connection: Connection) -> None:
    context.configure(
        connection=connection,
        target_metadata=Base.metadata,
        render_as_batch=True,
        render_item=_render_item,
    )
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    _run(context.config.attributes["connection"])
else:
    with Database(read_installation().database_url.get_secret_value()).transaction() as session:
        _run(session.connection())
