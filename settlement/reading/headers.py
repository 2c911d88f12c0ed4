"""What a header says beside its column's name: a unit, a time zone, or the sign of amounts."""

import re
from collections.abc import Iterable, Sequence
from datetime import tzinfo

from settlement.reading.formats.cells import squashed
from settlement.reading.values.times import ZONE, zone_named
from settlement.tables.schema import Column, Kind

_UNIT = re.compile(r"(?P<per>/ *|per[ _]+|(?<![a-z]))(?P<unit>[kmg]?w)[ -]?(?P<hours>h(?:r?s?))?(?![a-z])")
_PREFIXES = {"kilo": "k", "mega": "m", "giga": "g", "": ""}
_IN_WORDS = re.compile(r"(kilo|mega|giga|(?<![a-z]))[ _-]?watts?(?:[ _-]?(h)(?:ou)?rs?)?")
# Reactive and apparent energy, which a meter's export has beside the energy that is settled.
_NOT_REAL = re.compile(r"(?<![a-z])[km]va(r?h|r)?(?![a-z])")
_ZONE = re.compile(rf"(?<![a-z])(?:{ZONE})(?![a-z])|(?:UTC|GMT)$", re.IGNORECASE)
# Such as `(CET)`, `Eastern` or `Europe/London`.
_OTHER_ZONE = re.compile(
    r"[(\[][A-Z]{1,3}T[)\]]|(?<![A-Za-z])(?i:[ECM]T|CES?T|BST|eastern|central|mountain|(europe|asia|america)/)"
    r"(?:(?<=/)|(?![A-Za-z]))"
)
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
_SIGN_WORD = re.compile(r"dr|db|cr|dbit|crdt|withdrawal|\w{0,12}(debit|credit)")


def unit_in(header: str) -> str | None:
    """Such as `kwh` for `Output (kWh)`, and `/mwh` for `Price $/MWh`. None unless it names just one."""
    units = {
        "/" * bool(m["per"]) + m["unit"] + "h" * bool(m["hours"]) for m in _UNIT.finditer(_spaced(header))
    }
    return units.pop() if len(units) == 1 else None


def _spaced(header: str) -> str:
    """In lower case, with each unit as its symbol and apart from the words around it."""
    header = re.sub(r"(?<=[a-z])(?=kW|MW|GW)", " ", header).lower()
    header = _IN_WORDS.sub(lambda unit: f" {_PREFIXES[unit[1]]}w{unit[2] or ''}", header)
    return re.sub(r"[kmg]wh(?:rs?|s)?(?![a-z])|[kmg]wh", r" \g<0> ", header)


def contradicts(header: str, column: Column, others: Sequence[str]) -> bool:
    """Whether the header's unit, or its end of a period, is not the column's.

    `others` are the names of its table's columns.
    """
    if column.name in _EDGES:
        return edge_in(header) not in (None, column.name)
    said, ours = unit_in(header), unit_in(column.name)
    if ours and _NOT_REAL.search(header.lower()):
        return True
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


def names_other_zone(header: str) -> bool:
    """Whether it names a zone that `zone_in` does not know, so that its times are not Pacific."""
    return _OTHER_ZONE.search(_ZONE.sub("", header.replace("_", " "))) is not None


def edge_in(header: str) -> str | None:
    """`interval_start` or `interval_end`, for a header such as `Interval Ending (PST)`."""
    words = re.sub(r"[\W_]+|local", "", _ZONE.sub("", header.replace("_", " ")).lower())
    return next((name for name, form in _EDGES.items() if form.fullmatch(words)), None)


def says_sign(header: str, cells: Iterable[str]) -> bool:
    """Whether a column tells debits from credits: by its header, as `DR CR Ind`, or by its cells."""
    words = set(map(squashed, cells)) - {"deposit"}
    return bool(
        _SIGN.fullmatch(squashed(header))
        or words == {"c", "d"}
        or (words and all(map(_SIGN_WORD.fullmatch, words)))
    )
