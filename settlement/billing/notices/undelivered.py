"""What `verify` asks of notices, beyond their seals and their files' hashes."""

from collections.abc import Iterator

import sqlalchemy as sa

from settlement.billing.documents.records import hashes_of
from settlement.billing.notices.records import find_notices


def notice_faults(connection: sa.Connection) -> Iterator[str]:
    """Each notice in the books has reached the store."""
    records = find_notices(connection)
    given = hashes_of(connection, [f"{record.stem}.pdf" for record in records])
    for record in records:
        if f"{record.stem}.pdf" not in given:
            yield f"the notice {record.stem} was never given out: run `settlement notices deliver`"
