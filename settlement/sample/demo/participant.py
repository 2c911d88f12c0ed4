"""One party's files of the demo's week, in the forms in which a participant gets them.

Its statements are the whole market's lines under the ISO's codes, with one overcharge planted.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from settlement.core.clock import PACIFIC
from settlement.core.progress import Progress
from settlement.engine.options import Options
from settlement.engine.periods import settle_each
from settlement.market.folder import MarketFiles
from settlement.market.price_files.reports import AS_PRICES, LMPS, REPORTS
from settlement.sample.demo.week import WEEK, write_today
from settlement.tables.day import MARKET_MINUTES
from settlement.tables.selection import with_codes
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import CATALOGUES, Evidence
from settlement.tariff.rules import Rules

PARTY = "BIRCH"
OVERCHARGE = Decimal("500.00")
OVERCHARGED_DAY = date(2026, 3, 11)
OVERCHARGED_LINE = {"code": "6011", "resource": "LOAD_02", "hour": 18}

# Bid cost recovery, which we do not compute.
_UPLIFT = {"code": "6636", "amount": Decimal("212.40")}
_WEEKEND = date(2026, 3, 14)
_MARKETS = {"DA": "DAM", "FMM": "RTPD", "RT": "RTD"}
_PRODUCTS = {"spin": "SR", "non_spin": "NR", "reg_up": "RU", "reg_down": "RD"}
_AS_ITEMS = {"spin": "SP_CLR_PRC", "non_spin": "NS_CLR_PRC", "reg_up": "RU_CLR_PRC", "reg_down": "RD_CLR_PRC"}
_COMPONENTS = {"lmp": "LMP", "energy": "MCE", "congestion": "MCC", "loss": "MCL"}
_ISO_CODES = [c.code for c in CATALOGUES[Rules.CURRENT].values() if c.code_evidence is not Evidence.OURS]
_MARKET = pl.col("market")
_MINUTES = _MARKET.replace_strict(MARKET_MINUTES)


def participant_files(progress: Progress) -> dict[str, bytes]:
    """By their places in the participant's folder."""
    with TemporaryDirectory() as folder:
        write_today(Path(folder), WEEK, progress)
        days = list(settle_each(MarketFiles(folder), WEEK.each_day, Options(progress=progress)))
    snapshots = [day.snapshot for day in days]
    lines = with_codes(pl.concat(day.result.lines for day in days), snapshots[0].catalogue)
    statement = _statement(lines.filter("billed", pl.col("code").is_in(_ISO_CODES), party=PARTY))
    invoice = statement.group_by("day", "version", "code", maintain_order=True).agg(pl.sum("amount"))
    tables = {
        **dict(_own_files(snapshots)),
        **dict(_price_files(snapshots)),
        "statements/statement.csv": statement.rename(
            {"day": "TRADE_DATE", "code": "CHARGE_CODE", "resource": "RSRC_ID", "amount": "CURRENT_AMOUNT"}
        ),
        "invoices/invoice.csv": invoice,
    }
    return {key: frame.write_csv().encode() for key, frame in tables.items()}


def _statement(lines: pl.DataFrame) -> pl.DataFrame:
    key = ["day", "code", "resource", "hour"]
    others = [{"day": day, **_UPLIFT} for day in WEEK.days]
    others.append({"day": OVERCHARGED_DAY, **OVERCHARGED_LINE, "amount": OVERCHARGE})
    rows = lines.select(*key, "amount")
    totals = (
        pl.concat([rows, pl.DataFrame(others, rows.schema)]).group_by(key).agg(pl.sum("amount")).sort(key)
    )
    return totals.select("day", pl.lit("T+9B").alias("version"), pl.exclude("day"))


def _own_files(snapshots: list[Snapshot]) -> Iterator[tuple[str, pl.DataFrame]]:
    first = snapshots[:1]
    resources = _rows(first, "resources").filter(party=PARTY)
    is_own = pl.col("resource").is_in(resources["resource"].implode())
    parameters = _rows(first, "parameters").filter(pl.col("name").str.contains("^(rules|gmc)"))
    scope = pl.DataFrame({"name": "scope", "value": "participant"})
    yield "reference/parameters.csv", pl.concat([scope, parameters.select(scope.columns)])
    yield "reference/parties.csv", _rows(first, "parties").filter(party=PARTY).select("party", "name")
    yield (
        "reference/resources.csv",
        resources.select("resource", "party", "kind", "zone", "node", "participating", "pmax_mw"),
    )
    yield (
        "reference/crrs.csv",
        _rows(first, "crrs").filter(party=PARTY).select("crr", "party", "source", "sink", "mw", "period"),
    )

    energy = _rows(snapshots, "schedules").with_columns(
        product=pl.lit("EN"), mw=pl.col("mwh") * (60 // _MINUTES)
    )
    services = _rows(snapshots, "as_awards").with_columns(product=pl.col("service").replace(_PRODUCTS))
    awards = pl.concat([energy, services], how="diagonal").filter(is_own)
    yield (
        "feeds/awards/awards.csv",
        awards.select(
            pl.col("resource").alias("Resource"),
            _MARKET.replace(_MARKETS).alias("Market"),
            pl.col("product").alias("Product"),
            _gmt(_MINUTES).alias("Interval Start GMT"),
            _gmt(_MINUTES, end=True).alias("Interval End GMT"),
            pl.col("mw").cast(pl.Decimal(38, 3)).alias("MW"),
        ),
    )
    meter = (
        _rows(snapshots, "meter")
        .filter(is_own)
        .join(resources.select("resource", "kind"), on="resource", maintain_order="left")
    )
    delivers = (pl.col("kind") == "generator") == (pl.col("mwh") >= 0)
    for name, days in (("weekdays", pl.col("day") < _WEEKEND), ("weekend", pl.col("day") >= _WEEKEND)):
        yield (
            f"feeds/meter/meter-{name}.csv",
            meter.filter(days).select(
                RES_ID="resource",
                MSMT_TYPE=pl.when(delivers).then(pl.lit("GEN")).otherwise(pl.lit("LOAD")),
                INTERVAL_END_TIME=_gmt(pl.col("minutes"), end=True),
                VALUE=pl.col("mwh").abs().cast(pl.Decimal(38, 3)),
                UOM=pl.lit("M"),
                INTERVAL_LENGTH="minutes",
            ),
        )
    trades = _rows(snapshots, "trades").filter(pl.any_horizontal(pl.col("seller", "buyer") == PARTY))
    yield (
        "feeds/trades/trades.csv",
        trades.select("day", "market", "hour", "location", "seller", "buyer", "mwh"),
    )


def _price_files(snapshots: list[Snapshot]) -> Iterator[tuple[str, pl.DataFrame]]:
    """One for each of OASIS's reports, in its layout."""
    lmps = _rows(snapshots, LMPS)
    lmps = lmps.unpivot(
        list(_COMPONENTS), index=["day", "market", "node", "hour", "interval"], value_name="price"
    )
    names = {
        LMPS: (lmps, {"NODE": pl.col("node"), "LMP_TYPE": pl.col("variable").replace(_COMPONENTS)}),
        AS_PRICES: (
            _rows(snapshots, AS_PRICES),
            {"ANC_REGION": pl.col("zone"), "XML_DATA_ITEM": pl.col("service").replace(_AS_ITEMS)},
        ),
    }
    for report in REPORTS.values():
        rows, columns = names[report.table]
        yield (
            f"price_files/{report.name}.csv",
            rows.filter(market=report.market).select(
                INTERVALSTARTTIME_GMT=_gmt(_MINUTES),
                INTERVALENDTIME_GMT=_gmt(_MINUTES, end=True),
                MARKET_RUN_ID=pl.lit(report.run),
                **columns,
                MW="price",
            ),
        )


def _rows(snapshots: list[Snapshot], table: str) -> pl.DataFrame:
    days = (each.table(table).with_columns(day=each.period.first) for each in snapshots)
    return pl.concat(days).cast({pl.Categorical: pl.String})


def _gmt(minutes: pl.Expr, *, end: bool = False) -> pl.Expr:
    """When a row's interval of that length starts or ends."""
    since_midnight = (pl.col("hour") - 1) * 60 + (pl.col("interval").fill_null(1) - 1 + int(end)) * minutes
    midnight = pl.col("day").cast(pl.Datetime).dt.replace_time_zone(PACIFIC.key).dt.convert_time_zone("UTC")
    return (midnight + pl.duration(minutes=since_midnight)).dt.to_string("%Y-%m-%dT%H:%M:%S-00:00")
