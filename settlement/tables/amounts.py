"""Dollars in the frames of the analyses."""

from decimal import Decimal

import polars as pl

from settlement.tables.result import MONEY

ZERO = pl.lit(0, MONEY)


def total(amounts: pl.Series) -> Decimal:
    return Decimal(amounts.sum())
