"""The measures of a participant's commands, and of the demo."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from benchmarks.markets import Setting
from benchmarks.processes import settlement, side_by_side
from benchmarks.table import Row
from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.rules import Rules

_DAYS = "2026-03-01..2026-03-31"
_RESOURCES = 50
_MOST_RATIO = 1.5
_MOST_SECONDS = 15
_DEMO_SECONDS = 60


def desk(setting: Setting) -> Iterator[Row]:
    """`status`, `reconcile` and `pnl` for a month of 50 resources, against `calculate` of the same days."""
    market, lines = setting.scratch("participant"), setting.scratch("lines.csv")
    settlement("sample", market, _DAYS, "--rules", "current", "--resources", _RESOURCES, "--parties", 1).run()
    parameters = market / "reference/parameters.csv"
    parameters.write_text(parameters.read_text().replace("scope,market", "scope,participant"))
    calculate = settlement("calculate", market, _DAYS, output=lines)
    calculate.run()
    _write_statement(lines, market / "statements/month.csv")
    names = ("status", "reconcile", "pnl")
    commands = [calculate, *(settlement(name, market, _DAYS) for name in names)]
    floor, *costs = side_by_side(commands, setting.repeats)
    for name, cost in zip(names, costs, strict=True):
        ratio = cost.seconds / floor.seconds
        yield Row(
            f"`{name}` of a month of {_RESOURCES} resources against `calculate`",
            "current",
            cost,
            floor,
            f"{ratio:.2f}x",
            f"at most {_MOST_RATIO}x, and under {_MOST_SECONDS} s",
            ratio <= _MOST_RATIO and cost.seconds < _MOST_SECONDS,
        )


def demo(setting: Setting) -> Iterator[Row]:
    """The whole demo, once."""
    cost = settlement("demo", setting.scratch("demo")).run()
    yield Row("`demo`", "its own", cost, target="under a minute", met=cost.seconds < _DEMO_SECONDS)


def _write_statement(lines: Path, statement: Path) -> None:
    """Our own lines as the ISO's statement, by code, resource and hour."""
    codes = {name: charge.code for name, charge in CATALOGUES[Rules.CURRENT].items()}
    totals: dict[tuple[str, ...], Decimal] = defaultdict(Decimal)
    with lines.open(newline="") as file:
        for line in csv.DictReader(file):
            code = codes.get(line["charge"], line["charge"])
            totals[line["day"], "T+9B", line["party"], code, line["resource"], line["hour"]] += Decimal(
                line["amount"]
            )
    statement.parent.mkdir()
    with statement.open("w", newline="") as file:
        header = ("day", "version", "party", "code", "resource", "hour", "amount")
        csv.writer(file).writerows([header, *((*key, amount) for key, amount in totals.items())])
