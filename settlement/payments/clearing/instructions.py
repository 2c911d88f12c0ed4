"""Payment instructions: what the ISO's bank is to pay, and to whom."""

import re
from collections.abc import Sequence
from datetime import date

import polars as pl

from settlement.books.ledger import INSTRUCTED, Account, Transaction
from settlement.charges.result import MONEY
from settlement.core.errors import Problem
from settlement.core.rounding import dollars
from settlement.payments.clearing.creditors import INSTITUTIONS
from settlement.payments.records import InstructionFile, SettlementAccount
from settlement.storage.location import Location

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


def missing_bank_details(instructions: pl.DataFrame) -> list[Problem]:
    parties = instructions.filter(pl.col("account").is_null())["party"].drop_nulls().unique().sort()
    return [
        Problem("No bank details", f"{party} is to be paid, but has no row in settlement_accounts")
        for party in parties
    ]


def _bank_details(accounts: Sequence[SettlementAccount], party: str, day: date) -> dict[str, str | None]:
    account = next((each for each in reversed(accounts) if each.party == party and each.date <= day), None)
    return {name: getattr(account, name, None) for name in _BANK_DETAILS}
