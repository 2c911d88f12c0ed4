"""The transmission loss obligation (SABP D 2.7). Before October 2004, losses are part of the shortfall."""

from settlement.charges.charge import Family, priced
from settlement.charges.determinants.grids import RESOURCE_INTERVALS
from settlement.charges.determinants.instructions import LOSS_ENERGY
from settlement.charges.determinants.losses import TRANSMISSION_LOSSES
from settlement.charges.determinants.phase1b import RESOURCE_PRICE
from settlement.charges.determinants.tables import INSTRUCTIONS, LOSS_FACTORS

OBLIGATION = priced(
    "losses.obligation",
    RESOURCE_INTERVALS,
    "SABP D 2.7",
    "A resource pays for the losses that it did not supply itself.",
    quantity=TRANSMISSION_LOSSES - LOSS_ENERGY,
    price=RESOURCE_PRICE,
    needs=[LOSS_FACTORS, INSTRUCTIONS],
)

FAMILY = Family([OBLIGATION])
