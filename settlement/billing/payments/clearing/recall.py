"""Takes back what was paid out of a receipt that has since been reversed."""

from collections.abc import Mapping
from datetime import date

from settlement.billing.books.ledger import Account, Subaccount, TransactionKind
from settlement.billing.payments.clearing.creditors import FIRST, INSTITUTIONS, PRO_RATA, transfer
from settlement.billing.payments.clearing.position import (
    SURPLUS,
    Position,
    by_party,
    clearing_of,
    filled_in_order,
    invoices_named,
)
from settlement.core.rounding import split


def recall(position: Position, due: date, day: date, invoiced: Mapping[Subaccount, int]) -> None:
    """Undoes a Payment Date's payments, last first, until they no longer exceed what came in for it.

    `invoiced` is what that date's invoices booked. The surplus, the ISO and FERC pay back at once. A party
    keeps the cash for now: its claim reopens, and the same amount becomes recoverable from it.
    """
    paid = {item: position.amount(item) - cents for item, cents in invoiced.items() if cents < 0}
    excess = paid.get(Subaccount(Account.MARKET, payment_date=due), 0)
    if (cents := min(-position.funds(due), excess, position.held(SURPLUS, day))) > 0:
        transfer(position, due, day, cents, f"Excess of {due} back from the Surplus Account")

    parties = by_party({item: cents for item, cents in sorted(paid.items(), key=str) if item.party})
    weights: dict[tuple[str, ...], int] = {("", party): sum(own.values()) for party, own in parties.items()}
    for account in PRO_RATA:
        weights[account, ""] = paid.get(Subaccount(account, payment_date=due), 0)
    shares = split(min(-position.funds(due), sum(weights.values())), weights)
    for (name, party), cents in sorted(shares.items()):
        if name:
            _pay_back(position, Account(name), due, day, cents)
        else:
            _recall_share(position, party, due, day, cents, parties[party])
    for account in FIRST:
        cents = paid.get(Subaccount(account, payment_date=due), 0)
        _pay_back(position, account, due, day, min(-position.funds(due), cents))


def _recall_share(
    position: Position, party: str, due: date, day: date, cents: int, paid: Mapping[Subaccount, int]
) -> None:
    """Reopens a creditor's claims: first by what is withheld for it, which never left the account."""
    withheld = {item: -position.amount(item._replace(account=Account.WITHHELD)) for item in paid}
    if undone := filled_in_order(cents, withheld):
        position.post(
            day,
            TransactionKind.WITHHOLDING,
            f"Withheld payment of {invoices_named(undone)} taken back",
            *((item._replace(account=Account.WITHHELD), part) for item, part in undone),
            *((item, -part) for item, part in undone),
        )
    cents -= sum(part for _, part in undone)
    if reopened := filled_in_order(cents, {item: own - withheld[item] for item, own in paid.items()}):
        position.post(
            day,
            TransactionKind.RECALL,
            f"Payment of {invoices_named(reopened)} recalled",
            (Subaccount(Account.RECOVERABLE, party, due), cents),
            *((item, -part) for item, part in reopened),
        )


def _pay_back(position: Position, account: Account, due: date, day: date, cents: int) -> None:
    if cents > 0:
        postings = (clearing_of(due), cents), (Subaccount(account, payment_date=due), -cents)
        position.post(
            day, TransactionKind.FUNDING, f"{INSTITUTIONS[account][1]} due {due}, recalled", *postings
        )
