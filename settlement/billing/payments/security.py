"""What security each party has on a day, after what was drawn from it."""

import json
from collections import Counter
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books.ledger import TransactionKind, find_transactions
from settlement.billing.payments.registers import SECURITY_REGISTER, Security
from settlement.core.rounding import cents
from settlement.tariff.credit import CASH, LETTER_OF_CREDIT

# In the order in which they are drawn. An unsecured limit holds no money.
DRAWABLE = (CASH, LETTER_OF_CREDIT)


class Draw(NamedTuple):
    """The source of a draw's transaction: the key of the row of security, and the amount asked for."""

    party: str
    kind: str
    reference: str
    valid_from: str
    asked_cents: int | None = None

    @classmethod
    def of(cls, row: Security, asked_cents: int | None = None) -> "Draw":
        return cls(row.party, row.kind, row.reference, str(row.valid_from), asked_cents)

    def is_on(self, row: Security) -> bool:
        return self == Draw.of(row, self.asked_cents)

    def lessens(self, row: Security, drawn_on: date) -> bool:
        """A row states the amount as of its first day, so it bears later draws whenever it is loaded."""
        is_same_security = (self.party, self.kind, self.reference) == (row.party, row.kind, row.reference)
        return self.is_on(row) or (is_same_security and drawn_on > row.valid_from)

    def to_json(self) -> str:
        return json.dumps(self)


def find_draws(connection: sa.Connection, through: date = date.max) -> list[tuple[date, Draw, int]]:
    """Each with its date and its cents."""
    found = find_transactions(connection, last=through, kinds=[TransactionKind.SECURITY_DRAW])
    return [(each.date, Draw(*json.loads(each.source or "")), each.postings[0][1]) for each in found]


def draw_reference(party: str, day: date, count: int) -> str:
    """The name by which a party's `count`th draw of a day can be taken back."""
    return f"DRAW-{party}-{day}-{count}"


def security_held(connection: sa.Connection, on: date) -> dict[Security, int]:
    """The cents left on each row in force. Of rows with one party, kind and reference, the latest holds.

    A row that was replaced stays replaced, also once the later row has expired.
    """
    begun = (row for row in SECURITY_REGISTER.latest(connection) if row.valid_from <= on)
    latest = {(row.party, row.kind, row.reference): row for row in begun}
    in_force = [row for row in latest.values() if on <= (row.valid_to or date.max)]
    drawn: Counter[Security] = Counter()
    for day, draw, part in find_draws(connection, on):
        drawn.update({row: part for row in in_force if draw.lessens(row, day)})
    return {row: max(0, cents(row.amount) - drawn[row]) for row in in_force}


def described(row: Security) -> str:
    return f"{row.kind.replace('_', ' ')} {row.reference}".strip()
