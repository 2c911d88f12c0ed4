"""The table of notices. Rows are only ever added."""

import sqlalchemy as sa

from settlement.billing.books.tables import key, metadata, required

notices = sa.Table(
    "notices",
    metadata,
    key("number", sa.Integer),
    # Where its files are in the store, without their suffixes.
    required("stem", sa.Text),
    # Empty for a notice that is posted for all parties.
    sa.Column("party", sa.Text, index=True),
    required("kind", sa.Text),
    required("date", sa.Date),
    required("summary", sa.Text),
    # All that the notice shows, as JSON. Its documents are rendered from this alone.
    required("data", sa.Text),
    # Who entered it from the store, after a restore.
    sa.Column("recovered_by", sa.Text),
    sa.UniqueConstraint("stem"),
    info={"sealed": True},
)
