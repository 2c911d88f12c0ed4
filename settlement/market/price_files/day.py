"""A day's LMPs, ancillary prices and capacity prices: its own tables, and under those the price files."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import polars as pl

from settlement.core.clock import day_start
from settlement.core.errors import Problem
from settlement.market.as_of import Rank
from settlement.market.checks.period_input import Derived, PeriodInput
from settlement.market.checks.prices import unpriced_day_ahead_schedules, unpriced_schedules
from settlement.market.fetching.replies import fetched_at
from settlement.market.merging import first_of_each
from settlement.market.price_files.price_folder import PriceFiles
from settlement.market.price_files.quotes import LMP_PARTS, NO_PRICES, SKIPPED, Download, lookup
from settlement.market.price_files.reports import AS_PRICES, CAPACITY_PRICES, LMPS
from settlement.reading.values.dates import minute_of
from settlement.tables import TABLES
from settlement.tables.day import MARKET_MINUTES, SERVICES
from settlement.tables.problems import as_errors, refused
from settlement.tables.schema import FILE
from settlement.tariff.rules import Rules

_CURRENT_ONLY = "its prices are used only when the parameter rules is current"
_Prices = tuple[pl.DataFrame, list[Problem]]


def day_prices(period_input: PeriodInput, files: PriceFiles, rank: Rank, every_service: bool) -> Derived:
    """The tables lmps, as_prices and capacity_prices of a nodal day.

    Unless `every_service`, ancillary prices are kept only for the services that the day has awards for, so
    that the others put no run out of date.
    """
    tables = {name: period_input.rows(name) for name in (LMPS, AS_PRICES, CAPACITY_PRICES)}
    if not files.keys:
        return tables, []
    quotes, downloads = files.of_day(period_input.period.first, rank)
    current, problems = period_input.rules is Rules.CURRENT, []
    for download in downloads:
        is_skipped = download.current_rules_only and not current
        problems += [Problem(SKIPPED, _CURRENT_ONLY, download.file)] if is_skipped else download.problems
    quoted = {LMPS: _lmps(quotes, period_input, current)}
    if current:
        quoted[AS_PRICES] = _as_prices(quotes, period_input, every_service)
    if period_input.rows("capacity_awards").height:
        quoted[CAPACITY_PRICES] = _capacity_prices(quotes, period_input)
    for name, (rows, found) in quoted.items():
        tables[name] = pl.concat([tables[name], rows.select(TABLES[name].schema.names())])
        problems += found
    return tables, [*problems, *_causes_of_gaps(period_input, tables[LMPS], downloads, problems)]


def _lmps(quotes: pl.DataFrame, period_input: PeriodInput, current: bool) -> _Prices:
    """The files' LMPs at the day's nodes. Only LMPs must agree, as sources round the components apart."""
    nodes = period_input.priced_nodes().unique()
    quotes = quotes.filter(pl.col("node").is_in(nodes.implode()), pl.col("part").is_in(LMP_PARTS))
    if not current:
        quotes = quotes.filter(pl.col("market") != "LAP")
    key, is_lmp = ["market", "node", "start"], pl.col("part") == "lmp"
    quotes, bad_cells = _usable(_latest(quotes, key, is_lmp), period_input, LMPS)
    lmps, disagreeing = _agreed(quotes.filter(is_lmp), key, pl.format("LMP of {}", "node"))
    whole = lmps.lazy().rename({"value": "lmp"})
    for part in LMP_PARTS[1:]:
        rows = quotes.lazy().filter(pl.col("part") == part).unique(key, keep="first")
        values = rows.select(*key, pl.col("value").alias(part))
        whole = whole.join(values, on=key, how="left", validate="1:1", maintain_order="left")
    return whole.collect(engine="in-memory"), bad_cells + disagreeing


def _as_prices(quotes: pl.DataFrame, period_input: PeriodInput, every_service: bool) -> _Prices:
    quotes = quotes.filter(pl.col("part").is_in(SERVICES)).rename({"node": "zone", "part": "service"})
    if not every_service:
        awards = period_input.rows("as_awards")
        quotes = quotes.join(awards, on=["market", "service"], how="semi", maintain_order="left")
    key, what = ["market", "zone", "service", "start"], pl.format("{} price of {}", "service", "zone")
    return _prices(quotes, period_input, AS_PRICES, key, what)


def _capacity_prices(quotes: pl.DataFrame, period_input: PeriodInput) -> _Prices:
    """The files' prices of the products that the day has awards for, at those awards' nodes."""
    nodes = period_input.rows("resources").select("resource", "node")
    awarded = (
        period_input.rows("capacity_awards").join(nodes, on="resource").select("node", "product").unique()
    )
    quotes = quotes.rename({"part": "product"}).join(
        awarded, on=["node", "product"], how="semi", maintain_order="left"
    )
    key, what = ["node", "product", "start"], pl.format("{} price of {}", "product", "node")
    return _prices(quotes, period_input, CAPACITY_PRICES, key, what)


def _prices(
    quotes: pl.DataFrame, period_input: PeriodInput, table: str, key: list[str], what: pl.Expr
) -> _Prices:
    """One price for each key, of quotes that have no components."""
    quotes, bad_cells = _usable(_latest(quotes, key, pl.lit(True)), period_input, table)
    prices, disagreeing = _agreed(quotes, key, what)
    return prices.rename({"value": "price"}), bad_cells + disagreeing


def _latest(quotes: pl.DataFrame, key: list[str], is_price: pl.Expr) -> pl.DataFrame:
    """Without the quotes that a later version, or a reply that we fetched later, replaces.

    A price takes its components with it, so that they add up to it.
    """
    replies = {file: _reply_of(file) for file in quotes[FILE].unique()}
    order = {reply: at for at, reply in enumerate(sorted({each for each in replies.values() if each}))}
    if len(order) < 2 and quotes["rank"].n_unique() < 2:
        return quotes
    numbers = {file: order[reply] for file, reply in replies.items() if reply}
    quotes = quotes.with_columns(_reply=lookup(FILE, numbers).cast(pl.Int32))
    for column in map(pl.col, ("rank", "_reply")):
        quotes = quotes.filter((column >= pl.when(is_price).then(column).max().over(key)).fill_null(True))
    return quotes.sort("rank", descending=True, maintain_order=True)


def _reply_of(file: str) -> tuple[datetime, str] | None:
    """When we fetched a file, and the zip that it is in. None for a user's own file."""
    fetched = fetched_at(file)
    return (fetched, file.partition(".zip/")[0]) if fetched else None


def _usable(quotes: pl.DataFrame, period_input: PeriodInput, table: str) -> _Prices:
    """The quotes that the day's own table does not override, by hour and interval. Bad cells are refused."""
    since = (pl.col("start") - minute_of(day_start(period_input.period.first))).cast(pl.Int32)
    length = lookup("market", MARKET_MINUTES).cast(pl.Int32)
    quotes = quotes.with_columns(
        hour=since // 60 + 1, interval=pl.when(length < 60).then(since % 60 // length + 1)
    )
    own = period_input.rows(table)
    quotes = quotes.join(own, on=TABLES[table].key, how="anti", nulls_equal=True, maintain_order="left")
    return quotes.drop_nulls("value"), _refused(
        quotes.drop_nulls("cause"), "bad_value", pl.col("cause"), "text"
    )


def _agreed(quotes: pl.DataFrame, key: list[str], what: pl.Expr) -> _Prices:
    """The first quote of each key. A later one with another value is refused."""
    first, later = first_of_each(quotes, key)
    cause = pl.format(
        "the {} {} in hour {}{} is {} in {}, row {}",
        *("market", what, "hour", pl.format(", interval {}", "interval").fill_null("")),
        *("_other_value", "_other_file", "_other_row"),
    )
    return first, _refused(
        later.filter(pl.col("value") != pl.col("_other_value")), "prices_disagree", cause, "value"
    )


def _refused(quotes: pl.DataFrame, code: str, cause: pl.Expr, shown: str) -> list[Problem]:
    """An error for each quote, under the name of its own file's column."""
    errors = []
    for column in sorted(quotes["column"].unique()):
        rows = quotes.filter(pl.col("column") == column).with_columns(_cause=cause.cast(pl.String))
        errors += refused(rows.with_columns(pl.col(shown).alias(column)), code, pl.col("_cause"), column)
    return errors


def _causes_of_gaps(
    period_input: PeriodInput, lmps: pl.DataFrame, downloads: Sequence[Download], problems: Sequence[Problem]
) -> Iterator[Problem]:
    """A failed or skipped download is an error, but only where a price is missing."""
    if replies := [reply for download in downloads for reply in download.replies.values()]:
        yield from as_errors(replies) if unpriced_schedules(period_input, lmps).height else replies
    unused = [problem for problem in problems if problem.code in (SKIPPED, NO_PRICES)]
    if unused and unpriced_day_ahead_schedules(period_input, lmps).height:
        yield from as_errors(unused)
