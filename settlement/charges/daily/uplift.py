"""Payments beyond the market price, and who bears them (SABP D 2.6 and D 2.9)."""

from settlement.charges.charge import Family, Residue, lump
from settlement.charges.daily import cost_recovery, excess_cost, predispatch
from settlement.charges.determinants.demand import DEMAND_AND_EXPORTS
from settlement.charges.determinants.grids import RESOURCE_INTERVALS, WHOLE
from settlement.charges.determinants.instructions import energy_of
from settlement.charges.determinants.meter import IS_ESTIMATE, METERED_ENERGY
from settlement.charges.determinants.phase1b import PERFORMS
from settlement.charges.determinants.tables import MIN_LOAD_COSTS, RESOURCES
from settlement.charges.pools import shared
from settlement.charges.terms import Term, q, when
from settlement.tables.day import ECONOMIC_TYPES

_RUNS_ON_INSTRUCTION = Term(
    "runs_on_instruction",
    RESOURCE_INTERVALS,
    (energy_of(*ECONOMIC_TYPES, "OOS", "ADJ") > 0)
    & (q(RESOURCES["pmin_mw"].or_else(0), 6) < METERED_ENERGY)
    & ~IS_ESTIMATE,
    "SABP D 2.6.1",
    "Whether the meter shows a unit above its minimum while it is instructed up.",
)
_MIN_LOAD = lump(
    "uplift.min_load",
    MIN_LOAD_COSTS,
    when(PERFORMS | _RUNS_ON_INSTRUCTION, -MIN_LOAD_COSTS["cost"]),
    "SABP D 2.9",
    "Pays a must-offer unit's minimum load cost.",
    needs=[MIN_LOAD_COSTS],
)
_MIN_LOAD_ALLOCATION = shared(
    "uplift.min_load_allocation",
    WHOLE,
    "SABP D 2.9",
    "Charges the day's minimum load costs.",
    pool=-_MIN_LOAD.total(),
    weight=DEMAND_AND_EXPORTS,
    basis="demand and exports",
    needs=[MIN_LOAD_COSTS],
    reading="The section that allocates them is not in the text, so the day's demand and exports bear them.",
)

FAMILY = Family(
    [predispatch.UPLIFT, *excess_cost.CHARGES, *cost_recovery.CHARGES, _MIN_LOAD, _MIN_LOAD_ALLOCATION],
    residue=Residue.NONE,
)
