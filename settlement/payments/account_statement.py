"""A party's account statement: what it was invoiced, what it paid and was paid, and its prepayments."""

from dataclasses import dataclass

import polars as pl

from settlement.core.period import Period
from settlement.render.customer import Customer


@dataclass(frozen=True)
class AccountStatement:
    customer: Customer
    period: Period
    # The opening balance, then each transaction with the running balances.
    movements: pl.DataFrame
    # The invoices that are not settled at the period's end.
    unsettled: pl.DataFrame
