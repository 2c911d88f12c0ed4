"""The record of each document that was given to a party."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.database import insert
from settlement.billing.documents.keys import run_named_by

# Well below either database's limit on a statement's parameters.
_KEYS_AT_ONCE = 5000


@dataclass(frozen=True)
class Document:
    key: str
    sha256: str
    # None for a table that is published to every party.
    party: str | None
    run_id: int | None = None
    invoice_number: int | None = None


def add_documents(connection: sa.Connection, documents: Sequence[Document]) -> None:
    """Leaves out those that another worker has recorded."""
    recorded = hashes_of(connection, [document.key for document in documents])
    insert(connection, tables.documents, [asdict(each) for each in documents if each.key not in recorded])


def replace_hash(connection: sa.Connection, key: str, sha256: str) -> None:
    """For a lost file that is written again with the same figures, in another release's layout."""
    connection.execute(tables.documents.update().where(tables.documents.c.key == key).values(sha256=sha256))


def hashes_of(connection: sa.Connection, keys: Sequence[str]) -> dict[str, str]:
    hashes = {}
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        query = tables.documents.select().where(
            tables.documents.c.key.in_(keys[start : start + _KEYS_AT_ONCE])
        )
        hashes.update({row.key: row.sha256 for row in connection.execute(query)})
    return hashes


def keys_under(connection: sa.Connection, prefix: str) -> list[str]:
    key = tables.documents.c.key
    return list(connection.scalars(sa.select(key).where(key.startswith(prefix, autoescape=True))))


def documents_of_run(connection: sa.Connection, run_id: int) -> list[Document]:
    return _documents_where(connection, tables.documents.c.run_id == run_id)


def documents_of_invoices(connection: sa.Connection, numbers: Iterable[int]) -> list[Document]:
    wanted, column = sorted(numbers), tables.documents.c.invoice_number
    if not wanted:
        return []
    # Two parameters, however many invoices there are.
    found, chosen = _documents_where(connection, column.between(wanted[0], wanted[-1])), set(wanted)
    return [document for document in found if document.invoice_number in chosen]


def keys_of_invoices(connection: sa.Connection) -> set[str]:
    columns = tables.documents.c
    return set(connection.scalars(sa.select(columns.key).where(columns.invoice_number.is_not(None))))


def other_documents(connection: sa.Connection) -> list[Document]:
    """The documents of no run or invoice, such as payment instructions."""
    columns = tables.documents.c
    return _documents_where(connection, columns.run_id.is_(None) & columns.invoice_number.is_(None))


def _documents_where(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> list[Document]:
    return [
        Document(**row) for row in connection.execute(tables.documents.select().where(condition)).mappings()
    ]


def recovered_versions(connection: sa.Connection) -> Counter[tuple[str, str]]:
    """By period and stage, the last version whose statements were given out by a run that is lost."""
    last: Counter[tuple[str, str]] = Counter()
    for name in filter(None, (run_named_by(each.key) for each in other_documents(connection))):
        last[name[:2]] = max(last[name[:2]], name.version)
    return last
