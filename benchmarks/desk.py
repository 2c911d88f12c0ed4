"""The measures of a participant's commands, and of the demo."""

import csv
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks.markets import Setting
from benchmarks.pages import visit
from benchmarks.processes import Command, best_of, settlement
from benchmarks.table import Row
from settlement.core.rounding import c
from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.rules import Rules

_DAYS = "2026-03-01..2026-03-31"
_RESOURCES = _CONTRACTS = 50
_DEMO_SECONDS = 60
_PAGE_SECONDS = 1


def desk(setting: Setting) -> Iterator[Row]:
    """A participant's commands for a month of 50 resources, against `calculate` of the same days."""
    market, lines = _participant(setting, "participant")
    for detail, names in (("hour", ("status", "reconcile")), ("five minutes", ("bill", "findings", "pnl"))):
        _write_statement(lines, market / "statements/month.csv", by_interval=detail != "hour")
        what = f"of a month of {_RESOURCES} resources, stated by the {detail}"
        commands = {f"`{name}` {what}": settlement(name, market, _DAYS) for name in names}
        yield from _against_calculate(setting, market, commands, 1.5)


def journal(setting: Setting) -> Iterator[Row]:
    """The journal of a month of 50 resources and 50 contracts, against `calculate` of the same days."""
    market, lines = _participant(setting, "contracted")
    _write_statement(lines, market / "statements/month.csv", by_interval=False)
    _write_contracts(market / "reference")
    name = f"`journal` of a month of {_RESOURCES} resources and {_CONTRACTS} contracts"
    yield from _against_calculate(setting, market, {name: settlement("journal", market, _DAYS[:7])}, 2)


def _against_calculate(
    setting: Setting, market: Path, commands: Mapping[str, Command], most: float
) -> Iterator[Row]:
    """The target is for a first look, at which neither side has anything cached. A second is shown too."""
    compared = [settlement("calculate", market, _DAYS), *commands.values()]
    firsts, seconds = [], []
    for command in compared * setting.repeats:
        with TemporaryDirectory() as cache:
            firsts.append((cached := replace(command, cache=Path(cache))).run())
            seconds.append(cached.run())
    (floor, *costs), (floor_again, *costs_again) = (
        [best_of(runs[place :: len(compared)]) for place in range(len(compared))]
        for runs in (firsts, seconds)
    )
    for name, cost, again in zip(commands, costs, costs_again, strict=True):
        ratio = cost.seconds / floor.seconds
        result = f"{ratio:.2f}x. Asked again, {again.seconds:.2f} s against {floor_again.seconds:.2f} s"
        target = f"at most {most}x with nothing cached"
        yield Row(f"{name}, against `calculate`", "current", cost, floor, result, target, ratio <= most)


def desk_pages(setting: Setting) -> Iterator[Row]:
    """Each page of `settlement desk` for a month of 50 resources: a first visit, and one after it."""
    market, lines = _participant(setting, "desk-pages")
    _write_statement(lines, statement := market / "statements/month.csv", by_interval=False)
    with lines.open(newline="") as file:
        line = next(
            row for row in csv.DictReader(file) if row["resource"] and row["charge"] == "energy.day_ahead"
        )
    day, resource = line["day"], line["resource"]
    row = f"{day},T+9B,6011,{resource},{line['hour']},,"
    statement.write_text(statement.read_text().replace(row, f"{row}1", 1).replace(f"{row}1-", f"{row}-1"))
    key = f"resource={resource}&known_on=2026-04-15"
    addresses = {
        "the morning": f"?period=2026-03&{key}",
        "a finding": f"/finding?period=2026-03&code=6011&day={day}&party={line['party']}&{key}",
        "its explanation": f"/explain?period={day}&charge=6011&hour={line['hour']}&{key}",
        "the month": f"/month?month=2026-03&{key}",
        "a resource": f"/resource?month=2026-03&item={resource}&day=2&{key}",
        "files": "/files",
    }
    # `true` stands in for the browser.
    variables = os.environ | {"BROWSER": "true", "SETTLEMENT_CACHE": str(setting.scratch("desk-cache"))}
    command = [sys.executable, "-m", "settlement", "desk", str(market)]
    with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            desk = server.stdout.readline().split()[-1]
            with httpx.Client(timeout=300, trust_env=False) as client:
                for name, address in addresses.items():
                    first, again = (visit(client, desk + address) for _ in range(2))
                    result = f"at first {sum(first):.1f} s, with an answer at least every {max(first):.1f} s"
                    target, seconds = f"the page within {_PAGE_SECONDS} s", sum(again)
                    is_met = seconds <= _PAGE_SECONDS
                    yield Row(f"`desk`: {name}", "current", f"{seconds:.2f} s", "", result, target, is_met)
        finally:
            server.terminate()


def _participant(setting: Setting, name: str) -> tuple[Path, Path]:
    """A participant's market, and the file of its lines."""
    market, lines = setting.scratch(name), setting.scratch(f"{name}-lines.csv")
    settlement("sample", market, _DAYS, "--resources", _RESOURCES, "--parties", 1).run()
    parameters = market / "reference/parameters.csv"
    parameters.write_text(parameters.read_text().replace("scope,market", "scope,participant"))
    settlement("calculate", market, _DAYS, output=lines).run()
    return market, lines


def demo(setting: Setting) -> Iterator[Row]:
    """The whole demo, once."""
    cost = settlement("demo", setting.scratch("demo")).run()
    yield Row("`demo`", "its own", cost, target="under a minute", met=cost.seconds < _DEMO_SECONDS)


def _write_contracts(reference: Path) -> None:
    """Of each kind in turn, on a tenth of a plant each."""
    with (reference / "resources.csv").open(newline="") as file:
        plants = [each for each in csv.DictReader(file) if each["kind"] == "generator"]
    terms = [("fixed", "RT"), ("index", "DA"), ("swap", "FMM"), ("swap", "RT"), ("capacity", "DA")]
    rows = ["contract,party,counterparty,side,kind,price,resource,share,mw,index_node,index_market"]
    for number, plant, (kind, index) in zip(range(_CONTRACTS), cycle(plants), cycle(terms)):
        quantity = ",,25" if kind == "capacity" else f"{plant['resource']},0.1,"
        rows.append(f"C{number},{plant['party']},Seller,buy,{kind},35,{quantity},{plant['node']},{index}")
    (reference / "contracts.csv").write_text("\n".join([*rows, ""]))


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
