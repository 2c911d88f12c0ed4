"""The tables of disputes. Rows are only ever added, and money is in whole cents."""

import sqlalchemy as sa

from settlement.billing.books.tables import Moment, key, metadata, required

disputes = sa.Table(
    "disputes",
    metadata,
    key("number", sa.Integer),
    required("party", sa.Text),
    required("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    required("charge", sa.Text),
    sa.Column("resource", sa.Text),
    sa.Column("location", sa.Text),
    # As ranges, such as 1-3,7.
    sa.Column("hours", sa.Text),
    sa.Column("intervals", sa.Text),
    required("claimed_cents", sa.BigInteger),
    required("reason", sa.Text),
    sa.Column("evidence", sa.Text),
    required("filed", sa.Date),
    required("deadline", sa.Date),
    sa.Column("filed_by", sa.Text),
    info={"sealed": True},
)

# A dispute without one is open.
dispute_decisions = sa.Table(
    "dispute_decisions",
    metadata,
    key("dispute_number", sa.Integer, sa.ForeignKey("disputes.number")),
    required("status", sa.Text),
    required("date", sa.Date),
    sa.Column("granted_cents", sa.BigInteger),
    sa.Column("note", sa.Text),
    required("decided_by", sa.Text),
    required("decided_at", Moment),
    info={"sealed": True},
)

# A dispute's last row counts.
dispute_corrections = sa.Table(
    "dispute_corrections",
    metadata,
    key("id", sa.Integer),
    required("dispute_number", sa.Integer, sa.ForeignKey("disputes.number")),
    required("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    # Empty for a link that publishing found.
    sa.Column("linked_by", sa.Text),
    info={"sealed": True},
)

# Notes, contacts with the party (SABP 4.4.5) and its requests for a re-run (SABP 4.5.1).
dispute_entries = sa.Table(
    "dispute_entries",
    metadata,
    key("id", sa.Integer),
    required("dispute_number", sa.Integer, sa.ForeignKey("disputes.number")),
    required("kind", sa.Text),
    required("date", sa.Date),
    sa.Column("contact", sa.Text),
    required("text", sa.Text),
    required("recorded_by", sa.Text),
    info={"sealed": True},
)
