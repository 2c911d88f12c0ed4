"""Every id that a table takes from another."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from settlement.core.errors import Problem
from settlement.core.words import nearest
from settlement.market.checks.ids import check_ids, check_known, unknown_rows
from settlement.market.checks.period_input import PeriodInput
from settlement.reading.duplicates import repeated_keys
from settlement.tables.problems import problems_in, refused
from settlement.tariff.catalogue import CHARGE_NAMES

# A participant lists only its own parties, not its counterparties or the owners.
_OTHER_PARTIES = (
    "trades",
    "interface_shares",
    "hourly_interface_shares",
    "transmission_owners",
    "low_voltage_projects",
    "black_start",
)


def check_references(period_input: PeriodInput) -> Iterator[Problem]:
    for name, parsed in period_input.parsed_tables.items():
        for column in parsed.table.columns:
            listed = column.refers
            if listed and (period_input.whole_market or listed != "parties" or name not in _OTHER_PARTIES):
                yield from check_ids(
                    parsed,
                    column.name,
                    period_input.parsed(listed),
                    period_input.reference[listed],
                )
    yield from _charge_codes(period_input)
    yield from _unknown_charges(period_input.parsed("allocations").every_row)
    if period_input.whole_market:
        yield from _interfaces(period_input)
        yield from _service_areas(period_input)
    elif period_input.parsed("parties").whole:
        ours = period_input.parsed("parties").every_row["party"]
        foreign = unknown_rows(unknown_rows(period_input.rows("trades"), "seller", ours), "buyer", ours)
        yield from problems_in(
            foreign, "trade_of_others", "neither the seller nor the buyer is in parties", "seller"
        )
        payees = unknown_rows(period_input.rows("black_start"), "party", ours)
        yield from problems_in(
            payees, "row_not_used", "it is not in parties, so its payment has no line", "party"
        )


def _unknown_charges(rows: pl.DataFrame) -> Iterator[Problem]:
    yield from check_known(
        rows, "charge", pl.Series(CHARGE_NAMES, dtype=pl.Categorical), "there is no such charge"
    )


def _charge_codes(period_input: PeriodInput) -> Iterator[Problem]:
    """A row is about a charge of ours. With no charge, or one unlike ours, it names a code of the ISO's."""
    parsed = period_input.parsed("charge_codes")
    if parsed.is_blank:
        return
    given = parsed.every_row["charge"].drop_nulls().unique()
    is_ours = (
        pl.col("charge").is_in([name for name in given if nearest(name, CHARGE_NAMES, 0.8)]).fill_null(False)
    )
    yield from _unknown_charges(parsed.every_row.filter(is_ours))
    cause = "the row is of no charge of ours, so it names a code that we do not compute, and needs the name"
    unnamed = parsed.frame.filter(~is_ours, pl.col("description").is_null())
    yield from refused(unnamed, "missing_value", cause, "description")
    by_charge = replace(parsed.table, columns=[c for c in parsed.table.columns if c.name != "code"])
    yield from repeated_keys(by_charge, parsed.frame.filter(is_ours))


def _interfaces(period_input: PeriodInput) -> Iterator[Problem]:
    shares = period_input.parsed("interface_shares")
    if shares.whole and period_input.rows("interfaces").height:
        congested = period_input.rows("interfaces").filter(pl.col("shadow_price") != 0)
        hourly = period_input.parsed("hourly_interface_shares").every_row
        congested = congested.join(hourly, on=["interface", "hour"], how="anti", maintain_order="left")
        rows = unknown_rows(congested, "interface", shares.every_row["interface"])
        cause = "it has no rows in interface_shares, so neutrality collects its revenue"
        yield from problems_in(
            rows.unique("interface", keep="first", maintain_order=True), "no_shares", cause, "interface"
        )


def _service_areas(period_input: PeriodInput) -> Iterator[Problem]:
    resources = period_input.parsed("resources")
    for name, column in (
        ("area_losses", "service_area"),
        ("area_flows", "from_area"),
        ("area_flows", "to_area"),
    ):
        if resources.whole and period_input.rows(name).height:
            rows = unknown_rows(period_input.rows(name), column, resources.every_row["service_area"])
            first = rows.unique(column, keep="first", maintain_order=True)
            yield from problems_in(
                first, "unknown_service_area", "no resource is in this service area", column
            )
