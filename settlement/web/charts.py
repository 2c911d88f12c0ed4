"""The numbers behind the bar charts, which the templates draw."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import ceil
from typing import Any


@dataclass(frozen=True)
class Bar:
    label: str
    # What the parties owe the ISO (positive) and what it owes them (negative).
    charged_cents: int
    paid_cents: int
    # The largest of either in the chart.
    scale_cents: int

    @property
    def net_cents(self) -> int:
        return self.charged_cents + self.paid_cents

    def percent(self, cents: int) -> int:
        """Rounded up, so that a small amount still shows."""
        return -(-100 * abs(cents) // self.scale_cents) if cents else 0


def bars(amounts: Iterable[tuple[str, int]]) -> list[Bar]:
    """Cents by label, largest first. Each sign is kept apart, as a family that balances nets to nothing."""
    charged: Counter[str] = Counter()
    paid: Counter[str] = Counter()
    for label, cents in amounts:
        (charged if cents > 0 else paid)[label] += cents
    scale = max(map(abs, [*charged.values(), *paid.values()]), default=0)
    chart = [Bar(label, charged[label], paid[label], scale) for label in {*charged, *paid}]
    return sorted(chart, key=lambda bar: (bar.paid_cents - bar.charged_cents, bar.label))


@dataclass(frozen=True)
class Upright:
    """Columns either side of a line. `zero` and each bar's top and height are percentages from the top."""

    high: Decimal
    low: Decimal
    zero: int
    # Each label, with the dollars, top and height of its bar in each series.
    columns: list[tuple[object, list[tuple[Decimal, int, int]]]]
    # For series that seldom both have a bar at one label, so that each bar can have the whole width.
    overlaid: bool


def upright(rows: Sequence[tuple[Any, ...]], *, overlaid: bool = False) -> Upright | None:
    """From rows of a label and its dollars in each series. None if there is nothing to draw."""
    amounts = [Decimal(0), *(each for _, *series in rows for each in series if each)]
    high, low = max(amounts), min(amounts)
    if high == low:
        return None
    zero = round(100 * high / (high - low))

    def bar(dollars: Decimal) -> tuple[Decimal, int, int]:
        height = ceil(100 * abs(dollars) / (high - low))
        return dollars, zero - height * (dollars > 0), height

    columns = [(label, [bar(each or Decimal(0)) for each in series]) for label, *series in rows]
    return Upright(high, low, zero, columns, overlaid)


def shades(cells: Sequence[tuple[Any, ...]]) -> dict[object, dict[object, tuple[Decimal, int]]]:
    """Dollars by row and column, each with its percentage of the largest."""
    largest = max((abs(dollars) for *_, dollars in cells), default=0)
    grid: dict[object, dict[object, tuple[Decimal, int]]] = {}
    for row, column, dollars in cells:
        grid.setdefault(row, {})[column] = dollars, ceil(100 * abs(dollars) / largest) if dollars else 0
    return grid
