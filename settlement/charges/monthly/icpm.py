"""The Interim Capacity Procurement Mechanism (Appendix F, Schedule 6)."""

from settlement.charges.charge import lump
from settlement.charges.checks import Check
from settlement.charges.determinants.grids import DAYS_IN_MONTH, WHOLE
from settlement.charges.determinants.tables import ICPM, ICPM_FACTORS, PARTIES, TENURES
from settlement.charges.monthly.volumes import DEMAND
from settlement.charges.pools import shared
from settlement.charges.terms import Distinct, Exists, Parameter, Split, Sum, Term, by_scope, c, floor

_SECTION = "Appendix F, Schedule 6"
_HOLDERS = Distinct("holders of designated resources", "party resource", TENURES.where(Exists(ICPM)))

_FACTOR = Term(
    "availability_factor",
    ICPM,
    ICPM_FACTORS["factor"].at(availability_pct=floor(ICPM["availability_pct"])),
    _SECTION,
    "From the Availability Factor Table.",
    reading="The table has whole percents only, so availability is rounded down.",
)
_CAPACITY_PAYMENT = Term(
    "capacity_payment",
    ICPM,
    -c(ICPM["mw"] * 1000 * ICPM["price_kw_year"].or_else(Parameter("icpm_price_kw_year")) * _FACTOR, 12),
    _SECTION,
    "A resource's payment for the month.",
)
_DAYS_HELD = Term(
    "days_held",
    _HOLDERS,
    Sum(TENURES["days"], TENURES),
    _SECTION,
    "The days on which a party held the resource.",
)
_ALL_DAYS = Term(
    "all_days_held",
    ICPM,
    Sum(_DAYS_HELD, _HOLDERS),
    _SECTION,
    "The days on which any party held the resource.",
)
_MONTHLY_DEMAND = Term("monthly_demand", PARTIES, DEMAND.total(), _SECTION, "A party's demand in the month.")

_PAYMENT = lump(
    "icpm.payment",
    _HOLDERS,
    Split(_CAPACITY_PAYMENT, _DAYS_HELD, _ALL_DAYS),
    _SECTION,
    "Pays for designated capacity. If the resource changes hands, its parties share by their days.",
    needs=[ICPM],
    reading="The schedule is from the nodal tariff, but is applied in every era to a month that has `icpm`.",
)
CHARGES = [
    _PAYMENT,
    shared(
        "icpm.allocation",
        WHOLE,
        _SECTION,
        "Charges the month's capacity payments.",
        pool=-_PAYMENT.total(),
        weight=_MONTHLY_DEMAND,
        basis="demand",
        needs=[ICPM],
        reading="The section that allocates them is not in the text, so the month's demand bears them.",
    ),
]
HELD_IN_PART = Check(
    "a_payment_that_others_may_share",
    ICPM,
    by_scope(market=False, participant=_ALL_DAYS < DAYS_IN_MONTH),
    "{resource} is in `resources` for {days} days only; list its other party too, if it has one, "
    "or the whole ICPM payment is taken as yours",
    days=_ALL_DAYS,
)
