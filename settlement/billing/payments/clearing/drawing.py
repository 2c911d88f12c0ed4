"""Drawing a party's security to meet its default (SABP 6.7)."""

from datetime import date

import sqlalchemy as sa

from settlement.billing.books.ledger import Account, Subaccount, Transaction, TransactionKind
from settlement.billing.books.parties import refuse_unknown_party
from settlement.billing.payments import records as book
from settlement.billing.payments.clearing.plan import (
    Plan,
    clear_day,
    refuse_unless_cleared,
    withheld_payments,
)
from settlement.billing.payments.clearing.position import UNAPPLIED, Position
from settlement.billing.payments.dates import refuse_before
from settlement.billing.payments.registers import payable_parties
from settlement.billing.payments.security import (
    DRAWABLE,
    Draw,
    described,
    draw_reference,
    find_draws,
    security_held,
)
from settlement.core.errors import Problem, SettlementError
from settlement.core.rounding import dollars, money


def plan_draw(connection: sa.Connection, party: str, asked_cents: int | None, on: date) -> Plan:
    """Draws cash, then letters of credit, and shares the money out as a late receipt.

    With no amount it draws all that is overdue, as far as the security reaches. The same request on the
    same day is a repeat, and draws nothing more.
    """
    refuse_unknown_party(connection, party)
    earlier = [draw for day, draw, _ in find_draws(connection) if (day, draw.party) == (on, party)]
    repeated = any(draw.asked_cents == asked_cents for draw in earlier)
    if repeated and asked_cents is not None:
        return Plan()
    refuse_before(on, book.last_money_moved(connection), "a draw")
    refuse_unless_cleared(connection, on)
    position = Position.read(connection, payable_parties(connection, on))
    debts = (debt for due in position.payable_dates(on) for debt in position.debts(due).items())
    overdue = sum(cents for item, cents in debts if item.party == party)
    held = security_held(connection, on).items()
    drawable = {
        row: cents for kind in DRAWABLE for row, cents in held if (row.party, row.kind) == (party, kind)
    }
    if repeated and not (overdue and any(drawable.values())):
        return Plan()
    left = _amount_to_draw(party, asked_cents, overdue, sum(drawable.values()), on)
    for row, cents in drawable.items():
        if part := min(left, cents):
            left -= part
            postings = (UNAPPLIED, part), (Subaccount(Account.PARTY, party), -part)
            words, source = f"Security drawn: {described(row)}", Draw.of(row, asked_cents).to_json()
            reference = draw_reference(party, on, len(earlier) + len(position.new) + 1)
            position.add(Transaction(on, TransactionKind.SECURITY_DRAW, words, postings, reference, source))
    drawn = [
        Problem("security_drawn", f"{each.description}. If it is dishonoured, reverse {each.reference}")
        for each in position.new
    ]
    clear_day(connection, position, on, book.due_invoices(connection))
    return Plan(position, warnings=(*drawn, *withheld_payments(connection, position, on)))


def _amount_to_draw(party: str, asked: int | None, overdue: int, drawable: int, on: date) -> int:
    if not overdue:
        raise SettlementError(f"{party} is not in default on {on}, so its security cannot be drawn")
    if not drawable:
        raise SettlementError(f"{party} has no cash or letter of credit left to draw on {on}")
    most = min(overdue, drawable)
    if asked is not None and not 0 < asked <= most:
        raise SettlementError(
            f"{party} is overdue by {money(dollars(overdue))} and has {money(dollars(drawable))} that can be "
            f"drawn: draw from $0.01 to {money(dollars(most))}"
        )
    return asked or most
