"""One party's files of the demo's week, in the forms in which a participant gets them.

Its statements are the whole market's lines under the ISO's codes. They differ from what the party computes in
the ways that real ones are known to, and in one overcharge.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from settlement.core.clock import PACIFIC
from settlement.core.period import Stage
from settlement.core.progress import Progress
from settlement.core.rounding import c
from settlement.engine.options import Options
from settlement.engine.periods import settle_each
from settlement.market.folder import MarketFiles
from settlement.market.price_files.reports import AS_PRICES, LMPS, REPORTS
from settlement.sample.demo.week import LAST_ISSUED, WEEK, write_today
from settlement.tables.day import MARKET_MINUTES
from settlement.tables.result import MONEY
from settlement.tables.selection import with_codes
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import CATALOGUES, Evidence
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules

PARTY = "BIRCH"
OVERCHARGE = Decimal("500.00")
OVERCHARGED_DAY = date(2026, 3, 11)
OVERCHARGED_LINE = {"code": "6011", "resource": "LOAD_02", "hour": 18}

# Codes that we do not compute, by resource: a fee for bids, and bid cost recovery as paid and as charged.
_UNCOMPUTED = {
    ("4515", None): Decimal("3.10"),
    ("6630", "GAS_06"): Decimal("-1830.00"),
    ("6636", None): Decimal("212.40"),
}
# How those vary over the week.
_BY_DAY = tuple(map(Decimal, ("1", "0.9", "1.3", "0.8", "1.1", "0.7", "0.6")))
# What the ISO pays of a CRR after its cut for underfunding.
_FUNDED = Decimal("0.88")
# The part of a plant's uninstructed energy that the ISO counts as ramping, and so as instructed.
_RAMPING = Decimal("0.4")
_CONTRACTS = """\
contract,party,counterparty,side,kind,price,resource,mw,period,index_node,index_market
SOLAR_SALE,BIRCH,Sample Utility,sell,fixed,31.25,SOLAR_03,,,,
HEDGE,BIRCH,Sample Trading,buy,swap,42.00,,50,peak,LAP_NP15,DA
"""
_ACCOUNTS = """\
item,resource,account,cost_centre
6011,,5010,Retail
6011,SOLAR_03,4010,Solar
SOLAR_SALE,,4020,Solar
HEDGE,,5200,Retail
iso_payable,,2100,
contracts_payable,,2110,
contracts_receivable,,1200,
"""
_WEEKEND = date(2026, 3, 14)
_MARKETS = {"DA": "DAM", "FMM": "RTPD", "RT": "RTD"}
_PRODUCTS = {"spin": "SR", "non_spin": "NR", "reg_up": "RU", "reg_down": "RD"}
_AS_ITEMS = {"spin": "SP_CLR_PRC", "non_spin": "NS_CLR_PRC", "reg_up": "RU_CLR_PRC", "reg_down": "RD_CLR_PRC"}
_COMPONENTS = {"lmp": "LMP", "energy": "MCE", "congestion": "MCC", "loss": "MCL"}
_ISO_CODES = [
    each.code for each in CATALOGUES[Rules.CURRENT].values() if each.code_evidence is not Evidence.OURS
]
_MARKET = pl.col("market")
_MINUTES = _MARKET.replace_strict(MARKET_MINUTES)


def participant_files(progress: Progress) -> dict[str, bytes]:
    """By their places in the participant's folder."""
    with TemporaryDirectory() as folder:
        write_today(Path(folder), WEEK, progress)
        days = list(settle_each(MarketFiles(folder), WEEK.each_day, Options(progress=progress)))
    snapshots = [day.snapshot for day in days]
    lines = with_codes(pl.concat(day.result.lines for day in days), snapshots[0].catalogue)
    plants = _rows(snapshots[:1], "resources").filter(kind="generator")["resource"]
    statement = _statement(lines.filter("billed", pl.col("code").is_in(_ISO_CODES), party=PARTY), plants)
    calendar = PaymentsCalendar().under(Rules.CURRENT)
    invoiced = [
        day.first for day in WEEK.each_day if calendar.invoice_date(day, Stage.PRELIMINARY) == LAST_ISSUED
    ]
    invoice = (
        statement.filter(pl.col("day").is_in(invoiced)).group_by("version", "code").agg(pl.sum("amount"))
    )
    is_overcharged = pl.all_horizontal(pl.col(name) == value for name, value in OVERCHARGED_LINE.items())
    recalculation = statement.filter(day=OVERCHARGED_DAY).with_columns(
        pl.col("amount") - pl.when(is_overcharged).then(OVERCHARGE).otherwise(0), version=pl.lit("T+70B")
    )
    tables = {
        # Outside statements/, or the overcharge would be put right before anybody had found it.
        "later/recalculation.csv": recalculation,
        **dict(_own_files(snapshots)),
        **dict(_price_files(snapshots)),
        "statements/statement.csv": statement.rename(
            {"day": "TRADE_DATE", "code": "CHARGE_CODE", "resource": "RSRC_ID", "amount": "CURRENT_AMOUNT"}
        ),
        "invoices/invoice.csv": invoice.select(
            pl.lit(invoiced[0]).alias("first_day"), pl.lit(invoiced[-1]).alias("last_day"), pl.all()
        ).sort("code"),
    }
    other_codes = sorted(set(statement["code"]) - {"6011"})
    files = {key: frame.write_csv() for key, frame in tables.items()} | {
        "reference/contracts.csv": _CONTRACTS,
        "reference/accounts.csv": _ACCOUNTS + "".join(f"{code},,5100,Retail\n" for code in other_codes),
        "reference/security.csv": "kind,amount\nletter_of_credit,650000\n",
    }
    return {key: text.encode() for key, text in files.items()}


def _statement(lines: pl.DataFrame, plants: pl.Series) -> pl.DataFrame:
    key, amount = ["day", "code", "resource", "hour"], pl.col("amount")
    rows = lines.group_by(key).agg(amount.sum())

    def part(of: pl.DataFrame, share: Decimal) -> pl.DataFrame:
        return of.with_columns(pl.Series("amount", [c(each * share) for each in of["amount"]], MONEY))

    ramping = part(rows.filter(pl.col("resource").is_in(plants.implode()), code="6475"), _RAMPING)
    others = [
        {"day": day, "code": code, "resource": resource, "amount": c(usual * factor)}
        for day, factor in zip(WEEK.days, _BY_DAY, strict=True)
        for (code, resource), usual in _UNCOMPUTED.items()
    ]
    changes = [
        ramping.with_columns(code=pl.lit("6470")),
        ramping.with_columns(-amount),
        part(rows.filter(amount < 0, code="6700"), _FUNDED - 1),
        pl.DataFrame(
            [*others, {"day": OVERCHARGED_DAY, **OVERCHARGED_LINE, "amount": OVERCHARGE}], rows.schema
        ),
    ]
    totals = pl.concat([rows, *changes]).group_by(key).agg(amount.sum()).filter(amount != 0).sort(key)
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
    for report in (each for each in REPORTS.values() if each.table in names):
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
