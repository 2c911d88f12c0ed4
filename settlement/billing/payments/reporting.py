"""The listings of the ledger."""

from datetime import date

import polars as pl

from settlement.billing.books import ledger
from settlement.billing.books.environment import Environment
from settlement.billing.payments import accounts
from settlement.billing.payments.account_statement import party_movements
from settlement.billing.payments.registers import REGISTERS
from settlement.billing.payments.tables import PAYMENT_TABLES
from settlement.billing.runs.records import last_run
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period


def list_balances(environment: Environment, on: date) -> pl.DataFrame:
    with environment.books.read() as connection:
        return accounts.party_balances(connection, on)


def list_ageing(environment: Environment, on: date) -> pl.DataFrame:
    with environment.books.read() as connection:
        return accounts.ageing(connection, on)


def list_accounts(environment: Environment, on: date) -> pl.DataFrame:
    with environment.books.read() as connection:
        return accounts.trial_balance(connection, on)


def list_defaults(environment: Environment, on: date = date.max) -> pl.DataFrame:
    with environment.books.read() as connection:
        return accounts.defaults(connection, on)


def list_journal(environment: Environment, period: Period | None) -> pl.DataFrame:
    span = (period.first, period.last) if period else (date.min, date.max)
    with environment.books.read() as connection:
        return accounts.journal(ledger.find_transactions(connection, *span))


def list_movements(environment: Environment, party: str, period: Period | None) -> pl.DataFrame:
    """A party's transactions with its running balances: those of a period, or all."""
    with environment.books.read() as connection:
        if party not in ledger.last_numbers(connection, date.max):
            raise SettlementError(f"{party} has no account: `settlement payments balances` lists the parties")
        return party_movements(connection, party, period)


def list_versions(environment: Environment, table: str) -> pl.DataFrame:
    """Every row that was loaded of bank details, interest rates or security, and whether it still holds."""
    if table not in REGISTERS:
        raise SettlementError(f"{table!r} keeps no corrections: choose from {', '.join(REGISTERS)}")
    register = REGISTERS[table]
    with environment.books.read() as connection:
        history = register.history(connection)
    last = {register.key_of(each.row): each for each in history}
    rows = [
        {name: None if value == date.min else value for name, value in each.row._asdict().items()}
        | {"correction": each.correction, "reason": each.reason}
        | {"replaced": each is not last[register.key_of(each.row)]}
        for each in history
    ]
    columns = PAYMENT_TABLES[table].columns
    return pl.DataFrame(rows, {column.name: column.dtype for column in columns} | {"replaced": pl.Boolean()})


def scope_warnings(environment: Environment) -> list[Problem]:
    """The ledger is the ISO's, which misleads a participant that keeps books of its own."""
    with environment.books.read() as connection:
        run = last_run(connection)
    if run is None or run.parameter("scope") != "participant":
        return []
    cause = (
        "these books are in participant scope, but the ledger shows the ISO's side: the fees that you pay "
        "are its revenue, and what you owe is its receivable. `settlement journal` gives your own entries"
    )
    return [Problem("the_iso_side", cause)]
