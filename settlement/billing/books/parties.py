"""The parties that the books know."""

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.tables import notices, settlement_account_corrections, settlement_accounts
from settlement.core.errors import SettlementError
from settlement.core.words import suggestion


def known_parties(connection: sa.Connection, *more: sa.Table) -> set[str]:
    """The parties that were settled, whose bank details were given, or that further tables name."""
    holders = (tables.totals, tables.invoices, settlement_accounts, settlement_account_corrections, *more)
    named = (connection.scalars(sa.select(table.c.party).distinct()) for table in holders)
    return {party for parties in named for party in parties if party is not None}


def refuse_unknown_party(connection: sa.Connection, party: str) -> None:
    """A misspelt party would otherwise look like one with nothing to show."""
    if party not in (parties := known_parties(connection, notices)):
        raise SettlementError(f"no party {party} has been settled{suggestion(party, parties)}")
