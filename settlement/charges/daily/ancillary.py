"""Ancillary service capacity."""

from settlement.charges.charge import Charge, Family, Residue, priced
from settlement.charges.checks import Check
from settlement.charges.determinants.demand import HOURLY_DEMAND
from settlement.charges.determinants.services import NET_OBLIGATION, REGIONAL_PRICE
from settlement.charges.determinants.tables import ALLOCATIONS, AWARDS, HOURS, OBLIGATIONS, SERVICE_PRICES
from settlement.charges.pools import shared
from settlement.charges.terms import Distinct, Exists, Rows, Term, by_rules, by_scope, q, when
from settlement.core.errors import Effect
from settlement.tables.day import SERVICES
from settlement.tariff.rules import Rules

_SECTION = "SABP 3.1(c); Appendix I"
_READING = (
    "The protocol and the sample invoice name these charges, but their appendix is not in the text. "
    "Capacity is paid its clearing price, and the cost is shared by net obligation, or with none by demand."
)
_OBLIGED = Distinct("as_obligations", "hour service", OBLIGATIONS)


def _awards(service: str, market: str) -> Rows:
    return AWARDS.where(AWARDS["service"].is_one_of(service) & AWARDS["market"].is_one_of(market))


def _zonal_payment(service: str, market: str) -> Charge:
    return priced(
        f"ancillary.{service}_{market.lower()}",
        _awards(service, market),
        _SECTION,
        "Pays for capacity sold, and charges for a buy-back.",
        quantity=-AWARDS["mw"],
        price=SERVICE_PRICES["price"].at(),
        keys={"interval": None},
        rules=Rules.OF_2010,
        needs=[AWARDS],
        reading=_READING,
    )


def _regional_payments(service: str) -> list[Charge]:
    return [
        priced(
            f"ancillary.{service}_da",
            _awards(service, "DA"),
            "Current rules",
            "Pays for capacity sold a day ahead.",
            quantity=-AWARDS["mw"],
            price=REGIONAL_PRICE,
            keys={"interval": None},
            rules=Rules.CURRENT,
            needs=[AWARDS],
        ),
        priced(
            f"ancillary.{service}_rt",
            _awards(service, "FMM"),
            "Current rules",
            "Pays for a quarter hour of capacity, sold on top of the day-ahead award.",
            quantity=-q(AWARDS["mw"], 4),
            price=REGIONAL_PRICE,
            needs=[AWARDS],
        ),
    ]


def _guessed(service: str) -> Check:
    name = f"ancillary.{service}_allocation"
    return Check(
        "a_share_that_may_not_be_yours",
        ALLOCATIONS,
        ALLOCATIONS["charge"].is_one_of(name)
        & ALLOCATIONS["basis"].is_missing()
        & ~Exists(_OBLIGED, service=service),
        "{charge}, hour {hour}: with no obligation and no `basis`, it is taken to be shared by demand",
        effect=Effect.STAND_IN,
    )


_REGIONAL = {service: _regional_payments(service) for service in SERVICES if service != "replacement"}
CURRENT_PAYMENTS = [charge for charges in _REGIONAL.values() for charge in charges]


def _charges(service: str) -> list[Charge]:
    name = f"ancillary.{service}_allocation"
    zonal = [_zonal_payment(service, "DA"), _zonal_payment(service, "HA")]
    regional = _REGIONAL.get(service, [])
    pool = -(zonal[0].total() + zonal[1].total())
    if regional:
        pool = by_rules(of_2010=pool, current=-(regional[0].total() + regional[1].total()))
    found = when(Exists(_OBLIGED, service=service), "net obligation", "demand")
    # A participant with no obligation of its own cannot tell whether others have one.
    published = ALLOCATIONS["basis"].at(charge=name, location=None, interval=None)
    basis = Term(
        f"{service}_basis",
        HOURS,
        by_scope(market=found, participant=published.or_else(found)),
        _SECTION,
        "What the hour's cost is shared by.",
    )
    allocation = shared(
        name,
        HOURS,
        _SECTION,
        "Charges the hour's cost of the service.",
        pool=pool,
        weight=when(basis.is_one_of("demand"), HOURLY_DEMAND, NET_OBLIGATION.at(service=service)),
        basis=basis,
        needs=[AWARDS],
        reading=_READING,
    )
    return [*zonal, *regional, allocation]


FAMILY = Family(
    [charge for service in SERVICES for charge in _charges(service)],
    [_guessed(service) for service in SERVICES],
    residue=Residue.NONE,
)
