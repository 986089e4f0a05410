"""Add how bugs left people, the accounts that were erased, and the least fit to write"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("trackers", sa.Column("min_fit", sa.Double(), nullable=True))
    _create_for_projects(
        "comebacks",
        ("bug_id", "developer"),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("was_accepted", sa.Boolean(), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("removed_at", sa.DateTime(), nullable=True),
        sa.Column("is_undoing", sa.Boolean(), nullable=False),
    )
    _create_for_projects(
        "erased_accounts",
        ("digest",),
        sa.Column("length", _whole_number(), nullable=False),
        sa.Column("pseudonym", sa.Text(), nullable=False),
    )


def _whole_number() -> sa.BigInteger:
    return sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _create_for_projects(table: str, keys: tuple[str, ...], *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("project_id", _whole_number()),
        *(sa.Column(key, sa.Text()) for key in keys),
        *columns,
        sa.ForeignKeyConstraint(
            ["project_id"], ["projects.id"], name=op.f(f"fk_{table}_project_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("project_id", *keys, name=op.f(f"pk_{table}")),
    )
