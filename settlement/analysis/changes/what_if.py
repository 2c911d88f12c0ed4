"""`what-if`: compares a market as it is with the same under other parameters."""

from collections.abc import Iterator
from dataclasses import replace

from settlement.analysis.changes.comparison import Comparison, Side, compare
from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.engine.options import Options
from settlement.engine.periods import settle_each
from settlement.market.source import MarketInput
from settlement.tables.selection import Filter


def what_if(
    source: MarketInput, period: Period, options: Options, only: Filter, most_lines: int | None = None
) -> tuple[Comparison, list[Problem]]:
    """What the options' overrides change, with the warnings of either side. A month takes in its days."""
    warnings: list[Problem] = []

    def sides(of_side: Options) -> Iterator[Side]:
        for settled in settle_each(source, period.parts, of_side):
            warnings.extend(settled.warnings)
            yield Side(settled.snapshot, settled.result.lines, settled.snapshot.parameters.as_text())

    # A bad --set is refused before any day is settled.
    source.snapshot(period.parts[-1], options.overrides)
    pairs = zip(sides(replace(options, overrides={})), sides(options), strict=True)
    return compare(pairs, only, most_lines), list(dict.fromkeys(warnings))
