"""Keep how a bug's state was settled, and which calendar event gave an absence"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("bugs", sa.Column("settled_as", sa.Text(), nullable=True))
    op.add_column("bugs", sa.Column("stated", sa.Text(), nullable=True))
    op.add_column("absences", sa.Column("source", sa.Text(), nullable=False, server_default=""))
