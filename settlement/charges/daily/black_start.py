"""Black start (SABP Appendix G)."""

from settlement.charges.charge import Family, Residue, lump
from settlement.charges.checks import Check
from settlement.charges.determinants.demand import HOURLY_DEMAND
from settlement.charges.determinants.grids import RESOURCE_INTERVALS
from settlement.charges.determinants.instructions import IS_ORDERED, MWH
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.schedules import FINAL_SCHEDULE
from settlement.charges.determinants.tables import BLACK_START, HOURS, INSTRUCTIONS, PARTIES, RESOURCES
from settlement.charges.pools import shared
from settlement.charges.terms import Exists, Sum, by_era, c, greatest

_ENERGY = BLACK_START["mwh"]
_PAYEE = BLACK_START["party"].or_else(RESOURCES["party"])

_PAYMENT = lump(
    "black_start.payment",
    # A participant's unit may be paid to a party that the participant does not settle for.
    BLACK_START.where(Exists(PARTIES, party=_PAYEE)),
    -c(_ENERGY * BLACK_START["price"] + BLACK_START["startup_cost"]),
    "SABP G 2.3.1, G 2.3.2",
    "Pays for black start energy and the start-up.",
    keys={"party": _PAYEE},
    needs=[BLACK_START],
)
_ALLOCATION = shared(
    "black_start.allocation",
    HOURS,
    "SABP G 2.4.1, G 2.4.2",
    "Charges the hour's black start payments.",
    pool=-_PAYMENT.total(),
    weight=HOURLY_DEMAND,
    basis="demand",
    needs=[BLACK_START],
)

_METERED = Sum(METERED_ENERGY, RESOURCE_INTERVALS)
# The ISO does not pay for a zonal schedule, but it does for a nodal one.
_PAID_AS_ENERGY = by_era(
    zonal=greatest(_METERED - FINAL_SCHEDULE, Sum(greatest(0, MWH), INSTRUCTIONS, IS_ORDERED)), nodal=_METERED
)
_PAID_TWICE = Check(
    "paid_by_two_charges",
    BLACK_START,
    (_ENERGY > 0) & (_PAID_AS_ENERGY > 0),
    "{resource}, hour {hour}: its {energy} MWh of black start energy may be among the {paid} MWh "
    "that energy charges pay",
    energy=_ENERGY,
    paid=_PAID_AS_ENERGY,
)

FAMILY = Family([_PAYMENT, _ALLOCATION], [_PAID_TWICE], residue=Residue.NONE)
