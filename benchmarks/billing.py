"""The measures of weekly invoices and of `outdated`. Resources hardly bear on either, so they are few."""

import shutil
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.markets import CURRENT, DAYS, Setting
from benchmarks.processes import BenchmarkError, best_of, settlement, side_by_side
from benchmarks.release import released
from benchmarks.table import Row

_STAGE = ("--stage", "preliminary")
_WEEK, _INVOICE_DAY = "2026-03-06..2026-03-12", "2026-03-25"
_MONTH = DAYS["nodal"][:7]


def week(setting: Setting) -> Iterator[Row]:
    """A week's invoices against a month's of the release, each with its statements already published."""
    resources = min(setting.resources, max(20, 2 * setting.parties))
    weekly, monthly, ours, theirs = map(setting.scratch, ("weekly", "monthly", "ours", "theirs"))
    setting.sample(weekly, _WEEK, resources, "--rules", CURRENT)
    setting.sample(monthly, _MONTH, resources)
    for step in (("run", weekly), ("publish",)):
        settlement(*step, _WEEK, *_STAGE, home=ours).run()
    for step in (("run", monthly), ("publish",)):
        released(setting, settlement(*step, _MONTH, *_STAGE, home=theirs)).run()
    commands = {
        ours: settlement("invoice", "--date", _INVOICE_DAY),
        theirs: released(setting, settlement("invoice", _MONTH, *_STAGE)),
    }
    rounds, counts = [], {}
    for _ in range(setting.repeats):
        costs = []
        for published, command in commands.items():
            home = shutil.copytree(published, setting.scratch("home"))
            costs.append(replace(command, home=home).run())
            counts[published] = len(list(home.glob("store/parties/*/invoices/*/*.pdf")))
        rounds.append(costs)
    if min(counts.values()) < setting.parties:
        raise BenchmarkError("some parties got no invoice")
    own, other = map(best_of, zip(*rounds, strict=True))
    ratio, market = (
        own.seconds / other.seconds,
        f"{resources} resources, {counts[ours]} invoices against {counts[theirs]}",
    )
    measure = "A week's `invoice`, against a month's of 0.1.0"
    yield Row(measure, market, own, other, f"{ratio:.2f}x", "at most 1x", ratio <= 1)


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
