"""Add snoozes, and a project's request to have its plan amended"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("projects", sa.Column("amendment", sa.Text(), nullable=True))
    op.create_table(
        "snoozes",
        sa.Column("project_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite")),
        sa.Column("bug_id", sa.Text()),
        sa.Column("until", sa.Date(), nullable=False),
        sa.Column("snoozed_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["project_id", "bug_id"],
            ["bugs.project_id", "bugs.id"],
            name=op.f("fk_snoozes_project_id_bug_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("project_id", "bug_id", name=op.f("pk_snoozes")),
    )
