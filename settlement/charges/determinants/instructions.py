"""Instructed energy by type. Positive means more supply to the grid."""

from settlement.charges.determinants.grids import RESOURCE_INTERVALS
from settlement.charges.determinants.tables import INSTRUCTIONS
from settlement.charges.terms import Expression, Rows, Some, Sum, Term, c
from settlement.tables.day import ECONOMIC_TYPES

MWH = INSTRUCTIONS["mwh"]
BID_PRICE = INSTRUCTIONS["price"]
TYPE = INSTRUCTIONS["type"]
# Energy that the ISO asked for and settles, in merit order or out of it.
IS_ORDERED = TYPE.is_one_of(*ECONOMIC_TYPES, "ADJ", "OOS")


def energy_of(*types: str) -> Expression:
    return Sum(MWH, INSTRUCTIONS, TYPE.is_one_of(*types))


def paid_as_bid(instruction_type: str) -> Expression:
    return -c(Sum(MWH * BID_PRICE, INSTRUCTIONS, TYPE.is_one_of(instruction_type)))


def having(rows: Rows, *types: str) -> Rows:
    return rows.where(Some(INSTRUCTIONS, TYPE.is_one_of(*types)))


def _energy(name: str, section: str, description: str, *types: str) -> Term:
    return Term(name, RESOURCE_INTERVALS, energy_of(*types), section, description)


ALL_INSTRUCTIONS = Term(
    "all_instructions", RESOURCE_INTERVALS, Sum(MWH, INSTRUCTIONS), "SABP D 2.1.2", "Energy of every type."
)
ECONOMIC_ENERGY = _energy(
    "economic_energy", "SABP D 2.1.2", "Energy dispatched in merit order.", *ECONOMIC_TYPES
)
LOSS_ENERGY = _energy("loss_energy", "SABP D 2.7", "Energy that a resource supplies for its losses.", "LOSS")
