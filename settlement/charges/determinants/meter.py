"""Metered energy in each settlement interval, from meter rows of any length, or its stand-in."""

from settlement.charges.determinants.grids import INTERVAL, RESOURCE_HOURS, RESOURCE_INTERVALS
from settlement.charges.determinants.instructions import ALL_INSTRUCTIONS
from settlement.charges.determinants.resources import IS_INTERTIE, PARTICIPATING, SIGN
from settlement.charges.determinants.schedules import SCHEDULED_ENERGY
from settlement.charges.determinants.tables import METER
from settlement.charges.terms import Distinct, Fact, Key, Some, Sum, Term, by_era, ceiling, spread, when

_MINUTES = Key("minutes")
_INTERVAL_MINUTES = Fact("interval_minutes", lambda evaluation: evaluation.era.interval_minutes)

_IS_SHORT = _MINUTES <= _INTERVAL_MINUTES
_INTERVAL_OF_ROW = when(
    _MINUTES.equals(_INTERVAL_MINUTES), INTERVAL, ceiling(INTERVAL * _MINUTES, _INTERVAL_MINUTES)
)

_LONG_ROWS = METER.where(_MINUTES > _INTERVAL_MINUTES)
_LONG_SPANS = Distinct("long meter spans", "resource hour minutes span", _LONG_ROWS.giving(span=INTERVAL))
_LONG_VALUE = Term(
    "long_meter_value",
    _LONG_SPANS,
    Sum(METER["mwh"], _LONG_ROWS, span=INTERVAL),
    "SABP 3.1",
    "A meter value for longer than a settlement interval, with its flow types added.",
)
_LENGTH = ceiling(_MINUTES, _INTERVAL_MINUTES)
_PARTS = _LONG_SPANS.repeat("parts of long meter values", "part", _LENGTH)
_INTERVAL_OF_PART = (Key("span") - 1) * _LENGTH + Key("part")
_PART = Term(
    "part_of_long_meter_value",
    _PARTS,
    spread(_LONG_VALUE, _LENGTH, Key("part")),
    "SABP 3.1",
    "One settlement interval's part of a longer meter value.",
)

_IS_METERED = Term(
    "is_metered",
    RESOURCE_INTERVALS,
    Some(METER, _IS_SHORT, interval=_INTERVAL_OF_ROW) | Some(_PARTS, interval=_INTERVAL_OF_PART),
    "SABP 3.1",
    "Whether a meter row covers the interval.",
)
_IS_MARKED = Key("quality").equals("E")
_LONG_VALUE_IS_MARKED = Term(
    "long_meter_value_is_marked",
    _LONG_SPANS,
    Some(_LONG_ROWS, _IS_MARKED, span=INTERVAL),
    "SABP 3.1",
    "Whether a longer meter value has the quality E.",
)
IS_MARKED_AS_ESTIMATE = Term(
    "is_marked_as_estimate",
    RESOURCE_INTERVALS,
    Some(METER, _IS_SHORT & _IS_MARKED, interval=_INTERVAL_OF_ROW)
    | Some(_PARTS, _LONG_VALUE_IS_MARKED, interval=_INTERVAL_OF_PART),
    "SABP 3.1",
    "Whether a meter row of the quality E covers the interval.",
)
IS_ESTIMATE = Term(
    "is_estimate",
    RESOURCE_INTERVALS,
    (~_IS_METERED & ~IS_INTERTIE) | IS_MARKED_AS_ESTIMATE,
    "SABP 3.1",
    "Meter data marked as estimated, or a generator or load with none. "
    "An intertie needs none: its schedule is deemed delivered.",
)
_METER_VALUE = Term(
    "meter_value",
    RESOURCE_INTERVALS,
    Sum(METER["mwh"], METER, _IS_SHORT, interval=_INTERVAL_OF_ROW)
    + Sum(_PART, _PARTS, interval=_INTERVAL_OF_PART),
    "SABP 3.1",
    "What the meter read in the interval.",
)
_INTERVAL_ENERGY = Term(
    "interval_energy",
    RESOURCE_INTERVALS,
    when(
        _IS_METERED,
        _METER_VALUE,
        by_era(zonal=SCHEDULED_ENERGY + SIGN * ALL_INSTRUCTIONS, nodal=SCHEDULED_ENERGY),
    ),
    "SABP 3.1, D 3.19, D 3.23",
    "The meter value, or with none, what was scheduled and instructed.",
    estimated=IS_ESTIMATE,
)
_HOURLY_ENERGY = Term(
    "hourly_energy",
    RESOURCE_HOURS,
    Sum(_INTERVAL_ENERGY, RESOURCE_INTERVALS),
    "SABP D 2.1.1",
    "The hour's energy, estimates included.",
)
METERED_ENERGY = Term(
    "metered_energy",
    RESOURCE_INTERVALS,
    by_era(
        beep=when(PARTICIPATING | IS_INTERTIE, _INTERVAL_ENERGY, spread(_HOURLY_ENERGY, 6, INTERVAL)),
        phase1b=_INTERVAL_ENERGY,
        nodal=_INTERVAL_ENERGY,
    ),
    "SABP D 2.1.1",
    "The energy that is settled, in the resource's own direction. "
    "Before October 2004, a generator or load that does not participate is settled by the hour.",
)
