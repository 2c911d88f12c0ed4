"""The measures of `outdated` and of a coordinator's week, which need few resources."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.markets import DAYS, Setting
from benchmarks.processes import Cost, best_of, in_all, settlement, side_by_side
from benchmarks.table import Row

_STAGE = ("--stage", "preliminary")
_MONTH = DAYS["nodal"][:7]
_WEEK, _INVOICE_DAY = "2026-03-06..2026-03-12", "2026-03-25"


def outdated(setting: Setting) -> Iterator[Row]:
    """`outdated` over ten unchanged months, against one. The market grows month by month."""
    resources = min(setting.resources, 100)
    small = replace(setting, parties=min(setting.parties, 10))
    market, one, ten = map(setting.scratch, ("market", "one", "ten"))
    for number in range(1, 11):
        month = f"{_MONTH[:4]}-{number:02}"
        small.sample(market, month, resources)
        settlement("run", market, month, *_STAGE, home=ten).run()
        if number == 1:
            shutil.copytree(ten, one)
    # It exits 1 if it finds anything, which would fail the measure.
    long, short = side_by_side([settlement("outdated", home=home) for home in (ten, one)], setting.repeats)
    ratio, measure = long.seconds / short.seconds, "`outdated` over ten unchanged months, against one"
    yield Row(
        measure, f"nodal, {resources} resources", long, short, f"{ratio:.2f}x", "at most 2x", ratio <= 2
    )


def coordinator(setting: Setting) -> Iterator[Row]:
    """A coordinator's week with five-minute statements, against the same week in participant scope."""
    resources, small = min(setting.resources, 100), replace(setting, parties=min(setting.parties, 15))
    ours, theirs = markets = [setting.scratch(scope) for scope in ("coordinator", "participant")]
    small.sample(ours, _WEEK, resources, "--scope", "coordinator")
    parameters = shutil.copytree(ours, theirs) / "reference/parameters.csv"
    parameters.write_text(parameters.read_text().replace("coordinator", "participant"))
    rounds = [[_week(setting, market) for market in markets] for _ in range(setting.repeats)]
    passed_on, alone = map(best_of, zip(*rounds, strict=True))
    ratio, name = passed_on.seconds / alone.seconds, f"{resources} resources, {small.parties} customers"
    measure = "A coordinator's week run, published and invoiced, against participant scope"
    yield Row(measure, name, passed_on, alone, f"{ratio:.2f}x", "at most 1.5x", ratio <= 1.5)


def _week(setting: Setting, market: Path) -> Cost:
    home = setting.scratch("home")
    steps = [
        ("run", market, _WEEK, *_STAGE),
        ("publish", _WEEK, *_STAGE),
        ("invoice", "--date", _INVOICE_DAY),
    ]
    # An empty cache, so that the statements are read as when they have just come.
    cache = setting.scratch("cache")
    return in_all(replace(settlement(*step, home=home), cache=cache).run() for step in steps)
