"""The numbers behind the bar charts, which the templates draw as table rows."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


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
    return _scaled({label: (charged[label], paid[label]) for label in {*charged, *paid}})


def _scaled(sums: Mapping[str, tuple[int, int]]) -> list[Bar]:
    scale = max((abs(cents) for both in sums.values() for cents in both), default=0)
    chart = [Bar(label, charged, paid, scale) for label, (charged, paid) in sums.items()]
    return sorted(chart, key=lambda bar: (bar.paid_cents - bar.charged_cents, bar.label))


def columns(cents_by_run: Mapping[int, int]) -> dict[int, Bar]:
    """A bar for each run's net, all on one scale."""
    scale = max(map(abs, cents_by_run.values()), default=0)
    return {run: Bar(str(run), max(net, 0), min(net, 0), scale) for run, net in cents_by_run.items()}
