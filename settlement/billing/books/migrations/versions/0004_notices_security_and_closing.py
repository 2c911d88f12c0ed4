"""Notices, security, closed months, corrected reference data, and what a dispute keeps."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("disputes", sa.Column("filed_by", sa.Text))
    op.add_column("dispute_corrections", sa.Column("linked_by", sa.Text))
    _create(
        "dispute_entries",
        ["id"],
        _required(sa.Integer, "id", "dispute_number"),
        _required(sa.Date, "date"),
        _required(sa.Text, "kind", "text", "recorded_by"),
        _optional(sa.Text, "contact"),
        [
            sa.ForeignKeyConstraint(
                ["dispute_number"], ["disputes.number"], name="fk_dispute_entries_dispute_number"
            )
        ],
    )
    _create(
        "notices",
        ["number"],
        _required(sa.Integer, "number"),
        _required(sa.Date, "date"),
        _required(sa.Text, "stem", "kind", "summary", "data"),
        _optional(sa.Text, "party"),
        [sa.UniqueConstraint("stem", name="uq_notices_stem")],
    )
    op.create_index("ix_notices_party", "notices", ["party"])
    _create(
        "closed_months",
        ["last_day"],
        _required(sa.Date, "last_day"),
        _required(sa.Integer, "last_transaction"),
        _required(sa.Text, "closed_by"),
        _required(sa.DateTime, "closed_at"),
    )
    _create("security", ["party", "kind", "reference", "valid_from"], _security())
    _create_corrections("security_corrections", _security())
    _create_corrections(
        "interest_rate_corrections", _required(sa.Date, "date"), _required(sa.Text, "annual_percent")
    )
    _create_corrections(
        "settlement_account_corrections",
        _required(sa.Date, "date"),
        _required(sa.Text, "party", "payee", "bank", "account"),
        _optional(sa.Text, "routing", "instructions"),
    )


def _security() -> list[Any]:
    texts = _required(sa.Text, "party", "kind", "reference", "amount")
    return texts + _required(sa.Date, "valid_from") + _optional(sa.Date, "valid_to")


def _create_corrections(name: str, *parts: list[Any]) -> None:
    _create(name, ["number"], _required(sa.Integer, "number"), *parts, _optional(sa.Text, "reason"))


def _create(name: str, key: list[str], *parts: list[Any]) -> None:
    items = (item for part in parts for item in part)
    op.create_table(name, *items, sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"))


def _required(kind: Any, *names: str) -> list[Any]:
    return [sa.Column(name, kind, nullable=False, autoincrement=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Any]:
    return [sa.Column(name, kind) for name in names]
