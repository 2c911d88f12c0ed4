"""The Uninstructed Deviation Penalty (SABP D 2.8)."""

from settlement.charges.charge import Family, priced
from settlement.charges.determinants.grids import RESOURCE_INTERVALS, hours_and_intervals
from settlement.charges.determinants.phase1b import UNINSTRUCTED_ENERGY, tolerance_band
from settlement.charges.determinants.resources import IS_SUPPLY, PARTICIPATING, PMAX
from settlement.charges.determinants.tables import RESOURCES
from settlement.charges.determinants.zonal_prices import ZONAL_PRICE
from settlement.charges.terms import Distinct, Key, Parameter, Sum, Term, greatest, p, when

_SECTION = "SABP D 2.8"

_IS_LIABLE = Term(
    "is_liable",
    RESOURCES,
    IS_SUPPLY & PARTICIPATING & ~RESOURCES["udp_exempt"],
    _SECTION,
    "A participating generator or import that is not exempt.",
    reading="The text does not say who is liable. Participating generators and imports are, and loads and "
    "exports are not. A load-following MSS has a band in a section that we lack, so it must be "
    "marked `udp_exempt`.",
)
_UNIT = RESOURCES["udp_group"].or_else(Key("resource"))
_UNITS = Distinct("penalty units", "party unit zone", RESOURCES.where(_IS_LIABLE).giving(unit=_UNIT))
_UNITS.in_line_order = True
_, _ROWS = hours_and_intervals("penalty unit", _UNITS)

_BAND = Term(
    "penalty_band",
    _UNITS,
    tolerance_band(Sum(PMAX, RESOURCES, _IS_LIABLE, unit=_UNIT)),
    _SECTION,
    "The Tolerance Band of a resource, or of a group as one.",
)
_DEVIATION = Term(
    "unit_deviation",
    _ROWS,
    Sum(UNINSTRUCTED_ENERGY, RESOURCE_INTERVALS, _IS_LIABLE, unit=_UNIT),
    _SECTION,
    "The uninstructed energy of a resource, or of a group as one.",
)
_BEYOND_THE_BAND = Term(
    "beyond_the_band",
    _ROWS,
    greatest(0, abs(_DEVIATION) - _BAND),
    _SECTION,
    "The deviation that can be penalised.",
    reading="The billable quantity is the part beyond the band, not the whole deviation.",
)

FAMILY = Family(
    [
        priced(
            "penalty.deviation",
            _ROWS,
            _SECTION,
            "Charges deviation beyond the band. It is advisory unless `udp_assessed` is true.",
            quantity=when((_BEYOND_THE_BAND > 0) & (ZONAL_PRICE > 0), _BEYOND_THE_BAND),
            price=when(_DEVIATION > 0, ZONAL_PRICE, p(Parameter("udp_shortfall_share") * ZONAL_PRICE)),
            keys={"resource": Key("unit")},
            billed=Parameter("udp_assessed"),
        )
    ]
)
