"""Remembers each market's default books, so that another working folder does not start a second set."""

import os
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.environment import Environment
from settlement.core.errors import InputError, Problem, SettlementError
from settlement.market.source import STORED
from settlement.storage.folder import Folder
from settlement.storage.keys import sha256
from settlement.storage.location import open_location
from settlement.storage.user_state import user_state


def claim_default_books(environment: Environment, market: str) -> None:
    """Refuses a run that would start default books for a market that has some. Else remembers these."""
    books = environment.books
    if not (environment.is_default and books.file) or market.startswith(STORED):
        return
    key, first = _key_of(market), None
    with suppress(SettlementError):
        first = Path(os.fsdecode(user_state().read(key)))
    if first is None or not first.is_file():
        # A user with no home folder can still settle.
        with suppress(SettlementError):
            user_state().write(key, os.fsencode(books.file))
        return
    with books.read() as connection:
        has_runs = connection.scalar(sa.select(sa.func.max(tables.runs.c.id)))
    if not has_runs and first.resolve() != books.file.resolve():
        cause = (
            f"this market already has books in {first.parent}, and new ones in {books.file.parent} would "
            f"number and bill its invoices a second time. Work from {first.parent.parent}, or set "
            "SETTLEMENT_HOME to the folder that you mean"
        )
        raise InputError([Problem("second_books", cause)])


def _key_of(market: str) -> str:
    """The same for every way of writing the market's address."""
    place = open_location(market)
    address = place.root.resolve().as_uri() if isinstance(place, Folder) else place.uri()
    return f"books/{sha256(ascii(address).encode())}"
