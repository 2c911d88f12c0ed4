"""Quotes: one row for each price or component that a price file gives, whatever its format."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from settlement.core.errors import Problem
from settlement.reading.values.converted import Converted
from settlement.reading.values.notation import Notation
from settlement.reading.values.numbers import read_numbers
from settlement.reading.values.times import read_instants
from settlement.reading.values.words import read_words
from settlement.tables.day import MARKET_MINUTES
from settlement.tables.problems import WithProblems, refused
from settlement.tables.schema import FILE, ROW, Column, Kind

PRICE = Column("value", Kind.PRICE, "$/MWh", optional=True)
LMP_PARTS = ("lmp", "energy", "congestion", "loss", "ghg")
SKIPPED, NO_PRICES, ERROR_REPLY = "price_file_skipped", "price_file_without_prices", "oasis_error_reply"

# `start` is in minutes since 1970. An ancillary price has its region as `node` and its service as `part`,
# and a capacity price its product.
# A bad cell is kept, as `text` and `cause`, to be reported only on a day that would use it.
QUOTES = pl.Schema(
    {
        "start": pl.Int64(),
        "market": pl.Categorical(),
        "node": pl.Categorical(),
        "part": pl.Categorical(),
        "value": PRICE.dtype,
        "column": pl.Categorical(),
        "text": pl.Categorical(),
        "cause": pl.Categorical(),
        FILE: pl.Categorical(),
        ROW: pl.Int32(),
    }
)


@dataclass(kw_only=True)
class Download(WithProblems):
    """What one file held, or one member of an archive.

    `replies` are OASIS's error replies, by their codes. `headers` gives each column as the file spells it.
    """

    file: str
    problems: list[Problem] = field(default_factory=list)
    quotes: list[pl.DataFrame] = field(default_factory=list)
    replies: dict[str, Problem] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    current_rules_only: bool = False

    @classmethod
    def skipped(cls, file: str, why: str) -> "Download":
        return cls(file=file, problems=[Problem(SKIPPED, why, file)])

    def instants(self, rows: pl.DataFrame, column: str, *, utc: bool = True) -> pl.Series:
        """Reads a column of timestamps. A row with a bad one might belong to any day, so it refuses all."""
        return self._needed(rows, column, read_instants(rows[column], utc=utc))

    def words(self, rows: pl.DataFrame, column: str) -> pl.Series:
        """Reads a column of ids, none of which may be empty."""
        return self._needed(rows, column, read_words(rows[column], Column(column, Kind.ID, "")))

    def _needed(self, rows: pl.DataFrame, column: str, converted: Converted) -> pl.Series:
        values, causes = converted
        if values.has_nulls():
            header = self.headers.get(column, column)
            cause = pl.lit(causes, pl.String).fill_null("the cell is empty")
            bad = rows.with_columns(pl.col(column).alias(header), _cause=cause).filter(values.is_null())
            self.problems += refused(bad, "bad_value", pl.col("_cause"), header)
        return values

    def add(self, rows: pl.DataFrame, column: str, notation: Notation, **known: pl.Expr) -> None:
        """Adds quotes. `rows` and `known` give their start, market, node and part, and `column` the value."""
        values, causes = read_numbers(rows[column], PRICE, notation)
        text = None if causes is None else pl.when(causes.is_not_null()).then(pl.col(column).cast(pl.String))
        rows = rows.with_columns(
            **known,
            value=values,
            column=pl.lit(self.headers.get(column, column)),
            text=text,
            cause=pl.lit(causes, pl.String),
        )
        skew = pl.col("start") % lookup("market", MARKET_MINUTES) != 0
        self.problems += refused(
            rows.filter(skew), "bad_value", pl.format("no {} interval starts at this time", "market")
        )
        given = pl.col("value").is_not_null() | pl.col("cause").is_not_null()
        rows = rows.filter(given & pl.col("start").is_not_null())
        if rows.height:
            self.quotes.append(rows.select(pl.col(name).cast(dtype) for name, dtype in QUOTES.items()))


def quotes_of(downloads: Iterable[Download]) -> pl.DataFrame:
    return pl.concat([pl.DataFrame(schema=QUOTES), *(rows for one in downloads for rows in one.quotes)])


def lookup(column: str, values: Mapping[str, object]) -> pl.Expr:
    """Each cell's entry in `values`, or null."""
    return pl.col(column).cast(pl.String).replace_strict(values, default=None)
