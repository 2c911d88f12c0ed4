"""The distribution of the Surplus Account (SABP 6.5.3)."""

from collections import Counter
from datetime import date

import sqlalchemy as sa

from settlement.billing.books.ledger import Account, Subaccount, TransactionKind
from settlement.billing.invoices.records import find_invoices, gmc_billed, last_billing_with_invoices
from settlement.billing.payments.clearing.plan import (
    Plan,
    paid_while_overdue,
    refuse_unless_cleared,
    withheld_payments,
)
from settlement.billing.payments.clearing.position import SURPLUS, TRUST, Position, clearing_of
from settlement.billing.payments.registers import payable_parties
from settlement.core.errors import SettlementError
from settlement.core.rounding import split


def plan_distribution(connection: sa.Connection, threshold_cents: int, on: date, year: int | None) -> Plan:
    """Splits what lies above the threshold by the GMC billed for the months of `year`, or for all months."""
    refuse_unless_cleared(connection, on)
    position = Position.read(connection, payable_parties(connection, on))
    excess = position.held(SURPLUS, on) - _promised(connection, position) - threshold_cents
    if excess <= 0:
        return Plan()
    shares = split(excess, gmc_billed(connection, on, year))
    if not shares:
        when = f"for {year} by {on}" if year else f"by {on}"
        raise SettlementError(f"no GMC was billed {when}, so the surplus has nothing to be split by")
    for party, cents in sorted(shares.items()):
        if cents:
            _distribute(position, party, cents, on)
    return Plan(
        position, warnings=(*paid_while_overdue(position, on), *withheld_payments(connection, position, on))
    )


def _distribute(position: Position, party: str, cents: int, on: date) -> None:
    own = Subaccount(Account.PARTY, party)
    position.post(on, TransactionKind.DISTRIBUTION, "Share of the surplus", (SURPLUS, cents), (own, -cents))
    paid = (own, cents), (TRUST, -cents)
    if party in position.payable:
        position.post(on, TransactionKind.PAYOUT, "Payment of the surplus share", *paid)
    else:
        # It waits as a share of a Payment Date does, so that clearing finds it.
        kept = (Subaccount(Account.WITHHELD, party, on), -cents), (clearing_of(on), cents)
        position.post(on, TransactionKind.WITHHOLDING, "Payment of the surplus share withheld", *paid, *kept)


def _promised(connection: sa.Connection, position: Position) -> int:
    """The shortfalls of issued invoices, and the rounding that the next ones will give back."""
    short = Counter({due: position.balance(Account.MARKET, due) for due in position.payment_dates()})
    if last := last_billing_with_invoices(connection):
        # Until its invoices are paid, that rounding is still their excess, and not in the surplus.
        due = find_invoices(connection, last.month)[-1].payment_date
        short[due] += max(0, -sum(last.rounding_shares.values()))
    return sum(max(0, cents) for cents in short.values())
