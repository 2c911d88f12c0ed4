"""What the checks of a period look at."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.reading.parsing import ParsedTable
from settlement.tables import TABLES
from settlement.tables.snapshot import Snapshot
from settlement.tariff.eras import Era, era_of
from settlement.tariff.parameters import Parameters
from settlement.tariff.rules import Rules

# Tables that are worked out from a period's input, by name, and the problems found on the way.
Derived = tuple[dict[str, pl.DataFrame], list[Problem]]


@dataclass(frozen=True)
class PeriodInput:
    """`parsed_tables` has the period's tables and the reference rows in force. `reference` has all dates."""

    period: Period
    whole_market: bool
    parsed_tables: Mapping[str, ParsedTable]
    reference: Mapping[str, ParsedTable]
    # Those found in reading the tables.
    problems: Sequence[Problem]

    @property
    def era(self) -> Era:
        return era_of(self.period.first)

    @cached_property
    def parameters(self) -> Parameters:
        return Snapshot(self.period, {"parameters": self.rows("parameters")}).parameters

    @property
    def rules(self) -> Rules:
        return self.parameters.rules

    def is_in_doubt(self, parameter: str) -> bool:
        """Whether its row is bad or may be unread, so that no check should rest on its value."""
        parsed = self.parsed("parameters")
        return not parsed.whole or parameter in parsed.rejected["name"].to_list()

    def priced_nodes(self) -> pl.Series:
        """Every node whose LMPs the day may need, with repeats."""
        places = [(name, "node") for name in ("resources", "node_weights", "hourly_node_weights")]
        if self.rules is Rules.CURRENT:
            places += [
                ("virtual_awards", "node"),
                ("trades", "location"),
                ("crrs", "source"),
                ("crrs", "sink"),
                ("contracts", "index_node"),
            ]
        return pl.concat(self.rows(name)[column].alias("node") for name, column in places)

    def parsed(self, name: str) -> ParsedTable:
        return self.parsed_tables.get(name) or ParsedTable.absent(TABLES[name])

    def rows(self, name: str) -> pl.DataFrame:
        return self.parsed(name).frame

    def complete_groups(self, name: str, column: str) -> pl.DataFrame:
        """The rows of each id that has no bad row. Only of these can a check say what is missing."""
        parsed = self.parsed(name)
        with_bad_rows = parsed.rejected[column]
        if not parsed.whole or with_bad_rows.has_nulls():
            return parsed.frame.clear()
        return (
            parsed.frame.filter(~pl.col(column).is_in(with_bad_rows.implode()))
            if len(with_bad_rows)
            else parsed.frame
        )
