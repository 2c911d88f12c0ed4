"""Payment instructions: what the ISO's bank is to pay, and to whom."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from settlement.billing.books.ledger import INSTRUCTED, Account, Transaction
from settlement.billing.payments.clearing.creditors import INSTITUTIONS
from settlement.billing.payments.records import InstructionFile
from settlement.billing.payments.registers import SettlementAccount
from settlement.core.bank_numbers import details_fault
from settlement.core.errors import Problem
from settlement.core.rounding import dollars
from settlement.storage.location import Location
from settlement.tables.result import MONEY

_FOLDER = "payments/instructions"
_BANK_DETAILS = ("payee", "bank", "account", "routing", "instructions")
_SCHEMA = pl.Schema(
    {
        "transaction": pl.Int64(),
        "date": pl.Date(),
        "party": pl.String(),
        "amount": MONEY,
        "description": pl.String(),
        **dict.fromkeys(_BANK_DETAILS, pl.String()),
    }
)
_CASH = (Account.CLEARING, Account.TRUST)


def stem_of(file: InstructionFile) -> str:
    return f"{_FOLDER}/{file.date}-{file.number:06}"


def stored_instructions(store: Location) -> list[str]:
    """The stems of the files in the store."""
    names = (re.fullmatch(r"([\d-]+)\.csv", name) for name in store.children(_FOLDER))
    return [f"{_FOLDER}/{name[1]}" for name in names if name]


def instructions_of(
    transactions: Sequence[Transaction], accounts: Sequence[SettlementAccount], on: date
) -> pl.DataFrame:
    """A negative amount is one that the ISO or FERC pays in. `accounts` come oldest first.

    The bank pays no sooner than `on`, so an earlier Payment Date's money goes to that day's account too.
    """
    rows = []
    for each in transactions:
        if each.kind in INSTRUCTED:
            payee = next(item for item, _ in each.postings if item.account not in _CASH)
            paid = -sum(cents for item, cents in each.postings if item.account in _CASH)
            details = (
                _bank_details(accounts, payee.party, on)
                if payee.party
                else {"payee": INSTITUTIONS[payee.account][0]}
            )
            row = {"transaction": each.number or None, "date": each.date, "party": payee.party}
            rows.append(row | {"amount": dollars(paid), "description": each.description} | details)
    return pl.DataFrame(rows, _SCHEMA)


def bank_detail_doubts(instructions: pl.DataFrame) -> Iterator[Problem]:
    """Details that are missing, or that were booked before loading checked them."""
    payees = instructions.select("party", "account", "routing").drop_nulls("party").unique().sort("party")
    for party, account, routing in payees.rows():
        if account is None:
            yield Problem("no_bank_details", f"{party} is to be paid, but has no row in settlement_accounts")
        elif fault := details_fault(account, routing):
            yield Problem("bank_details_to_correct", f"{party} is to be paid at {fault}")


def _bank_details(accounts: Sequence[SettlementAccount], party: str, day: date) -> dict[str, str | None]:
    account = next((each for each in reversed(accounts) if each.party == party and each.date <= day), None)
    return {name: getattr(account, name, None) for name in _BANK_DETAILS}
