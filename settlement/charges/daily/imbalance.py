"""Imbalance energy in the zonal eras (SABP Appendix D)."""

from settlement.charges.charge import Charge, Family, lump, priced
from settlement.charges.checks import Check
from settlement.charges.daily import predispatch, unaccounted
from settlement.charges.determinants.beep import INTERVAL_PRICE, NET_SHORTFALL
from settlement.charges.determinants.grids import PARTY_ZONE_INTERVALS, RESOURCE_INTERVALS
from settlement.charges.determinants.instructions import (
    ECONOMIC_ENERGY,
    LOSS_ENERGY,
    energy_of,
    having,
    paid_as_bid,
)
from settlement.charges.determinants.losses import TRANSMISSION_LOSSES
from settlement.charges.determinants.phase1b import (
    BOUNDED_PRICE,
    FIRST_PRICE,
    HAS_OPPOSITE_INSTRUCTIONS,
    RESOURCE_PRICE,
    SECOND_PRICE,
    TIER_1_ENERGY,
    UNINSTRUCTED_ENERGY,
)
from settlement.charges.determinants.schedules import MISSING_NEIGHBOURS
from settlement.charges.determinants.tables import INSTRUCTIONS
from settlement.charges.determinants.zonal_prices import ZONAL_PRICE
from settlement.charges.terms import Expression, Key, Term, c
from settlement.tables.day import ECONOMIC_TYPES
from settlement.tariff.eras import BEEP, PHASE_1B

_BEEP = [
    priced(
        "imbalance.uninstructed",
        PARTY_ZONE_INTERVALS,
        "SABP D 2.1.1 (2002)",
        "A party pays for its net shortfall in a zone, and is paid for a surplus.",
        quantity=NET_SHORTFALL,
        price=INTERVAL_PRICE,
        keys={"location": Key("zone")},
    ),
    priced(
        "imbalance.instructed",
        having(RESOURCE_INTERVALS, *ECONOMIC_TYPES),
        "SABP D 2.1.2 (2002)",
        "Energy dispatched in merit order. More supply is paid.",
        quantity=-ECONOMIC_ENERGY,
        price=INTERVAL_PRICE,
        era=BEEP,
        needs=[INSTRUCTIONS],
        reading="The generator formula lacks the minus that the text and the other two formulas have.",
    ),
    lump(
        "imbalance.residual",
        having(RESOURCE_INTERVALS, "RIE"),
        paid_as_bid("RIE"),
        "SABP D 2.1.2 (2002)",
        "Residual energy, at the price of the interval of the instruction behind it. More supply is paid.",
        needs=[INSTRUCTIONS],
    ),
]


def _instructed(name: str, description: str, *types: str, reading: str | None = None) -> Charge:
    return priced(
        name,
        having(RESOURCE_INTERVALS, *types),
        "SABP D 2.1.2",
        f"{description} More supply is paid.",
        quantity=-energy_of(*types),
        price=RESOURCE_PRICE,
        era=PHASE_1B,
        needs=[INSTRUCTIONS],
        reading=reading,
    )


def _uninstructed(name: str, description: str, energy: Expression, price: Term) -> Charge:
    text = f"{description} More supply is paid."
    return priced(name, RESOURCE_INTERVALS, "SABP D 2.1.1", text, quantity=-energy, price=price)


_INSTRUCTED_TYPES = (*ECONOMIC_TYPES, "RIE", "RERATE", "ML")
_PHASE_1B = [
    _uninstructed(
        "imbalance.uninstructed_tier1",
        "Deviation that undoes an instruction, at the resource's price.",
        TIER_1_ENERGY,
        RESOURCE_PRICE,
    ),
    _uninstructed(
        "imbalance.uninstructed_tier2",
        "All other deviation, at the zonal price.",
        UNINSTRUCTED_ENERGY - TIER_1_ENERGY,
        ZONAL_PRICE,
    ),
    _instructed(
        "imbalance.instructed",
        "Energy dispatched in merit order, with residual, rerate and minimum load energy.",
        *_INSTRUCTED_TYPES,
    ),
    _instructed(
        "imbalance.ramping_deviation",
        "Energy from ramping at other than the standard rate.",
        "RED",
        reading="It is printed without the minus, which would charge for energy that was delivered.",
    ),
    _instructed(
        "imbalance.regulation",
        "Energy delivered under regulation.",
        "REG",
        reading="The text names this energy but gives it no price, so it gets the resource's.",
    ),
    predispatch.ENERGY,
]

_OUT_OF_STACK = lump(
    "imbalance.out_of_stack",
    having(RESOURCE_INTERVALS, "OOS"),
    paid_as_bid("OOS"),
    "SABP D 2.1.2",
    "Energy ordered out of stack or out of market. More supply is paid.",
    needs=[INSTRUCTIONS],
    reading="The text gives no formula, so each instruction is paid at its own price.",
)

_AT_RESOURCE_PRICE = (
    TIER_1_ENERGY + energy_of(*_INSTRUCTED_TYPES, "RED", "REG") + LOSS_ENERGY - TRANSMISSION_LOSSES
)
_STRAY_PRICE = Check(
    "resource_price_outside_its_dispatch_prices",
    RESOURCE_INTERVALS.where(HAS_OPPOSITE_INSTRUCTIONS),
    RESOURCE_PRICE.differs_from(BOUNDED_PRICE),
    "{resource}, hour {hour}, interval {interval}: instructions that nearly cancel give a price of {price} "
    "from {first} and {second}, with ${stake:,.2f} at stake; `bound_resource_price` holds it between them",
    price=RESOURCE_PRICE,
    first=FIRST_PRICE,
    second=SECOND_PRICE,
    stake=c(abs(_AT_RESOURCE_PRICE * (RESOURCE_PRICE - BOUNDED_PRICE))),
)

FAMILY = Family(
    [*_BEEP, *_PHASE_1B, _OUT_OF_STACK, unaccounted.CHARGE],
    [*MISSING_NEIGHBOURS, _STRAY_PRICE, unaccounted.NO_DEMAND],
)
