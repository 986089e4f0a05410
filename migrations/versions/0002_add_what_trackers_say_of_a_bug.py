"""Add a bug's original, restriction, needinfo flag and open pull request"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for column in (
        sa.Column("duplicate_of", sa.JSON(none_as_null=True), nullable=False, server_default="[]"),
        sa.Column("restricted", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column("needs_info", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column("pull_request", sa.Text(), nullable=False, server_default=""),
        sa.Column("pull_request_author", sa.Text(), nullable=True),
    ):
        op.add_column("bugs", column)
