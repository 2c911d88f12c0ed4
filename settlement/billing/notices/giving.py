"""Giving notices, putting them in the store as JSON and PDF, and listing them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.books.parties import refuse_unknown_party
from settlement.billing.documents.delivery import Delivery, PendingDocument
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.notice import Notice
from settlement.billing.notices.records import NoticeRecord, add_notices, find_notices, not_yet_given
from settlement.core.errors import Problem
from settlement.render.customer import Customer
from settlement.render.pdf import Letter, Panel, Table, long_date, pdf

_LISTING = pl.Schema(
    {"number": pl.Int64(), "date": pl.Date()}
    | dict.fromkeys(("party", "kind", "summary", "key", "uri"), pl.String())
)
_ALL_PARTIES = Customer("", "All market participants")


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
        with environment.books.transaction() as connection:
            add_notices(connection, environment.store, new)
    return deliver_notices(environment, *{each.kind for each in notices})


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


def notice_pdf(notice: Notice) -> bytes:
    customer = notice.customer or _ALL_PARTIES
    letter = Letter(
        notice.title,
        f"{notice.title}, {notice.topic}",
        customer,
        facts={
            "Date": long_date(notice.date),
            "Customer Number": customer.customer_number,
            "Party": customer.party,
            "Tariff": notice.section,
        },
        panel=Panel("", [notice.summary]),
        paragraphs=notice.paragraphs,
        tables=[Table(each.heading, each.columns, each.rows, each.texts) for each in notice.tables],
        issuer=notice.issuer,
    )
    return pdf(letter)
