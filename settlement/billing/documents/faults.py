"""What `verify` asks of documents: that the store holds just those that the books record."""

import re
from collections.abc import Container, Iterable, Iterator

import sqlalchemy as sa

from settlement.billing.books.environment import Environment
from settlement.billing.documents.records import Document, hashes_of, other_documents
from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.storage.errors import MissingObjectError
from settlement.storage.keys import sha256
from settlement.storage.location import Location

# The kind of a finding that is no fault: a crash may leave a document written and not yet recorded.
UNKNOWN_DOCUMENT = "unknown_document"
_OF_RUN_OR_INVOICE = re.compile(r"parties/[^/]+/(statements|invoices)/|published/\d{4}-\d\d/[a-z]+-v\d")


def unlinked_documents(connection: sa.Connection) -> Iterator[str]:
    for document in other_documents(connection):
        if _OF_RUN_OR_INVOICE.match(document.key):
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
            if key not in known and key not in but:
                yield Problem(UNKNOWN_DOCUMENT, f"the books do not record {store.uri(key)}")
