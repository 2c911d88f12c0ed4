"""How a Payment Date's cash goes out: GMC first, then creditors pro rata, then any excess to the surplus."""

from datetime import date

from settlement.books.ledger import Account, Subaccount, TransactionKind
from settlement.core.rounding import split
from settlement.payments.clearing.position import (
    SURPLUS,
    TRUST,
    Position,
    by_party,
    filled_in_order,
    invoices_named,
)

# The payees that are no party, with what each is paid.
INSTITUTIONS: dict[str, tuple[str, str]] = {
    Account.GMC: ("ISO", "Grid Management Charge"),
    Account.FEES: ("ISO", "Fees"),
    Account.FERC: ("FERC", "Annual charges"),
}


def pay_out(position: Position, due: date, day: date) -> None:
    _fund(position, due, day)
    _pay_institution(position, Account.GMC, due, day, _cash(position, due))
    _share(position, due, day)
    if excess := min(_cash(position, due), max(0, -position.balance(Account.MARKET, due))):
        _transfer(position, due, day, -excess, f"Excess of {due} to the Surplus Account")


def _fund(position: Position, due: date, day: date) -> None:
    """Credits that no debtor pays for: those of the ISO and FERC, and what the market's invoices miss by."""
    for account, (_, what) in INSTITUTIONS.items():
        if (cents := position.balance(Account(account), due)) > 0:
            postings = (_clearing(due), cents), (Subaccount(account, payment_date=due), -cents)
            position.post(day, TransactionKind.FUNDING, f"{what} credited back, due {due}", *postings)
    if (cents := min(position.balance(Account.MARKET, due), position.held(SURPLUS, day))) > 0:
        _transfer(position, due, day, cents, f"Shortfall of {due} from the Surplus Account")


def _share(position: Position, due: date, day: date) -> None:
    claims = by_party(position.claims(due))
    # The first part of a key keeps a party from being taken for an account of the same name.
    owed: dict[tuple[str, ...], int] = {("", party): sum(own.values()) for party, own in claims.items()}
    owed |= {(account, ""): -position.balance(account, due) for account in (Account.FEES, Account.FERC)}
    shares = split(min(_cash(position, due), sum(owed.values())), owed)
    for (account, party), cents in sorted(shares.items()):
        if account:
            _pay_institution(position, Account(account), due, day, cents)
        elif paid := filled_in_order(cents, claims[party]):
            words = f"{'Payment' if cents == owed['', party] else 'Part payment'} of {invoices_named(paid)}"
            position.post(day, TransactionKind.PAYOUT, words, *paid, (_clearing(due), -cents))


def _pay_institution(position: Position, account: Account, due: date, day: date, most: int) -> None:
    if cents := min(most, -position.balance(account, due)):
        postings = (Subaccount(account, payment_date=due), cents), (_clearing(due), -cents)
        position.post(day, TransactionKind.PAYOUT, f"{INSTITUTIONS[account][1]} due {due}", *postings)


def _transfer(position: Position, due: date, day: date, cents: int, words: str) -> None:
    """From the Surplus Account to the Clearing Account, or back."""
    market = Subaccount(Account.MARKET, payment_date=due)
    postings = (SURPLUS, cents), (market, -cents), (_clearing(due), cents), (TRUST, -cents)
    position.post(day, TransactionKind.TRANSFER, words, *postings)


def _cash(position: Position, due: date) -> int:
    return position.balance(Account.CLEARING, due)


def _clearing(due: date) -> Subaccount:
    return Subaccount(Account.CLEARING, payment_date=due)
