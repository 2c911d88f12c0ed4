"""What `verify` asks of documents: that the store holds just those that the books record."""

import re
from collections.abc import Container, Iterable, Iterator

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.environment import Environment
from settlement.billing.documents.records import Document, hashes_of, other_documents
from settlement.billing.documents.statement_keys import run_named_by
from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.storage.errors import MissingObjectError
from settlement.storage.keys import sha256
from settlement.storage.location import Location

# No fault: a file that is none of ours, or that a crash left written and not yet recorded.
UNKNOWN_DOCUMENT = "unknown_document"
_OF_INVOICE = re.compile(r"parties/[^/]+/invoices/\d{4}-\d\d/\d{6,}-[a-z_]+\.(json|pdf)$")


def unlinked_documents(connection: sa.Connection) -> Iterator[str]:
    """Only the statements of a lost run are recorded with none."""
    columns = tables.runs.c
    runs = set(map(tuple, connection.execute(sa.select(columns.period, columns.stage, columns.version))))
    for document in other_documents(connection):
        if _OF_INVOICE.match(document.key) or run_named_by(document.key) in runs:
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


def unknown_documents(environment: Environment, but: Container[str] = ()) -> Iterator[Problem]:
    store = environment.store
    parties = [f"parties/{party}" for party in store.children("parties")]
    for prefix in ("payments/", *parties, "published/"):
        keys = store.list(prefix)
        with environment.books.read() as connection:
            known = hashes_of(connection, keys)
        for key in keys:
            # An invoice that is not recorded has a fault of its own.
            if key not in known and key not in but and not _OF_INVOICE.match(key):
                yield Problem(UNKNOWN_DOCUMENT, f"the books do not record {store.uri(key)}")
