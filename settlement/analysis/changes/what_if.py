"""`what-if`: compares a market as it is with the same under other parameters."""

from collections.abc import Iterator, Mapping

from settlement.analysis.changes.comparison import Comparison, Side, compare
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.engine.periods import settle_each
from settlement.market.source import MarketInput
from settlement.tables.selection import Filter


def what_if(
    source: MarketInput,
    period: Period,
    overrides: Mapping[str, str],
    only: Filter,
    most_lines: int | None = None,
    estimate: bool = False,
    progress: Progress = quietly,
) -> Comparison:
    """A month takes in its days."""

    def sides(settings: Mapping[str, str]) -> Iterator[Side]:
        for snapshot, result in settle_each(source, period.parts, settings, estimate, progress):
            yield Side(snapshot, result.lines, snapshot.parameters.as_text())

    # A bad --set is refused before any day is settled.
    source.snapshot(period.parts[-1], overrides)
    return compare(zip(sides({}), sides(overrides), strict=True), only, most_lines)
