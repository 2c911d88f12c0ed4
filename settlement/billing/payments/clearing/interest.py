"""Interest on prepayments (SABP 6.1.2(f)): on each day's closing balance, added after the month."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from fractions import Fraction

import sqlalchemy as sa

from settlement.billing.books.ledger import (
    Account,
    Subaccount,
    Transaction,
    TransactionKind,
    find_transactions,
)
from settlement.billing.payments.clearing.position import TRUST, Position
from settlement.billing.payments.registers import RATE_REGISTER
from settlement.core.period import Period
from settlement.core.rounding import to_units

_DAYS_A_YEAR = 365
_DAY = timedelta(days=1)


class Interest:
    def __init__(self, connection: sa.Connection) -> None:
        self._rates = dict(RATE_REGISTER.latest(connection))
        self._added: Counter[tuple[Subaccount, Period]] = Counter()
        for each in find_transactions(connection, kinds=[TransactionKind.INTEREST]):
            for item, cents in each.postings:
                self._added[item, Period.parse(each.source or "")] -= cents
        self._worked_out: set[tuple[Subaccount, Period]] = set()
        self.months_without_rate: set[Period] = set()

    @property
    def added_through(self) -> date:
        return max((month.last for _, month in self._added), default=date.min)

    def add(self, position: Position, day: date, not_before: date) -> None:
        """Adds the interest of the months that ended before `day`.

        A prepayment that was loaded late, or a corrected rate, is caught up. Interest that was too high is
        taken back as far as the account holds it.
        """
        for item in sorted(item for item in position.changes if item.account == Account.PREPAYMENT):
            for month in _months(min(position.changes[item], default=day), day):
                if (item, month) in self._worked_out:
                    continue
                self._worked_out.add((item, month))
                if (earned := self._earned(position.changes[item], month)) is None:
                    continue
                dated, added = max(month.last + _DAY, not_before), self._added[item, month]
                if cents := max(earned - added, -position.held(item, dated)):
                    words = f"Interest for {month}{' corrected' * (cents < 0)}"
                    postings = [(TRUST, cents), (item, -cents)]
                    position.add(
                        Transaction(dated, TransactionKind.INTEREST, words, postings, source=str(month))
                    )

    def _earned(self, changes: Mapping[date, int], month: Period) -> int | None:
        """None if a day of the month has no rate."""
        held = -sum(cents for day, cents in changes.items() if day < month.first)
        earned = Fraction()
        for day in month.days:
            held -= changes.get(day, 0)
            if held:
                percent = next((rate for first, rate in reversed(self._rates.items()) if first <= day), None)
                if percent is None:
                    self.months_without_rate.add(month)
                    return None
                earned += held * Fraction(percent)
        return to_units(earned / 100 / _DAYS_A_YEAR, 0)


def _months(first: date, before: date) -> Iterator[Period]:
    month = Period.of_month(first)
    while month.last < before:
        yield month
        month = Period.of_month(month.last + _DAY)
