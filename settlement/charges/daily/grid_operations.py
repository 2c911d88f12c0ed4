"""Redispatch for congestion inside a zone."""

from settlement.charges.charge import Family, Residue, lump
from settlement.charges.determinants.demand import DEMAND_AND_EXPORTS_THERE
from settlement.charges.determinants.grids import RESOURCE_HOURS
from settlement.charges.determinants.instructions import having, paid_as_bid
from settlement.charges.determinants.tables import INSTRUCTIONS
from settlement.charges.pools import located, shared
from settlement.charges.terms import Key

_SECTION = "SABP 3.1; Appendix I"

_REDISPATCH = lump(
    "grid_operations.redispatch",
    having(RESOURCE_HOURS, "ADJ"),
    paid_as_bid("ADJ"),
    _SECTION,
    "Energy redispatched for intra-zonal congestion, as bid. More supply is paid.",
    needs=[INSTRUCTIONS],
    reading="Its appendix is not in the text, so this follows the definition of the Grid Operations Charge.",
)
_ALLOCATION = shared(
    "grid_operations.allocation",
    located(_REDISPATCH.rows, "zone", "hour"),
    _SECTION,
    "Charges a zone the net cost of its redispatch, or refunds the gain.",
    pool=-_REDISPATCH.total(location=Key("zone")),
    weight=DEMAND_AND_EXPORTS_THERE,
    basis="demand and exports in the zone",
    needs=[INSTRUCTIONS],
    reading="SABP 3.1(b) has this charge accrue monthly, and gives no formula. It is shared hour by hour, "
    "so that those who used the zone while it was congested bear it.",
)

FAMILY = Family([_REDISPATCH, _ALLOCATION], residue=Residue.NONE)
