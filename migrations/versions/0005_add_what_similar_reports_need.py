"""Add bugs' revisions and embeddings, and triagers' judgements of duplicates and components"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column(
        "projects", sa.Column("bug_revision", _NUMBER, nullable=False, server_default="0")
    )
    for column in (
        sa.Column("revision", _NUMBER, nullable=False, server_default="0"),
        sa.Column("accepted_component", sa.Text(), nullable=True),
        sa.Column("confirmed_original", sa.Text(), nullable=True),
        sa.Column("not_duplicate", sa.Boolean(), nullable=False, server_default=sa.false()),
    ):
        op.add_column("bugs", column)
    op.create_index(op.f("ix_bugs_project_id_revision"), "bugs", ["project_id", "revision"])
    op.create_table(
        "embeddings",
        sa.Column("project_id", _NUMBER),
        sa.Column("bug_id", sa.Text()),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("revision", _NUMBER, nullable=False),
        sa.Column("vector", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["project_id", "bug_id"],
            ["bugs.project_id", "bugs.id"],
            name=op.f("fk_embeddings_project_id_bug_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("project_id", "bug_id", name=op.f("pk_embeddings")),
    )
