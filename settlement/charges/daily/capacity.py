"""Imbalance reserve and reliability capacity, which the Extended Day-Ahead Market buys a day ahead."""

from settlement.charges.charge import Charge, Family, Residue, priced
from settlement.charges.determinants.demand import HOURLY_DEMAND_AND_EXPORTS
from settlement.charges.determinants.tables import CAPACITY_AWARDS, CAPACITY_PRICES, HOURS
from settlement.charges.pools import shared
from settlement.tables.day import CAPACITY_PRODUCTS


def _charges(product: str) -> list[Charge]:
    payment = priced(
        f"capacity.{product}",
        CAPACITY_AWARDS.where(CAPACITY_AWARDS["product"].is_one_of(product)),
        "Current rules",
        "Pays for the award, at the product's price at the resource's node.",
        quantity=-CAPACITY_AWARDS["mw"],
        price=CAPACITY_PRICES["price"].at(),
        needs=[CAPACITY_AWARDS],
    )
    allocation = shared(
        f"capacity.{product}_allocation",
        HOURS,
        "Current rules",
        "Charges the hour's cost of the product.",
        pool=-payment.total(),
        weight=HOURLY_DEMAND_AND_EXPORTS,
        basis="demand and exports",
        needs=[CAPACITY_AWARDS],
        reading="The ISO first charges those who caused the need. We share all of it by demand and exports.",
    )
    return [payment, allocation]


FAMILY = Family(
    [charge for product in CAPACITY_PRODUCTS for charge in _charges(product)], residue=Residue.NONE
)
