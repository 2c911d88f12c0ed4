"""Payment instructions: what the ISO's bank is to pay, and to whom."""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl
import sqlalchemy as sa

from settlement.billing.books.ledger import INSTRUCTED, Account, Transaction, find_transactions
from settlement.billing.payments.clearing.creditors import INSTITUTIONS
from settlement.billing.payments.records import find_instruction_files
from settlement.billing.payments.registers import SettlementAccount
from settlement.core.errors import Problem
from settlement.core.rounding import cents, dollars, money
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.tables.result import MONEY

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


class Payee(NamedTuple):
    """A party, or else the ISO or FERC, and the way that its money goes."""

    party: str
    institution: str
    pays_in: bool

    def __str__(self) -> str:
        return f"the payments {'from' if self.pays_in else 'to'} {self.party or self.institution}"


class Payment(NamedTuple):
    transaction: str
    date: date
    payee: Payee
    # Positive, whichever way it goes.
    cents: int


def instructions_of(
    transactions: Sequence[Transaction], accounts: Mapping[str, SettlementAccount]
) -> pl.DataFrame:
    """A row for each payment. A negative amount is one that the ISO or FERC pays in."""
    rows = []
    for each in transactions:
        if each.kind in INSTRUCTED:
            payee = next(item for item, _ in each.postings if item.account not in _CASH)
            paid = -sum(cents for item, cents in each.postings if item.account in _CASH)
            details = (
                {name: getattr(accounts.get(payee.party), name, None) for name in _BANK_DETAILS}
                if payee.party
                else {"payee": INSTITUTIONS[payee.account][0]}
            )
            row = {"transaction": each.number or None, "date": each.date, "party": payee.party}
            rows.append(row | {"amount": dollars(paid), "description": each.description} | details)
    return pl.DataFrame(rows, _SCHEMA)


def payments_in(text: str) -> list[Payment]:
    """Reads a file of instructions."""
    return [
        Payment(
            row["transaction"],
            date.fromisoformat(row["date"]),
            Payee(row["party"], "" if row["party"] else row["payee"], row["amount"].startswith("-")),
            abs(cents(Decimal(row["amount"]))),
        )
        for row in csv.DictReader(io.StringIO(text, newline=""))
    ]


def payments_of(instructions: pl.DataFrame) -> list[Payment]:
    """As they would be read from their file, in which a party's id may have gained an apostrophe."""
    return payments_in(spreadsheet_csv(instructions).decode())


def instructed_ahead(connection: sa.Connection) -> Counter[Payee]:
    """The cents that the bank was told to pay beyond the ledger's payments. Only a restore leaves any."""
    files, ahead = find_instruction_files(connection), Counter[Payee]()
    if any(file.recovered_by for file in files):
        for each in (each for file in files for each in payments_in(file.text)):
            ahead[each.payee] += each.cents
        for each in payments_of(instructions_of(find_transactions(connection, kinds=INSTRUCTED), {})):
            ahead[each.payee] -= each.cents
    return ahead


def less_instructed(instructions: pl.DataFrame, ahead: Counter[Payee]) -> tuple[pl.DataFrame, list[Problem]]:
    """Leaves out what the bank was already told to pay, so that clearing again pays nobody twice."""
    left, amounts, warnings = +ahead, [], []
    for each in payments_of(instructions):
        part = min(each.cents, left[each.payee])
        left[each.payee] -= part
        amounts.append(dollars((each.cents - part) * (-1 if each.payee.pays_in else 1)))
        if part:
            cause = f"{money(dollars(part))} of {each.payee} is in recovered instructions, and in no new ones"
            warnings.append(Problem("instructed_before_the_restore", cause))
    netted = instructions.with_columns(amount=pl.Series(amounts, dtype=MONEY))
    return netted.filter(pl.col("amount") != 0), warnings
