"""Tables made from the calendar, the tariff's own data, and the dates on reference data."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

import polars as pl

from settlement.core.clock import clock_hour_ending, hours_in, is_peak
from settlement.core.index import sorted_by
from settlement.tables import TABLES
from settlement.tables.snapshot import Snapshot
from settlement.tariff.crr_hours import is_crr_peak
from settlement.tariff.datafiles import read_csv
from settlement.tariff.regions import ZONES, regions_of
from settlement.tariff.transition import tac_area_share

_ACCESS_TABLES = ("transmission_owners", "low_voltage_projects")
_PERIODS = {True: "peak", False: "off_peak"}


def _clock(snapshot: Snapshot) -> pl.DataFrame:
    hours = [
        (day, hour, clock_hour_ending(day, hour))
        for day in snapshot.period.days
        for hour in range(1, hours_in(day) + 1)
    ]
    rows = [
        (day, hour, ending, number, _PERIODS[is_peak(day, hour)], _PERIODS[is_crr_peak(day, hour)])
        for number, (day, hour, ending) in enumerate(hours, 1)
    ]
    schema = {"day": pl.Date, "hour": pl.Int32, "hour_ending": pl.Int32, "hour_of_month": pl.Int32}
    return pl.DataFrame(
        rows, {**schema, "time_of_use": pl.Categorical, "crr_period": pl.Categorical}, orient="row"
    )


def _latest(table: str, key: str, *order: str) -> Callable[[Snapshot], pl.DataFrame]:
    """Keeps the last dated row of each id, by which a month's lines go."""

    def rows(snapshot: Snapshot) -> pl.DataFrame:
        dated = snapshot.table(table)
        if dated[key].n_unique() < dated.height:
            dated = dated.sort("valid_from").unique(key, keep="last")
        return sorted_by(dated, [*order, key])

    return rows


def _with_days(table: str) -> Callable[[Snapshot], pl.DataFrame]:
    """Each dated row with the number of the period's days on which it is in force."""
    days = (pl.col("valid_to") - pl.col("valid_from")).dt.total_days() + 1
    return lambda snapshot: snapshot.table(table).with_columns(days=days)


def _area_share(snapshot: Snapshot, day: date) -> Decimal:
    if snapshot.table("transmission_owners").is_empty():
        return Decimal(0)
    return tac_area_share(day, snapshot.parameters.get("tac_transition_date", date))


def _first_days(snapshot: Snapshot) -> list[date]:
    """The first day of each access period: wherever a revenue requirement or the transition year changes."""
    changes = {snapshot.period.first}
    for name in _ACCESS_TABLES:
        rows = snapshot.table(name)
        changes |= {*rows["valid_from"], *(last + timedelta(days=1) for last in rows["valid_to"])}
    return [
        day
        for day in snapshot.period.days
        if day in changes or _area_share(snapshot, day) != _area_share(snapshot, day - timedelta(days=1))
    ]


def _access_periods(snapshot: Snapshot) -> pl.DataFrame:
    days = _first_days(snapshot)
    shares = pl.Series([str(_area_share(snapshot, day)) for day in days]).cast(pl.Decimal(38, 1))
    return pl.DataFrame({"day": days, "tac_area_share": shares})


def _in_each_period(table: str) -> Callable[[Snapshot], pl.DataFrame]:
    def rows(snapshot: Snapshot) -> pl.DataFrame:
        pairs = _access_periods(snapshot).select("day").join(snapshot.table(table), how="cross")
        return pairs.filter(pl.col("day").is_between("valid_from", "valid_to"))

    return rows


def _calendar(snapshot: Snapshot) -> pl.DataFrame:
    first_days = _first_days(snapshot)
    rows = [
        (day, day.day, max(first for first in first_days if first <= day)) for day in snapshot.period.days
    ]
    return pl.DataFrame(rows, ["day", "day_of_month", "access_period"], orient="row")


def _icpm_availability(_: Snapshot) -> pl.DataFrame:
    rows = pl.DataFrame(read_csv("icpm_availability.csv"))
    return rows.cast({"availability_pct": pl.Int32, "factor": pl.Decimal(38, 3)})


@cache
def _service_regions() -> pl.DataFrame:
    rows = [
        (zone, kind, region)
        for zone in ZONES
        for kind in TABLES["resources"].column("kind").choices
        for region in regions_of(zone, intertie=kind in ("import", "export"))
    ]
    return pl.DataFrame(rows, dict.fromkeys(("zone", "kind", "region"), pl.Categorical), orient="row")


DERIVED: dict[str, Callable[[Snapshot], pl.DataFrame]] = {
    "clock": _clock,
    "calendar": _calendar,
    "parties": _latest("parties", "party"),
    "resources": _latest("resources", "resource", "party"),
    "crrs": _latest("crrs", "crr", "party"),
    "pass_through": lambda snapshot: snapshot.table("pass_through").cast({"code": pl.Categorical}),
    "service_regions": lambda _: _service_regions(),
    "roles": lambda snapshot: snapshot.table("parties"),
    "tenures": _with_days("resources"),
    "contract_terms": _with_days("contracts"),
    "access_periods": _access_periods,
    "icpm_availability": _icpm_availability,
    **{name: _in_each_period(name) for name in _ACCESS_TABLES},
}
