"""How a Payment Date's cash goes out: GMC first, then creditors pro rata, then any excess to the surplus."""

from collections.abc import Mapping
from datetime import date

from settlement.billing.books.ledger import Account, Subaccount, TransactionKind
from settlement.billing.payments.clearing.position import (
    SURPLUS,
    TRUST,
    Position,
    by_party,
    clearing_of,
    filled_in_order,
    invoices_named,
)
from settlement.core.rounding import split

# The payees that are no party, with what each is paid.
INSTITUTIONS: dict[str, tuple[str, str]] = {
    Account.GMC: ("ISO", "Grid Management Charge"),
    Account.FEES: ("ISO", "Fees"),
    Account.FERC: ("FERC", "Annual charges"),
    Account.ISO: ("ISO", "Charges passed through"),
    Account.OWN: ("Coordinator", "Own charges"),
}
# Paid before any creditor, and with the creditors.
FIRST, PRO_RATA = (Account.GMC, Account.ISO), (Account.FEES, Account.FERC, Account.OWN)
_SURPLUS_SHARE = "the surplus share"


def pay_out(position: Position, due: date, day: date) -> None:
    _fund(position, due, day)
    for account in FIRST:
        _pay_institution(position, account, due, day, _cash(position, due))
    _release(position, due, day)
    _share(position, due, day)
    if excess := min(_cash(position, due), max(0, -position.balance(Account.MARKET, due))):
        transfer(position, due, day, -excess, f"Excess of {due} to the Surplus Account")


def _fund(position: Position, due: date, day: date) -> None:
    """Credits that no debtor pays for: those of the ISO and FERC, and what the market's invoices miss by."""
    for account, (_, what) in INSTITUTIONS.items():
        if (cents := position.balance(Account(account), due)) > 0:
            postings = (clearing_of(due), cents), (Subaccount(account, payment_date=due), -cents)
            position.post(day, TransactionKind.FUNDING, f"{what} credited back, due {due}", *postings)
    if (cents := min(position.balance(Account.MARKET, due), position.held(SURPLUS, day))) > 0:
        transfer(position, due, day, cents, f"Shortfall of {due} from the Surplus Account")


def _release(position: Position, due: date, day: date) -> None:
    """Pays what was withheld from the creditors whose bank details have come."""
    for party, own in by_party(position.withheld(due)).items():
        if party in position.payable:
            recoverable = by_party(position.recoverable()).get(party, {})
            _pay_party(position, due, day, sum(own.values()), own, recoverable, "Withheld payment")


def _share(position: Position, due: date, day: date) -> None:
    if not _cash(position, due):
        return
    claims, recoverable = by_party(position.claims(due)), by_party(position.recoverable())
    # The first part of a key keeps a party from being taken for an account of the same name.
    owed: dict[tuple[str, ...], int] = {("", party): sum(own.values()) for party, own in claims.items()}
    owed |= {(account, ""): -position.balance(account, due) for account in PRO_RATA}
    shares = split(min(_cash(position, due), sum(owed.values())), owed)
    for (account, party), cents in sorted(shares.items()):
        if account:
            _pay_institution(position, Account(account), due, day, cents)
        elif cents:
            words = "Payment" if cents == owed["", party] else "Part payment"
            _pay_party(position, due, day, cents, claims[party], recoverable.get(party, {}), words)


def _pay_party(
    position: Position,
    due: date,
    day: date,
    cents: int,
    claims: Mapping[Subaccount, int],
    recoverable: Mapping[Subaccount, int],
    words: str,
) -> None:
    """Pays a creditor its share, less any set-off. Without bank details the share is kept for it."""
    cash = cents - _set_off(position, due, day, cents, claims, recoverable)
    if not (paid := filled_in_order(cash, {item: -position.amount(item) for item in claims})):
        return
    words = f"{words} of {invoices_named(paid, _SURPLUS_SHARE)}"
    if paid[0][0].party in position.payable:
        position.post(day, TransactionKind.PAYOUT, words, *paid, (clearing_of(due), -cash))
    else:
        kept = ((item._replace(account=Account.WITHHELD), -part) for item, part in paid)
        position.post(day, TransactionKind.WITHHOLDING, f"{words} withheld", *paid, *kept)


def _set_off(
    position: Position,
    due: date,
    day: date,
    cents: int,
    claims: Mapping[Subaccount, int],
    recoverable: Mapping[Subaccount, int],
) -> int:
    """Keeps back from a creditor's share what it holds of recalled payments, and returns the cents."""
    recovered = filled_in_order(cents, recoverable)
    total = sum(part for _, part in recovered)
    if met := filled_in_order(total, claims):
        postings = [*met, (clearing_of(due), -total)]
        for item, part in recovered:
            postings += (item, -part), (clearing_of(item.payment_date), part)
        words = f"Recalled payment set off against {invoices_named(met, _SURPLUS_SHARE)}"
        position.post(day, TransactionKind.SET_OFF, words, *postings)
    return total


def _pay_institution(position: Position, account: Account, due: date, day: date, most: int) -> None:
    if cents := min(most, -position.balance(account, due)):
        postings = (Subaccount(account, payment_date=due), cents), (clearing_of(due), -cents)
        position.post(day, TransactionKind.PAYOUT, f"{INSTITUTIONS[account][1]} due {due}", *postings)


def transfer(position: Position, due: date, day: date, cents: int, words: str) -> None:
    """From the Surplus Account to the Clearing Account, or back."""
    market = Subaccount(Account.MARKET, payment_date=due)
    postings = (SURPLUS, cents), (market, -cents), (clearing_of(due), cents), (TRUST, -cents)
    position.post(day, TransactionKind.TRANSFER, words, *postings)


def _cash(position: Position, due: date) -> int:
    return max(0, position.funds(due))
