"""What each party owes in ancillary services, and their prices by region."""

from settlement.charges.determinants.tables import AWARDS, OBLIGATIONS, SERVICE_PRICES, SERVICE_REGIONS
from settlement.charges.terms import Distinct, Key, Sum, Term, greatest, when
from settlement.tariff.regions import SYSTEM_REGION

SELF_PROVIDED_MW = AWARDS["self_provided_mw"].or_else(0)

SELF_PROVISION = Term(
    "self_provision",
    OBLIGATIONS,
    Sum(SELF_PROVIDED_MW, AWARDS),
    "SABP 3.1(c)",
    "What the party's resources provide for it, over both markets.",
)
NET_OBLIGATION = Term(
    "net_obligation",
    OBLIGATIONS,
    greatest(0, OBLIGATIONS["mw"] - SELF_PROVISION),
    "SABP 3.1(c)",
    "The obligation that the ISO buys for.",
)

# Resources of one zone and kind have one price, so it is worked out once for them all.
_PRICED = Distinct("priced awards", "zone kind market hour service interval", AWARDS)
_REGIONS = _PRICED.join("regions that hold the resource", SERVICE_REGIONS)
_GIVEN_PRICE = SERVICE_PRICES["price"].at(zone=Key("region"))
_REGION_PRICE = Term(
    "region_price",
    _REGIONS,
    when(Key("region").is_one_of(SYSTEM_REGION), _GIVEN_PRICE, _GIVEN_PRICE.or_else(0)),
    "Current rules",
    f"One region's price. {SYSTEM_REGION} must have one, and any other without one counts as 0.",
)
REGIONAL_PRICE = Term(
    "regional_price",
    _PRICED,
    Sum(_REGION_PRICE, _REGIONS),
    "Current rules",
    "The sum of the prices of the regions that hold a resource. An intertie is only in those named _EXP.",
)
