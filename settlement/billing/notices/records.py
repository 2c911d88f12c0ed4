"""Notices in the books."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books.database import next_number
from settlement.billing.books.notice_tables import notices
from settlement.billing.books.seals import insert_sealed
from settlement.billing.notices.notice import Notice, NoticeKind


class NoticeRecord(NamedTuple):
    number: int
    date: date
    party: str | None
    kind: str
    summary: str
    stem: str
    data: str

    @property
    def notice(self) -> Notice:
        return Notice.from_json(self.data)


def add_notices(connection: sa.Connection, given: Iterable[Notice]) -> list[Notice]:
    """Call it in the transaction that books what they tell of. Returns those that were not given before."""
    new = not_yet_given(connection, given)
    rows = [
        NoticeRecord(number, each.date, each.party, each.kind, each.summary, each.stem, each.to_json())
        for number, each in enumerate(new, next_number(connection, notices.c.number))
    ]
    insert_sealed(connection, notices, [row._asdict() for row in rows])
    return new


def not_yet_given(connection: sa.Connection, given: Iterable[Notice]) -> list[Notice]:
    by_stem: dict[str, Notice] = {}
    for notice in given:
        by_stem.setdefault(notice.stem, notice)
    kinds = {each.kind for each in by_stem.values()}
    known = set(connection.scalars(sa.select(notices.c.stem).where(notices.c.kind.in_(kinds))))
    return [each for stem, each in by_stem.items() if stem not in known]


def find_notices(
    connection: sa.Connection, kinds: Sequence[NoticeKind] = (), party: str | None = None
) -> list[NoticeRecord]:
    """Oldest first. A party's include those that are posted for all."""
    query = sa.select(*notices.c[NoticeRecord._fields]).order_by("number")
    if kinds:
        query = query.where(notices.c.kind.in_(kinds))
    if party is not None:
        query = query.where((notices.c.party == party) | notices.c.party.is_(None))
    return [NoticeRecord(*row) for row in connection.execute(query)]
