"""`what-if`: compares a market as it is with the same under other parameters."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from settlement.analysis.changes.comparison import Comparison, Side, compare
from settlement.charges.contracts import settle_contracts
from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.engine.options import Options
from settlement.engine.periods import settle_each
from settlement.market.contracts import with_contracts_if_named
from settlement.market.source import MarketInput
from settlement.tables.selection import Filter


def what_if(
    source: MarketInput, period: Period, options: Options, only: Filter, most_lines: int | None = None
) -> tuple[Comparison, list[Problem]]:
    """What the options' overrides change, with the warnings of either side. A month takes in its days."""
    source = with_contracts_if_named(source, [*options.overrides, *only.charges])
    warnings: list[Problem] = []

    def sides(of_side: Options) -> Iterator[Side]:
        for settled in settle_each(source, period.parts, of_side):
            contracts = settle_contracts(settled.snapshot, estimate=options.estimate)
            warnings.extend([*settled.warnings, *contracts.warnings])
            lines = pl.concat([settled.result.lines, contracts.lines])
            yield Side(settled.snapshot, lines, settled.snapshot.parameters.as_text())

    # A bad --set is refused before any day is settled.
    source.snapshot(period.parts[-1], options.overrides)
    pairs = zip(sides(replace(options, overrides={})), sides(options), strict=True)
    return compare(pairs, only, most_lines), list(dict.fromkeys(warnings))
