"""Tells books that were lost from books that are new."""

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.environment import Environment
from settlement.billing.documents.records import recovered_versions
from settlement.core.errors import SettlementError


def why_books_are_lost(environment: Environment) -> str | None:
    """Statements and invoices are booked before they are written, so empty books can have none."""
    store = environment.store
    if not _are_empty(environment):
        return None
    folders = (name for party in store.children("parties") for name in store.children(f"parties/{party}"))
    # The books are asked again, as another worker may have published since.
    if {"statements/", "invoices/"}.isdisjoint(folders) or not _are_empty(environment):
        return None
    return (
        f"the books at {environment.books} are empty, but {store.uri('parties')} holds documents "
        "that were given out: restore the books from a backup. With no backup, `settlement recover` enters "
        "the store's documents"
    )


def refuse_lost_books(environment: Environment) -> None:
    if cause := why_books_are_lost(environment):
        raise SettlementError(cause)


def _are_empty(environment: Environment) -> bool:
    with environment.books.read() as connection:
        booked = (connection.scalar(sa.select(sa.func.max(t.c.id))) for t in (tables.runs, tables.billings))
        return not any(booked) and not recovered_versions(connection)
