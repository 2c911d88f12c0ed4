"""The tables that every format of a statement shows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate
from typing import Any

import polars as pl

from settlement.billing.statements.statement import Statement
from settlement.core import fixed
from settlement.core.clock import hours_in, local_start
from settlement.core.rounding import cents, dollars
from settlement.tables.result import LINE_KEY, MONEY, POOL_KEY, PRICE
from settlement.tables.selection import minutes_into_day
from settlement.tariff.catalogue import BILLED, code_order, is_billed
from settlement.tariff.eras import era_of

_STEP_MINUTES = 5
_ZERO = pl.lit(0, MONEY)
_TEXTS = ("charge", "code", "description", "component")
_POOL = ("pool", "total_weight", "user_rate")
_IS_SHARE = pl.col("pool").is_not_null()
_IS_BILLED = pl.col("charge").str.starts_with(f"{BILLED}.")
_SHARE_COLUMNS = [
    pl.col(*POOL_KEY, "local_time", "basis", *_POOL),
    pl.col("quantity").alias("weight"),
    pl.col("amount"),
]

# By charge, and whether it is billed.
_Sums = dict[tuple[str, bool], Decimal]


@dataclass(frozen=True)
class StatementTables:
    # With a stage before, `lines` and `net` also have `amount_before` and `change`.
    lines: pl.DataFrame
    net: pl.DataFrame
    advisory: pl.DataFrame
    shares: pl.DataFrame
    passed_through: pl.DataFrame
    components: pl.DataFrame
    estimates: pl.DataFrame
    left_out: pl.DataFrame


def detailed_lines(statements: Sequence[Statement]) -> list[pl.DataFrame]:
    """Each statement's lines with their codes, times and pools. All are of one run, and share one query."""
    if not statements:
        return []
    first, own = statements[0], [_with_change(statement) for statement in statements]
    codes = {name: charge.code for name, charge in first.catalogue.items()}
    lines = _with_pools(pl.concat(own, how="diagonal", rechunk=True), first.allocations).select(
        "day",
        "charge",
        pl.col("charge").replace_strict(codes, return_dtype=pl.String).alias("code"),
        *LINE_KEY[2:],
        _local_time(first).alias("local_time"),
        *("quantity", "price", "amount", "billed", *_POOL, "basis"),
        *(("amount_before", "change") if first.before else ()),
    )
    ends = accumulate(frame.height for frame in own)
    return [lines.slice(end - frame.height, frame.height) for end, frame in zip(ends, own, strict=True)]


def tables_of(statement: Statement, lines: pl.DataFrame | None = None) -> StatementTables:
    """`lines` is its part of `detailed_lines`. The short tables are made in Python, since queries add up."""
    if lines is None:
        (lines,) = detailed_lines([statement])
    sums = _sums(statement.lines)
    shares = lines.filter(_IS_SHARE, ~_IS_BILLED)
    components = sorted(statement.components.select("charge", "component", "amount").rows())
    estimates = statement.estimates.drop("party")
    return StatementTables(
        lines=lines.drop("basis"),
        net=_net(statement, sums),
        advisory=_named(statement, ["amount"], [(key[0], net) for key, net in sums.items() if not key[1]]),
        shares=shares.select(_SHARE_COLUMNS),
        passed_through=_passed_through(statement, lines),
        components=_named(statement, ["component", "amount"], components),
        estimates=estimates.sort(pl.all()) if estimates.height else estimates,
        left_out=pl.DataFrame(
            sorted(statement.left_out.items()), {"charge": pl.String, "reason": pl.String}, orient="row"
        ),
    )


def _passed_through(statement: Statement, lines: pl.DataFrame) -> pl.DataFrame:
    """Each `billed` line with what it rests on. Of the ISO's rows, it has only the line's own."""
    if statement.stated.is_empty():
        return pl.DataFrame()
    own = lines.filter(_IS_BILLED, pl.col("amount") != 0)
    own = own.join(statement.stated, ["code", "resource"], "left", nulls_equal=True, maintain_order="left")
    stated = pl.col("stated").fill_null(_ZERO)
    return own.select(
        *("code", "resource", pl.col("rows").fill_null(0), stated),
        (stated - pl.coalesce("pool", "amount")).alias("calculated"),
        *("pool", "basis", "total_weight", pl.col("quantity").alias("weight"), "amount"),
    ).sort(pl.col("code").str.len_chars(), "code", "resource", nulls_last=True)


def user_rates(pools: pl.DataFrame) -> pl.Series:
    if pools.is_empty():
        return pl.Series("user_rate", dtype=PRICE)
    rates = fixed.p(fixed.Fixed.of(pools["pool"]), fixed.Fixed.of(pools["total_weight"]))
    return rates.to_decimal().cast(PRICE).alias("user_rate")


def _with_change(statement: Statement) -> pl.DataFrame:
    """A line that has gone since the stage before stays, at zero."""
    if not statement.before:
        return statement.lines
    before = statement.before.lines.select(*LINE_KEY, amount_before="amount", billed_before="billed")
    if before.select(LINE_KEY).equals(statement.lines.select(LINE_KEY)):
        both = statement.lines.hstack(before.drop(LINE_KEY))
    else:
        both = statement.lines.join(before, on=LINE_KEY, how="full", nulls_equal=True, coalesce=True)
        both = both.sort(LINE_KEY)
    billed = pl.coalesce("billed", "billed_before")
    # A line that was advisory and is now billed, or the reverse, starts from nothing.
    earlier = pl.when(pl.col("billed_before") == billed).then("amount_before").otherwise(_ZERO)
    amount = pl.col("amount").fill_null(_ZERO)
    return both.with_columns(amount=amount, billed=billed, amount_before=earlier, change=amount - earlier)


def _with_pools(lines: pl.DataFrame, allocations: pl.DataFrame) -> pl.DataFrame:
    # Most lines belong to resources and share no pool, so only the others are joined.
    numbered = (
        lines.lazy().with_row_index("line").filter(pl.col("resource").is_null()).select("line", *POOL_KEY)
    )
    shared = numbered.join(allocations.lazy(), on=POOL_KEY, nulls_equal=True).collect()
    rows = pl.Series(dtype=pl.UInt32).clear(lines.height).scatter(shared["line"], range(shared.height))
    columns = (shared["pool"], shared["total_weight"], user_rates(shared), shared["basis"])
    return lines.hstack([column[rows] for column in columns])


def _local_time(statement: Statement) -> pl.Expr:
    """When the line's hour or interval starts."""
    if statement.period.is_month:
        return pl.lit(None, pl.String)
    day = statement.period.first
    minutes = minutes_into_day(statement.catalogue, era_of(day))
    return pl.lit(_clock_times(day)).gather(minutes // _STEP_MINUTES)


@lru_cache(maxsize=4)
def _clock_times(day: date) -> pl.Series:
    starts = range(0, hours_in(day) * 60, _STEP_MINUTES)
    return pl.Series([f"{local_start(day, 1, minutes):%H:%M %Z}" for minutes in starts])


def _sums(lines: pl.DataFrame) -> _Sums:
    rows = lines.group_by("charge", "billed").agg(pl.sum("amount")).rows()
    return {(charge, billed): amount for charge, billed, amount in rows}


def _net(statement: Statement, sums: _Sums) -> pl.DataFrame:
    if not statement.before:
        return _named(
            statement, ["amount"], [(charge, net) for (charge, billed), net in sums.items() if billed]
        )
    before, rows = _sums(statement.before.lines), []
    for charge, billed in {*sums, *before}:
        if billed:
            now, then = (each.get((charge, billed), Decimal(0)) for each in (sums, before))
            rows.append((charge, now, then, dollars(cents(now) - cents(then))))
    return _named(statement, ["amount", "amount_before", "change"], rows)


def _named(statement: Statement, columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> pl.DataFrame:
    """Each row starts with a charge, whose code and description come next. In the order of the codes."""
    known = statement.catalogue
    named = [(charge, known[charge].code, known[charge].description, *rest) for charge, *rest in rows]
    schema = {name: pl.String if name in _TEXTS else MONEY for name in (*_TEXTS[:3], *columns)}
    return pl.DataFrame(
        sorted(named, key=lambda row: (code_order(row[1]), is_billed(row[0]), row[0])), schema, orient="row"
    )
