"""The tables that every format of a statement shows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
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
# A column that says which of a run's statements a row belongs to.
_PLACE = "statement"

# Each charge, whether it is billed, and its amount.
_Sums = Sequence[tuple[str, bool, Decimal]]


@dataclass(frozen=True)
class StatementTables:
    # With a stage before, `lines` and `net` also have `amount_before` and `change`.
    lines: pl.DataFrame
    net: pl.DataFrame
    advisory: pl.DataFrame
    shares: pl.DataFrame
    # Where a charge has several pools, the rate is their average by weight.
    shares_by_charge: pl.DataFrame
    passed_through: pl.DataFrame
    components: pl.DataFrame
    estimates: pl.DataFrame
    left_out: pl.DataFrame


def tables_of(statements: Sequence[Statement]) -> Iterator[StatementTables]:
    """The tables of one run's statements. They share each query, since queries add up."""
    if not statements:
        return
    lines = _detailed(statements[0], _stacked([_with_change(each) for each in statements]))
    shares = lines.filter(_IS_SHARE, ~_IS_BILLED).select(_PLACE, *_SHARE_COLUMNS)
    by_charge = shares.group_by(_PLACE, "charge").agg(
        pl.col("pool", "total_weight", "weight", "amount").sum(), pools=pl.len()
    )
    by_charge = by_charge.with_columns(_user_rates(by_charge)).sort(_PLACE, "charge")
    sums = _sums([each.lines for each in statements])
    sums_before = _sums([each.before.lines if each.before else each.lines.clear() for each in statements])
    parts = (_apart(frame, len(statements)) for frame in (lines, shares, by_charge, sums, sums_before))
    for statement, own, own_shares, own_by_charge, now, before in zip(statements, *parts, strict=True):
        advisory = [(charge, net) for charge, billed, net in now.rows() if not billed]
        components = sorted(statement.components["charge", "component", "amount"].rows())
        estimates = statement.estimates.drop("party")
        yield StatementTables(
            lines=own.drop("basis"),
            net=_net(statement, now.rows(), before.rows()),
            advisory=_named(statement, ["amount"], advisory),
            shares=own_shares,
            shares_by_charge=own_by_charge,
            passed_through=_passed_through(statement, own),
            components=_named(statement, ["component", "amount"], components),
            estimates=estimates.sort(pl.all()) if estimates.height else estimates,
            left_out=pl.DataFrame(
                sorted(statement.left_out.items()), {"charge": pl.String, "reason": pl.String}, orient="row"
            ),
        )


def _stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    places = np.repeat(np.arange(len(frames), dtype=np.uint32), [frame.height for frame in frames])
    return pl.concat(frames, how="diagonal").hstack([pl.Series(_PLACE, places)])


def _apart(stacked: pl.DataFrame, count: int) -> list[pl.DataFrame]:
    """Each statement's rows, from a frame that is in the order of the statements."""
    edges, rows = stacked[_PLACE].to_numpy().searchsorted(range(count + 1)).tolist(), stacked.drop(_PLACE)
    return [rows.slice(start, end - start) for start, end in pairwise(edges)]


def _detailed(statement: Statement, lines: pl.DataFrame) -> pl.DataFrame:
    """The lines of the statement's run, with their codes, times and pools."""
    codes = {name: charge.code for name, charge in statement.catalogue.items()}
    return _with_pools(lines, statement.allocations).select(
        _PLACE,
        "day",
        "charge",
        pl.col("charge").replace_strict(codes, return_dtype=pl.String).alias("code"),
        *LINE_KEY[2:],
        _local_time(statement).alias("local_time"),
        *("quantity", "price", "amount", "billed", *_POOL, "basis"),
        *(("amount_before", "change") if statement.before else ()),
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


def _user_rates(pools: pl.DataFrame) -> pl.Series:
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
    columns = (shared["pool"], shared["total_weight"], _user_rates(shared), shared["basis"])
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


def _sums(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    lines = _stacked([frame["charge", "billed", "amount"] for frame in frames])
    return lines.group_by(_PLACE, "charge", "billed").agg(pl.sum("amount")).sort(_PLACE)


def _net(statement: Statement, sums: _Sums, sums_before: _Sums) -> pl.DataFrame:
    nets, before = ({charge: net for charge, billed, net in each if billed} for each in (sums, sums_before))
    if not statement.before:
        return _named(statement, ["amount"], nets.items())
    rows = []
    for charge in {*nets, *before}:
        now, then = (each.get(charge, Decimal(0)) for each in (nets, before))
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
