"""What `verify` asks of documents: that each was given out, is linked to its own, and is unchanged."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.documents.keys import INVOICE_KEY, run_named_by
from settlement.billing.documents.records import Document, hashes_of, other_documents
from settlement.billing.notices.records import find_notices
from settlement.billing.runs.checks import difference
from settlement.billing.runs.records import Run
from settlement.billing.statements.delivery import published_folder, statement_stem
from settlement.billing.statements.files import STATEMENT_SUFFIXES
from settlement.billing.statements.publication import publication_of
from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.storage.errors import MissingObjectError
from settlement.storage.keys import sha256
from settlement.storage.location import Location


def unlinked_documents(connection: sa.Connection) -> Iterator[str]:
    """Only the statements of a lost run are recorded with none."""
    columns = tables.runs.c
    runs = set(map(tuple, connection.execute(sa.select(columns.period, columns.stage, columns.version))))
    for document in other_documents(connection):
        if INVOICE_KEY.fullmatch(document.key) or run_named_by(document.key) in runs:
            yield f"{document.key} is no longer linked to its run or invoice"


def document_faults(store: Location, documents: Iterable[Document]) -> Iterator[Problem]:
    for document in documents:
        try:
            if sha256(store.read(document.key)) != document.sha256:
                yield Problem("altered_object", f"{store.uri(document.key)} does not match its hash")
        except MissingObjectError:
            yield Problem(
                "missing_object", f"{store.uri(document.key)}, a document that was given out, is missing"
            )
        except UnavailableError:
            raise
        except SettlementError as error:
            yield Problem("missing_object", f"a document that was given out cannot be read: {error}")


def statement_faults(run: Run, parties: Collection[str], documents: Sequence[Document]) -> Iterator[Problem]:
    keys = {document.key for document in documents}
    owed = {statement_stem(party, run) + suffix for party in parties for suffix in STATEMENT_SUFFIXES}
    if run.publication is None and keys:
        yield Problem("altered_row", f"{run} has statements, but the books do not show it as published")
    elif run.publication and not owed <= keys:
        command = f"settlement publish {run.period} --stage {run.stage}"
        yield Problem("statements", f"{run} is published but lacks statements: repeat `{command}`")
    for document in documents:
        stem = published_folder(run) if document.party is None else statement_stem(document.party, run)
        if not document.key.startswith(stem) or document.invoice_number:
            yield Problem("altered_row", f"{run} is linked to {document.key}, which is not its own")


def date_faults(store: Location, run: Run) -> Iterator[Problem]:
    if given := run.publication:
        due = publication_of(store, run, None, given.date)
        if (given.date, given.dispute_deadline) != (due.date, due.dispute_deadline):
            yield difference(run, "altered_row", "its statements' dates are not those of its calendar")


def notice_faults(connection: sa.Connection) -> Iterator[str]:
    """Each notice in the books has reached the store."""
    records = find_notices(connection)
    given = hashes_of(connection, [f"{record.stem}.pdf" for record in records])
    for record in records:
        if f"{record.stem}.pdf" not in given:
            yield f"the notice {record.stem} was never given out: run `settlement notices deliver`"
