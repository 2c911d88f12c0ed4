"""A market's own charges on a day's volume, one for each row of `fees`."""

from functools import cache

from settlement.charges.charge import Charge, Family, Residue, priced
from settlement.charges.determinants.demand import (
    DEMAND,
    DEMAND_AND_EXPORTS,
    EXPORTS,
    METERED_FLOW,
    METERED_SUPPLY,
)
from settlement.charges.determinants.tables import FEES, PARTIES
from settlement.charges.terms import Expression, when
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import FEE

_VOLUMES = {
    "demand": DEMAND,
    "demand_exports": DEMAND_AND_EXPORTS,
    "exports": EXPORTS,
    "supply": METERED_SUPPLY,
}


@cache
def fee_charge(fee: str) -> Charge:
    basis = FEES["basis"].at(fee=fee)
    volume: Expression = METERED_FLOW
    for name, term in reversed(_VOLUMES.items()):
        volume = when(basis.is_one_of(name), term, volume)
    return priced(
        f"{FEE}.{fee}",
        PARTIES,
        "The market's `fees`",
        "Charges the day's volume of the fee's basis.",
        quantity=volume,
        price=FEES["rate"].at(fee=fee),
    )


def _fees_of(snapshot: Snapshot) -> list[Charge]:
    return [fee_charge(fee) for fee in sorted(set(snapshot.table("fees")["fee"]))]


FAMILY = Family([], own_charges=_fees_of, residue=Residue.REVENUE)
