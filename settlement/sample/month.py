"""The tables of a month's own folder."""

from collections.abc import Callable
from datetime import date

from settlement.core.period import Period
from settlement.sample.fleet import UTILITIES, ZONES, Fleet
from settlement.sample.forward import Forward
from settlement.sample.frames import Tables, listed
from settlement.sample.numbers import Dice
from settlement.tariff.eras import NODAL, era_of


def month_tables(fleet: Fleet, month: Period, forward_markets: Callable[[Fleet, date], Forward]) -> Tables:
    dice, first, last = fleet.dice.of(month), fleet.parties[0], fleet.parties[-1]
    scheduled = [fleet.by_zone(forward_markets(fleet, day).final * fleet.loads) for day in month.days]
    loads = [sum(int(day[zone].sum()) for day in scheduled) for zone in (0, 1)]
    tables = {
        "gross_load": listed("party owner mwh", zip(UTILITIES, UTILITIES, loads, strict=True)),
        "other_load": listed("party mwh", [(first, sum(loads) // 200)]),
        "long_term_voltage": listed(
            "party zone amount", [(first, ZONES[0], dice.one("voltage", 1_500_000, 4_000_000))]
        ),
        "refunds": listed(
            "party reason amount", [(last, "refund ordered by FERC", -dice.one("refund", 100_000, 900_000))]
        ),
        "gmc_adjustments": listed(
            "party reason amount", [(last, "prior month's volumes", dice.one("adjustment", 5_000, 90_000))]
        ),
    }
    return tables | (_nodal_tables(fleet, dice) if era_of(month.first) is NODAL else {})


def _nodal_tables(fleet: Fleet, dice: Dice) -> Tables:
    """For the fees and capacity payments of the 2010 tariff."""
    first, steam = fleet.parties[0], fleet.first("STEAM")
    return {
        "icpm": listed(
            "resource mw availability_pct",
            [
                (unit, int(fleet.size_kw[steam][0]) // 4, dice.one("icpm", 90, 100))
                for unit in fleet.named(steam)
            ],
        ),
        "station_power": listed("party applications meter_shifts", [(first, 1, dice.one("shifts", 1, 6))]),
        "pir_exports": listed(
            "resource export_share", [(unit, 2500) for unit in fleet.named(fleet.first("WIND"))]
        ),
        "pir_costs": listed(
            "charge_code amount", [(code, dice.one(code, 200_000, 900_000)) for code in ("6486", "1487")]
        ),
        "other_schedules": listed("party count", [(first, dice.one("other schedules", 20, 200))]),
    }
