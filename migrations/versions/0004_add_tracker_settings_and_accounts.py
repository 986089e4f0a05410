"""Add a tracker's settings for real organisations, and what it says of its accounts"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for column in (
        sa.Column("allow_http", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column(
            "more_repositories", sa.JSON(none_as_null=True), nullable=False, server_default="[]"
        ),
        sa.Column("app_id", sa.Text(), nullable=True),
        sa.Column("sync_since", sa.Date(), nullable=True),
    ):
        op.add_column("trackers", column)
    for column in (
        sa.Column("renamed_to", sa.Text(), nullable=True),
        sa.Column("standing", sa.Text(), nullable=False, server_default=""),
        sa.Column("checked_at", sa.DateTime(), nullable=True),
    ):
        op.add_column("tracker_accounts", column)
    # Trackers that are connected already go on working.
    op.execute("UPDATE trackers SET allow_http = TRUE WHERE lower(url) LIKE 'http:%'")
    # The next sync lists every issue again, and so learns which are restricted, and who is who.
    op.execute("UPDATE trackers SET synced_until = NULL, unfinished_sync = NULL")
