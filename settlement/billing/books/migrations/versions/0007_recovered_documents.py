"""Marks the payment instructions and notices that were entered from the store."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    for table in ("instruction_files", "notices"):
        op.add_column(table, sa.Column("recovered_by", sa.Text))
