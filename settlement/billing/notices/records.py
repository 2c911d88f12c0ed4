"""Notices in the books."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books.database import next_number
from settlement.billing.books.seals import insert_sealed
from settlement.billing.books.tables import notices
from settlement.billing.documents.forgotten import forgotten_faults
from settlement.billing.documents.keys import NoticeKind, check_store
from settlement.billing.notices.notice import Notice, content_mark
from settlement.billing.runs.records import last_run
from settlement.billing.runs.reference import issuer_of
from settlement.core.errors import InputError
from settlement.render.customer import ISO, Issuer
from settlement.storage.location import Location


class NoticeRecord(NamedTuple):
    number: int
    date: date
    party: str | None
    kind: str
    summary: str
    stem: str
    data: str
    recovered_by: str | None = None

    @property
    def notice(self) -> Notice:
        return Notice.from_json(self.data)


def add_notices(connection: sa.Connection, store: Location, given: Iterable[Notice]) -> list[Notice]:
    """Books the notices that were not given before, and returns them.

    Call it in the transaction that books what they tell of. It refuses if they could not be written.
    """
    of_books = issuer_of(store, last_run(connection))
    new = not_yet_given(
        connection, (_from(of_books if each.issuer == ISO else each.issuer, each) for each in given)
    )
    if taken := [key for each in new if store.exists(key := f"{each.stem}.json")]:
        raise InputError(forgotten_faults(store, taken))
    if new:
        check_store(store, [each.party for each in new], [each.stem for each in new])
    insert_notices(connection, [(each, each.to_json()) for each in new])
    return new


def _from(issuer: Issuer, notice: Notice) -> Notice:
    return notice if issuer == ISO else replace(notice, issuer=issuer, section="")


def insert_notices(
    connection: sa.Connection, new: Sequence[tuple[Notice, str]], recovered_by: str | None = None
) -> None:
    """Adds each notice with its JSON."""
    rows = [
        NoticeRecord(number, each.date, each.party, each.kind, each.summary, each.stem, data, recovered_by)
        for number, (each, data) in enumerate(new, next_number(connection, notices.c.number))
    ]
    insert_sealed(connection, notices, [row._asdict() for row in rows])


def not_yet_given(connection: sa.Connection, given: Iterable[Notice]) -> list[Notice]:
    """The notices that the books lack.

    Work that is done again after a restore may number its topics otherwise. So a notice that says what a
    recovered one says is not given again, and one that says something else under its name gets a new name.
    """
    given = list(given)
    of_kinds = notices.c.kind.in_({each.kind for each in given})
    known = set(connection.scalars(sa.select(notices.c.stem).where(of_kinds)))
    query = sa.select(notices.c.stem, notices.c.data).where(of_kinds, notices.c.recovered_by.is_not(None))
    recovered = {stem: _content(Notice.from_json(data)) for stem, data in connection.execute(query)}
    new: dict[str, Notice] = {}
    for notice in given:
        if recovered and _content(notice) in recovered.values():
            continue
        if notice.stem in recovered:
            notice = replace(notice, topic=f"{notice.topic}-{_content(notice)}")
        if notice.stem not in known:
            new.setdefault(notice.stem, notice)
    return list(new.values())


def _content(notice: Notice) -> str:
    return content_mark(replace(notice, topic="").to_json())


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
