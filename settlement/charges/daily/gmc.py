"""The daily parts of the Grid Management Charge under the current rules."""

from functools import reduce
from operator import add

from settlement.charges.charge import Charge, Family, Residue, priced
from settlement.charges.daily import ancillary, crr, energy
from settlement.charges.determinants.demand import METERED_FLOW
from settlement.charges.determinants.tables import CRRS, PARTIES, VIRTUAL_AWARDS
from settlement.charges.determinants.trades import TRADE_COUNT
from settlement.charges.gmc_rates import has_rate
from settlement.charges.terms import Expression, Parameter, Sum, Term


def _gmc(name: str, description: str, volume: Expression) -> Charge:
    return priced(
        name,
        PARTIES,
        "Current rules",
        description,
        quantity=volume,
        price=Parameter(name),
        only_if=has_rate(name),
    )


def _unsigned(name: str, description: str, *charges: Charge) -> Term:
    volume = reduce(add, (Sum(abs(charge.quantities), charge.rows) for charge in charges))
    return Term(name, PARTIES, volume, "Current rules", description)


_ENERGY = _unsigned(
    "awarded_energy",
    "A party's day-ahead, fifteen-minute and instructed energy, with no netting.",
    energy.DAY_AHEAD,
    energy.FIFTEEN_MINUTE,
    energy.INSTRUCTED,
)
_CAPACITY = _unsigned(
    "awarded_capacity",
    "The ancillary service capacity that a party is paid for.",
    *ancillary.CURRENT_PAYMENTS,
)

FAMILY = Family(
    [
        _gmc(
            "gmc.market_services",
            "Charges every award of energy, ancillary services and virtual energy, with no netting.",
            _ENERGY + _CAPACITY + Sum(VIRTUAL_AWARDS["mwh"], VIRTUAL_AWARDS),
        ),
        _gmc("gmc.system_operations", "Charges metered energy, in either direction.", METERED_FLOW),
        _gmc(
            "gmc.crr_services",
            "Charges each CRR's megawatts in each hour of its period.",
            Sum(CRRS["mw"], crr.HOURLY.rows),
        ),
        _gmc(
            "gmc.trade_fee", "Charges the seller and the buyer of each trade that is not zero.", TRADE_COUNT
        ),
    ],
    residue=Residue.REVENUE,
)
