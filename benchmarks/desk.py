"""The measures of a participant's commands, and of the demo."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from benchmarks.markets import Setting
from benchmarks.processes import settlement, side_by_side
from benchmarks.table import Row
from settlement.core.rounding import c
from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.rules import Rules

_DAYS = "2026-03-01..2026-03-31"
_RESOURCES = 50
_MOST_RATIO = 1.5
_MOST_SECONDS = 15
_DEMO_SECONDS = 60


def desk(setting: Setting) -> Iterator[Row]:
    """A participant's commands for a month of 50 resources, against `calculate` of the same days."""
    market, lines = setting.scratch("participant"), setting.scratch("lines.csv")
    settlement("sample", market, _DAYS, "--resources", _RESOURCES, "--parties", 1).run()
    parameters = market / "reference/parameters.csv"
    parameters.write_text(parameters.read_text().replace("scope,market", "scope,participant"))
    calculate = settlement("calculate", market, _DAYS, output=lines)
    calculate.run()
    for detail, names in (("hour", ("status", "reconcile")), ("five minutes", ("bill", "findings", "pnl"))):
        _write_statement(lines, market / "statements/month.csv", by_interval=detail != "hour")
        commands = [calculate, *(settlement(name, market, _DAYS) for name in names)]
        # So that the statement is in the cache, as it is after a morning's first command.
        commands[1].run()
        floor, *costs = side_by_side(commands, setting.repeats)
        for name, cost in zip(names, costs, strict=True):
            ratio = cost.seconds / floor.seconds
            yield Row(
                f"`{name}` of a month of {_RESOURCES} resources, stated by the {detail}, against `calculate`",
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


def _write_statement(lines: Path, statement: Path, *, by_interval: bool) -> None:
    """Our own lines as the ISO's statement, with an uplift.

    By interval, it also has the fifteen-minute market by five minutes, and ramping moved into 6470.
    """
    codes = {name: charge.code for name, charge in CATALOGUES[Rules.CURRENT].items()}
    totals: dict[tuple[object, ...], Decimal] = defaultdict(Decimal)
    with lines.open(newline="") as file:
        for line in csv.DictReader(file):
            code, amount = codes.get(line["charge"], line["charge"]), Decimal(line["amount"])
            parts: list[tuple[str, object, Decimal]] = [(code, line["interval"] * by_interval, amount)]
            if by_interval and code == "6460":
                parts = [(code, int(line["interval"]) * 3 - back, c(amount / 3)) for back in range(3)]
            elif by_interval and code == "6475" and line["interval"] in ("1", "12"):
                parts = [("6470", line["interval"], amount)]
            for its_code, interval, part in parts:
                totals[line["day"], "T+9B", its_code, line["resource"], line["hour"], interval] += part
            totals[line["day"], "T+9B", "6636", "", "", ""] = Decimal(2500)
    statement.parent.mkdir(exist_ok=True)
    with statement.open("w", newline="") as file:
        header = ("day", "version", "code", "resource", "hour", "interval", "amount")
        csv.writer(file).writerows([header, *((*key, amount) for key, amount in totals.items())])
