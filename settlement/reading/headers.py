"""What a header says beside its column's name: a unit, a time zone, or the sign of amounts."""

import re
from collections.abc import Sequence
from datetime import tzinfo

from settlement.reading.values.times import ZONE, zone_named
from settlement.tables.schema import Column, Kind

_UNIT = re.compile(r"(?P<per>/ *|per[ _]+|(?<![a-z]))(?P<unit>[kmg]?w)[ -]?(?P<hours>h(?:r?s?))?(?![a-z])")
_ZONE = re.compile(rf"(?<![a-z])(?:{ZONE})(?![a-z])|(?:UTC|GMT)$", re.IGNORECASE)
_EDGES = {
    "interval_start": re.compile(
        r"(interval|period)?(start|starting|begin|beginning)(date)?(time|timestamp)?"
    ),
    "interval_end": re.compile(r"(interval|period)?(end|ending)((date)?time|timestamp)?"),
}
# The words of a header that holds a row's energy and no other quantity, such as a limit or a part of it.
_ENERGY_WORDS = {
    *("energy", "power", "output", "generation", "quantity", "volume", "value"),
    *("net", "meter", "metered", "actual", "scheduled", "in"),
}
_SIGN = re.compile(
    r"(amount)?((debit|credit|dr|cr|cdt|dbt)(or)?s?|dc|cd){1,2}(amount|ind|indicator|flag|code|mark|type)?"
)
SIGN_WORDS = {"debit", "credit", "dr", "cr", "dbit", "crdt"}


def unit_in(header: str) -> str | None:
    """Such as `kwh` for `Output (kWh)`, and `/mwh` for `Price $/MWh`. None unless it names just one."""
    units = {
        "/" * bool(m["per"]) + m["unit"] + "h" * bool(m["hours"]) for m in _UNIT.finditer(_spaced(header))
    }
    return units.pop() if len(units) == 1 else None


def _spaced(header: str) -> str:
    return re.sub(r"(?<=[a-z])(?=kW|MW|GW)", " ", header).lower()


def contradicts(header: str, column: Column, others: Sequence[str]) -> bool:
    """Whether the header's unit is not the column's. `others` are the names of its table's columns."""
    said, ours = unit_in(header), unit_in(column.name)
    if column.kind is Kind.PRICE:
        return said in ("/kwh", "/wh")
    if said is None or ours is None:
        return False
    # People write MW for an hour's MWh, which only a table that takes both can hold against them.
    return said != ours and (said[0] != ours[0] or "kwh" in others)


def is_energy(header: str) -> bool:
    words = re.findall(r"[a-z]+", _UNIT.sub(" ", _spaced(header)))
    return unit_in(header) is not None and set(words) <= _ENERGY_WORDS


def zone_in(header: str) -> tzinfo | None:
    """The zone of `Start (UTC-08:00)` or `INTERVAL_END_GMT`. None unless the header names just one."""
    zones = {zone_named(name) for name in _ZONE.findall(header.replace("_", " "))}
    return zones.pop() if len(zones) == 1 else None


def edge_in(header: str) -> str | None:
    """`interval_start` or `interval_end`, for a header such as `Interval Ending (PST)`."""
    words = re.sub(r"[\W_]+|local", "", _ZONE.sub("", header.replace("_", " ")).lower())
    return next((name for name, form in _EDGES.items() if form.fullmatch(words)), None)


def says_sign(header: str) -> bool:
    """Whether the column tells debits from credits, as `Debit/Credit` and `DR CR Ind` do."""
    return _SIGN.fullmatch(re.sub(r"[\W_]+", "", header.lower())) is not None
