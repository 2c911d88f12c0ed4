"""The measure of `outdated`. Resources hardly bear on it, so they are few."""

import shutil
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.markets import DAYS, Setting
from benchmarks.processes import settlement, side_by_side
from benchmarks.table import Row

_STAGE = ("--stage", "preliminary")
_MONTH = DAYS["nodal"][:7]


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
