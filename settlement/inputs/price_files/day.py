"""A day's LMPs: its own table, and under that the price files."""

import polars as pl

from settlement.core.clock import day_start
from settlement.inputs.checks.period_input import PeriodInput
from settlement.inputs.checks.prices import unpriced_schedules
from settlement.inputs.price_files.library import PriceFiles
from settlement.inputs.price_files.quotes import PARTS, QUOTES, lookup
from settlement.inputs.schema import FILE, ROW
from settlement.inputs.tables import TABLES
from settlement.inputs.tables.day import MARKET_MINUTES
from settlement.inputs.values.dates import minute_of

_LMPS = TABLES["lmps"]


def day_lmps(period_input: PeriodInput, files: PriceFiles) -> pl.DataFrame:
    own = period_input.rows("lmps")
    if not files.keys:
        return own
    found = files.of_day(period_input.period.first)
    period_input.findings.take(found)
    quotes = pl.concat([pl.DataFrame(schema=QUOTES), *found.quotes])
    nodes = period_input.priced_nodes()
    quotes = _placed(quotes.filter(pl.col("node").is_in(nodes.implode())), period_input)
    quotes = quotes.join(own, on=_LMPS.key, how="anti", nulls_equal=True, maintain_order="left")
    _refuse_bad_cells(quotes.drop_nulls("cause"), period_input)
    lmps = pl.concat([own, _as_lmps(quotes.drop_nulls("value"), period_input)])
    if found.replies:
        # A failed download matters only if it left a gap, as a second try may have succeeded.
        findings, gap = period_input.findings, unpriced_schedules(period_input, lmps).height
        (findings.errors if gap else findings.warnings).extend(found.replies)
    return lmps


def _placed(quotes: pl.DataFrame, period_input: PeriodInput) -> pl.DataFrame:
    since = (pl.col("start") - minute_of(day_start(period_input.period.first))).cast(pl.Int32)
    length = lookup("market", MARKET_MINUTES).cast(pl.Int32)
    return quotes.with_columns(
        hour=since // 60 + 1, interval=pl.when(length < 60).then(since % 60 // length + 1)
    )


def _refuse_bad_cells(quotes: pl.DataFrame, period_input: PeriodInput) -> None:
    for column in sorted(quotes["column"].unique()):
        rows = quotes.filter(pl.col("column") == column).with_columns(pl.col("text").alias(column))
        period_input.refuse(rows, "bad value", pl.col("cause").cast(pl.String), column)


def _as_lmps(quotes: pl.DataFrame, period_input: PeriodInput) -> pl.DataFrame:
    """Of overlapping files the first is cited. Only LMPs must agree: sources round components apart."""
    key = ["market", "node", "start"]
    parts = {part: quotes.filter(pl.col("part") == part) for part in PARTS}
    lmps = parts.pop("lmp").rename({"value": "lmp"})
    first = lmps.unique(key, keep="first", maintain_order=True)
    if first.height < lmps.height:
        pairs = lmps.join(
            first.select(*key, "lmp", FILE, ROW), on=key, suffix="_first", maintain_order="left"
        )
        cause = pl.format(
            "the {} LMP of {} in hour {}{} is {} in {}, row {}",
            "market",
            "node",
            "hour",
            pl.format(", interval {}", "interval").fill_null(""),
            "lmp_first",
            f"{FILE}_first",
            f"{ROW}_first",
        )
        period_input.refuse(
            pairs.filter(pl.col("lmp") != pl.col("lmp_first")), "prices disagree", cause, "lmp"
        )
    for part, rows in parts.items():
        values = rows.unique(key, keep="first").select(*key, pl.col("value").alias(part))
        first = first.join(values, on=key, how="left", validate="1:1", maintain_order="left")
    return first.select(_LMPS.schema.names())
