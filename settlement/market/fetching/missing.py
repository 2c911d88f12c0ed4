"""Which of OASIS's prices a trading day lacks, for `prices fetch` and `status`."""

from datetime import date

import polars as pl

from settlement.core.clock import hours_in
from settlement.core.errors import InputError
from settlement.core.period import Period
from settlement.market.checks.period_input import PeriodInput
from settlement.market.folder import MarketFiles
from settlement.market.price_files.quotes import lookup
from settlement.market.price_files.reports import AS_PRICES, CAPACITY_PRICES, LMPS, REPORTS
from settlement.tables.day import MARKET_MINUTES
from settlement.tariff.eras import NODAL, era_of
from settlement.tariff.regions import SYSTEM_REGION, ZONES
from settlement.tariff.rules import Rules

# A row for each hour that lacks any of its prices. `location` is a node, or the system's ancillary region.
# A price is not `required` where the day settles without it: at a node with no energy, or a LAP price.
MISSING = pl.Schema(
    {
        "day": pl.Date(),
        "report": pl.String(),
        "location": pl.String(),
        "hour": pl.Int32(),
        "required": pl.Boolean(),
    }
)
_WANTED = pl.Schema({"market": pl.String(), "node": pl.String(), "required": pl.Boolean()})
_KEY = ["market", "node", "hour"]


def missing_prices(market: MarketFiles, day: date, *, contracts: bool = False) -> pl.DataFrame:
    """The hours that lack a price, as MISSING. A day before the nodal era has none.

    Raises InputError only if the tables that name the nodes cannot be read. A day with no input yet needs the
    prices of all its resources and CRRs. With `contracts`, their indexes count too.
    """
    if era_of(day) is not NODAL:
        return MISSING.to_frame()
    day_input = market.unchecked(Period.of_day(day), contracts=contracts)
    naming = ("parameters", "resources", "node_weights", "crrs", "contracts")
    if errors := [error for name in naming for error in day_input.parsed(name).errors]:
        raise InputError(errors)
    prices = market.prices(day_input, every_service=True)
    hours = pl.DataFrame({"hour": range(1, hours_in(day) + 1)}, {"hour": pl.Int32})
    lacking = {LMPS: _missing_lmps(day_input, prices[LMPS], hours)}
    if day_input.rules is Rules.CURRENT:
        lacking[AS_PRICES] = _missing_as_prices(day_input, prices[AS_PRICES], hours)
        lacking[CAPACITY_PRICES] = _missing_capacity_prices(day_input, prices[CAPACITY_PRICES])
    rows = pl.concat(
        found.select(
            day=pl.lit(day),
            report=lookup("market", {r.market: r.name for r in REPORTS.values() if r.table == table}),
            location="node",
            hour="hour",
            required="required",
        ).cast(MISSING)
        for table, found in lacking.items()
        if found.height or table == LMPS
    )
    return rows.sort("report", "location", "hour")


def _texts(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.cast({pl.Categorical: pl.String})


def _awaits_input(day_input: PeriodInput) -> bool:
    return not any(day_input.rows(name).height for name in ("schedules", "meter", "as_awards"))


def _wanted_lmps(day_input: PeriodInput) -> pl.DataFrame:
    """Each market and node that the day's resources, virtual awards, trades, CRRs and contracts need."""
    active = pl.concat(day_input.rows(name)["resource"] for name in ("schedules", "meter")).unique()
    resources = day_input.rows("resources").with_columns(
        required=pl.col("resource").is_in(active.implode()) | _awaits_input(day_input)
    )
    wanted = [resources.with_columns(market=pl.lit(market)) for market in ("DA", "FMM", "RT")]
    if day_input.rules is Rules.CURRENT:
        loads = resources.filter(pl.col("kind") == "load", ~pl.col("participating"))
        wanted.append(loads.with_columns(market=pl.lit("LAP"), required=False))
        virtual, crrs = day_input.rows("virtual_awards"), day_input.rows("crrs")
        financial = [
            *(virtual.select("node", market=pl.lit(market)) for market in ("DA", "FMM")),
            *(crrs.select(node=end, market=pl.lit("DA")) for end in ("source", "sink")),
            day_input.rows("trades").select("market", node="location").filter(pl.col("market") != "HA"),
            day_input.rows("contracts").select(market="index_market", node="index_node"),
        ]
        wanted += [rows.with_columns(required=True) for rows in financial]
    return pl.concat(rows.select(_WANTED.names()).cast(_WANTED) for rows in wanted).drop_nulls()


def _missing_lmps(day_input: PeriodInput, lmps: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """An aggregate with weights and no price of its own lacks those of the nodes behind it."""
    crrs = day_input.rows("crrs")
    ends = pl.concat([crrs["source"], crrs["sink"]]).implode()
    lacks_congestion = (
        (pl.col("market") == "DA") & pl.col("node").is_in(ends) & pl.col("congestion").is_null()
    )
    counts = _texts(lmps.filter(~lacks_congestion).group_by(_KEY).len())
    whole = counts.filter(pl.col("len") * lookup("market", MARKET_MINUTES) >= 60)
    lacking = _wanted_lmps(day_input).unique().join(hours, how="cross").join(whole, on=_KEY, how="anti")
    weights = pl.concat(
        _texts(day_input.rows(name).filter(pl.col("weight") > 0).select(node="aggregate", member="node"))
        for name in ("node_weights", "hourly_node_weights")
    )
    lacking = lacking.join(weights.unique(), on="node", how="left")
    # OASIS has LAP prices only for the aggregation points themselves.
    behind = pl.when(pl.col("market") != "LAP").then("member")
    lacking = lacking.with_columns(node=pl.coalesce(behind, "node")).join(whole, on=_KEY, how="anti")
    return lacking.group_by(_KEY).agg(pl.col("required").any())


def _missing_as_prices(day_input: PeriodInput, prices: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """The hours in which an award lacks the system's price. A region that does not bind may have none."""
    system = prices.filter(pl.col("zone") == SYSTEM_REGION)
    may_sell = day_input.rows("resources").filter(pl.col("zone").is_in(ZONES), pl.col("kind") != "load")
    if _awaits_input(day_input) and may_sell.height:
        lacking = hours.join(system.filter(market="DA"), on="hour", how="anti")
        return lacking.with_columns(market=pl.lit("DA"), node=pl.lit(SYSTEM_REGION), required=False)
    awards = day_input.rows("as_awards").filter(pl.col("mw") > 0, pl.col("market") != "HA")
    lacking = awards.join(system, on=["market", "hour", "interval", "service"], how="anti", nulls_equal=True)
    return lacking.select("market", "hour").unique().with_columns(node=pl.lit(SYSTEM_REGION), required=True)


def _missing_capacity_prices(day_input: PeriodInput, prices: pl.DataFrame) -> pl.DataFrame:
    """The hours in which an award lacks its price. The report is large, so only an award asks for it."""
    awards = day_input.rows("capacity_awards").filter(pl.col("mw") > 0)
    awards = awards.join(day_input.rows("resources").select("resource", "node").drop_nulls(), on="resource")
    lacking = awards.join(prices, on=["node", "hour", "product"], how="anti")
    return lacking.select("node", "hour").unique().with_columns(market=pl.lit("DA"), required=True)
