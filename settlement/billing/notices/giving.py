"""Giving notices, putting them in the store, and listing them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.books.parties import refuse_unknown_party
from settlement.billing.documents.delivery import Delivery, PendingDocument
from settlement.billing.documents.folders import check_store
from settlement.billing.notices.notice import Notice, NoticeKind
from settlement.billing.notices.pdf import notice_pdf
from settlement.billing.notices.records import NoticeRecord, add_notices, find_notices, not_yet_given
from settlement.core.errors import Problem
from settlement.storage.location import Location

_LISTING = pl.Schema(
    {"number": pl.Int64(), "date": pl.Date()}
    | dict.fromkeys(("party", "kind", "summary", "key", "uri"), pl.String())
)


@dataclass(frozen=True)
class Notified:
    # The PDFs of the notices that the store did not hold whole before.
    uris: Sequence[str] = ()
    warnings: Sequence[Problem] = ()


def give_notices(environment: Environment, notices: Sequence[Notice]) -> Notified:
    """Books and delivers notices that go with no other booking. A repeat completes what is missing."""
    if not notices:
        return Notified()
    with environment.books.read() as connection:
        new = not_yet_given(connection, notices)
    if new:
        check_notices(environment.store, new)
        with environment.books.transaction() as connection:
            add_notices(connection, environment.store, new)
    return deliver_notices(environment, *{each.kind for each in notices})


def check_notices(store: Location, notices: Sequence[Notice]) -> None:
    """Tries a write where these notices go. Call it before their transaction commits."""
    if notices:
        check_store(store, [each.party for each in notices], [each.stem for each in notices])


def deliver_notices(environment: Environment, *kinds: NoticeKind) -> Notified:
    """Writes each booked notice that the store lacks: of some kinds, or of all."""
    with environment.books.read() as connection:
        records = find_notices(connection, kinds)
    by_suffixes = defaultdict(list)
    for record in records:
        by_suffixes[record.notice.suffixes].append(
            PendingDocument(record.stem, partial(_files, record), record.party)
        )
    delivery = Delivery(environment.books, environment.store)
    stems = [stem for suffixes, own in by_suffixes.items() for stem in delivery.others(own, suffixes)]
    return Notified([environment.store.uri(f"{stem}.pdf") for stem in stems], delivery.warnings)


def list_notices(environment: Environment, party: str | None = None, kind: str | None = None) -> pl.DataFrame:
    """A party's include those that are posted for all. `key` and `uri` are the PDF's."""
    with environment.books.read() as connection:
        if party is not None:
            refuse_unknown_party(connection, party)
        records = find_notices(connection, [NoticeKind(kind)] if kind else [], party)
    rows = [
        (number, day, own, what, summary, f"{stem}.pdf", environment.store.uri(f"{stem}.pdf"))
        for number, day, own, what, summary, stem, *_ in records
    ]
    return pl.DataFrame(rows, _LISTING, orient="row")


def _files(record: NoticeRecord) -> dict[str, bytes]:
    notice = record.notice
    attachments = {suffix: text.encode() for suffix, text in notice.attachments.items()}
    return {".json": record.data.encode(), ".pdf": notice_pdf(notice), **attachments}
