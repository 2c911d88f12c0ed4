"""The charge that brings a day to zero (SABP 3.1.1)."""

from functools import reduce
from operator import add

from settlement.charges.charge import Family, Residue
from settlement.charges.daily import FAMILIES
from settlement.charges.determinants.demand import DEMAND_AND_EXPORTS
from settlement.charges.determinants.grids import WHOLE
from settlement.charges.pools import shared, stray_allocations
from settlement.charges.terms import Expression, Term, by_rules
from settlement.charges.totals import Billed
from settlement.tariff.catalogue import daily_families
from settlement.tariff.rules import Rules

RESIDUES = {
    name: Term(
        f"{name}_residue",
        WHOLE,
        Billed(f"billed {name} lines", family),
        "SABP 3.1.1",
        "What the family collected beyond what it paid.",
    )
    for name, family in FAMILIES.items()
    if family.residue is not Residue.REVENUE
}


def _residue(rules: Rules) -> Expression:
    terms: list[Expression] = [RESIDUES[name] for name in daily_families(rules) if name in RESIDUES]
    return reduce(add, terms)


NEUTRALITY = shared(
    "neutrality",
    WHOLE,
    "SABP 3.1.1",
    "Charges what the day's other lines leave the ISO short, or returns what they leave over. "
    "The GMC and fees are the ISO's revenue, and do not count.",
    pool=by_rules(of_2010=-_residue(Rules.OF_2010), current=-_residue(Rules.CURRENT)),
    weight=DEMAND_AND_EXPORTS,
    basis="demand and exports",
)
CHARGES = [*(charge for family in FAMILIES.values() for charge in family.charges), NEUTRALITY]
FAMILY = Family([NEUTRALITY], [stray_allocations(CHARGES)])
EVERY_FAMILY = [*FAMILIES.values(), FAMILY]
