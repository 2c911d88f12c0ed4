"""The reference rows in force."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from settlement.core.columns import misses_one
from settlement.core.errors import Problem
from settlement.market.checks.period_input import PeriodInput
from settlement.reading.values.converted import distinct
from settlement.tables.problems import refused
from settlement.tables.schema import FILE, ROW
from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.eras import NODAL, PHASE_1B

_KIND = pl.col("kind")


def check_reference_rows(period_input: PeriodInput) -> Iterator[Problem]:
    yield from _resource_columns(period_input)
    yield from _resource_places(period_input)
    yield from _penalty_groups(period_input)
    yield from _projects(period_input)
    if period_input.whole_market:
        yield from check_total(
            period_input.complete_groups("interface_shares", "interface"), "interface", "share"
        )
    weights = period_input.complete_groups("node_weights", "aggregate")
    if weights["period"].count():
        for period in ("peak", "off_peak"):
            rows = weights.filter(pl.col("period").is_null() | (pl.col("period") == period))
            yield from check_total(rows, "aggregate", "weight", f"{period} ")
    else:
        yield from check_total(weights, "aggregate", "weight")


def _need(period_input: PeriodInput, who: pl.Expr, column: str, why: str) -> Iterator[Problem]:
    resources = period_input.rows("resources")
    if resources[column].has_nulls():
        rows = resources.filter(who & pl.col(column).is_null())
        yield from refused(
            rows, "missing_value", pl.format(f"{{}} needs a {column} {why}", "resource"), column
        )


def _resource_columns(period_input: PeriodInput) -> Iterator[Problem]:
    every, why = pl.lit(True), f"in the {period_input.era} era"
    if period_input.era is NODAL:
        yield from _need(period_input, every, "node", why)
        return
    yield from _need(period_input, every, "zone", why)
    yield from _need(
        period_input, (_KIND == "generator") | ((_KIND == "import") & pl.col("participating")), "pmax_mw", why
    )
    if period_input.whole_market:
        yield from _need(period_input, every, "service_area", why)


def _resource_places(period_input: PeriodInput) -> Iterator[Problem]:
    """Places that only some charges need."""

    def among(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("resource").is_in(rows["resource"].unique().implode())

    if period_input.rows("congestion_prices").height:
        hours = period_input.rows("congestion_prices")["hour"].unique()
        scheduled = period_input.rows("schedules").filter(pl.col("hour").is_in(hours.implode()))
        yield from _need(
            period_input,
            _KIND.is_in(["import", "export"]) & among(scheduled),
            "point",
            "for its usage charges",
        )
    if period_input.era is not NODAL:
        return
    for name in ("as_awards", "voltage_support"):
        if period_input.rows(name).height:
            yield from _need(period_input, among(period_input.rows(name)), "zone", f"for its rows in {name}")
    if period_input.whole_market:
        allocated = any(period_input.rows(name).height for name in ("voltage_support", "long_term_voltage"))
    else:
        charges = CATALOGUES[period_input.rules]
        pools = distinct(period_input.rows("allocations")["charge"])
        allocated = any(charges[name].shared_by_zone for name in pools if name in charges)
    if allocated:
        yield from _need(
            period_input, _KIND.is_in(["load", "export"]), "zone", "for its share of voltage support"
        )


def _differing(rows: pl.DataFrame, group: str, column: str) -> pl.DataFrame:
    """Rows that differ in `column` from an earlier one of their group that is in force with them."""
    if not rows[group].count() or not rows.select((pl.col(column).n_unique().over(group) > 1).any()).item():
        return rows.clear().with_columns(_other=ROW)
    found = [
        rows.filter(pl.lit(day).is_between("valid_from", "valid_to"))
        .with_columns(_other=pl.col(ROW).first().over(group))
        .filter(pl.col(column) != pl.col(column).first().over(group))
        for day in rows["valid_from"].unique().sort()
    ]
    return pl.concat(found).unique(ROW, keep="first", maintain_order=True)


def _penalty_groups(period_input: PeriodInput) -> Iterator[Problem]:
    resources = period_input.rows("resources")
    if period_input.era is not PHASE_1B or period_input.period.is_month or not resources["udp_group"].count():
        return
    grouped = resources.drop_nulls("udp_group")
    for column in ("party", "zone"):
        cause = pl.format(
            f"the udp_group {{}} must have one {column}, and row {{}} has another", "udp_group", "_other"
        )
        yield from refused(_differing(grouped, "udp_group", column), "rows_disagree", cause, column)
    # Their penalty lines would have the same key.
    liable = _KIND.is_in(["generator", "import"]) & pl.col("participating") & ~pl.col("udp_exempt")
    outsiders = resources.filter(liable & pl.col("udp_group").is_null()).select("party", udp_group="resource")
    clashing = grouped.join(outsiders, on=["party", "udp_group"], how="semi", maintain_order="left")
    yield from refused(clashing, "bad_value", "a resource outside the group has the same name", "udp_group")


def _projects(period_input: PeriodInput) -> Iterator[Problem]:
    for column in ("owner", "lv_trr"):
        rows = _differing(period_input.rows("low_voltage_projects"), "project", column)
        cause = pl.format("it must be the same as in row {}, which is also for {}", "_other", "project")
        yield from refused(rows, "rows_disagree", cause, column)


def check_total(rows: pl.DataFrame, group: str, column: str, which: str = "") -> Iterator[Problem]:
    """Each group's values add up to 1 on every day, or in every hour, apart from their rounding."""
    if rows.is_empty():
        return
    if "hour" in rows:
        rows = rows.with_columns(_when=pl.format("in hour {}", "hour"))
    else:
        changes = {*rows["valid_from"], *(last + timedelta(days=1) for last in rows["valid_to"])}
        rows = pl.concat(
            rows.filter(pl.lit(day).is_between("valid_from", "valid_to")).with_columns(
                _when=pl.lit(f"on {day}")
            )
            for day in sorted(changes)
        )
    totals = rows.group_by(group, "_when", maintain_order=True).agg(
        pl.col(FILE, ROW, column).first(), _total=pl.col(column).sum(), _wrong=misses_one(pl.col(column))
    )
    wrong = totals.filter("_wrong")
    total = pl.col("_total").cast(pl.String).str.strip_chars_end("0").str.strip_suffix(".")
    cause = pl.format(f"the {which}{column}s of {{}} add up to {{}} {{}}, not to 1", group, total, "_when")
    yield from refused(
        wrong.unique([group, "_total"], keep="first", maintain_order=True), "wrong_total", cause, column
    )
