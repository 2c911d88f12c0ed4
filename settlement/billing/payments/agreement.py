"""What `verify` asks of the listings: that `defaults`, `balances` and `credit` tell one story."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

import sqlalchemy as sa

from settlement.billing.payments.accounts import ageing, find_defaults, party_balances
from settlement.billing.payments.credit import cover_of
from settlement.billing.payments.exposure import unpaid_by_party
from settlement.core.rounding import cents, dollars, money


def listing_faults(connection: sa.Connection, on: date = date.max) -> Iterator[str]:
    """One sentence for each party and figure on which a listing differs from `balances`."""
    outstanding: Counter[str] = Counter()
    for each in find_defaults(connection, on):
        outstanding[each.invoice.party] += each.outstanding_cents
    aged = {party: cents(amount) for party, amount in ageing(connection, on)["party", "overdue"].rows()}
    prepaid = {party: own["prepayments"] for party, own in cover_of(connection, on).items()}
    balances = party_balances(connection, on)
    for column, listing, other in (
        ("overdue", "defaults", outstanding),
        ("overdue", "ageing", aged),
        ("balance", "credit", unpaid_by_party(connection, on)),
        ("prepayments", "credit", prepaid),
    ):
        own = {party: cents(amount) for party, amount in balances["party", column].rows()}
        for party in sorted({*own, *other}):
            if own.get(party, 0) != other.get(party, 0):
                shown, differing = (money(dollars(each.get(party, 0))) for each in (own, other))
                yield f"`balances` gives {party} {shown} as {column}, and `{listing}` gives {differing}"
