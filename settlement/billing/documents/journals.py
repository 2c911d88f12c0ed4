"""The calendar months whose journal has been published."""

from collections.abc import Iterable
from datetime import date

import sqlalchemy as sa

from settlement.billing.documents.records import keys_under
from settlement.core.errors import Problem

JOURNALS = "payments/journal/"


def changed_published_months(connection: sa.Connection, booked: Iterable[date]) -> list[Problem]:
    """A warning for each published month that new transactions of these dates fall in, or before."""
    earliest = f"{min(booked, default=date.max):%Y-%m}"
    published = {key.removeprefix(JOURNALS)[:7] for key in keys_under(connection, JOURNALS)}
    return [
        Problem("published_month_changed", f"the accounts of {month} are out of date: publish them again")
        for month in sorted(published)
        if month >= earliest
    ]
