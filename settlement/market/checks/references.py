"""Every id that a table takes from another."""

from dataclasses import replace

import polars as pl

from settlement.market.checks.ids import check_ids, refuse_unknown, unknown_rows
from settlement.market.checks.period_input import PeriodInput
from settlement.reading.duplicates import check_keys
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


def check_references(period_input: PeriodInput) -> None:
    for name, parsed in period_input.parsed_tables.items():
        for column in parsed.table.columns:
            listed = column.refers
            if listed and (period_input.whole_market or listed != "parties" or name not in _OTHER_PARTIES):
                check_ids(
                    parsed,
                    column.name,
                    period_input.parsed(listed),
                    period_input.findings,
                    period_input.reference[listed],
                )
    names = pl.Series(CHARGE_NAMES, dtype=pl.Categorical)
    for rows in (_overrides_of_codes(period_input), period_input.parsed("allocations").every_row):
        refuse_unknown(rows, "charge", names, "there is no such charge", period_input.findings)
    if period_input.whole_market:
        _interfaces(period_input)
        _service_areas(period_input)
    elif period_input.parsed("parties").whole:
        ours = period_input.parsed("parties").every_row["party"]
        foreign = unknown_rows(unknown_rows(period_input.rows("trades"), "seller", ours), "buyer", ours)
        period_input.warn(
            foreign, "trade_of_others", "neither the seller nor the buyer is in parties", "seller"
        )
        payees = unknown_rows(period_input.rows("black_start"), "party", ours)
        period_input.warn(payees, "row_not_used", "it is not in parties, so its payment has no line", "party")


def _overrides_of_codes(period_input: PeriodInput) -> pl.DataFrame:
    """The rows of `charge_codes` that are about a charge of ours. The others name a code of the ISO's."""
    parsed, charge = period_input.parsed("charge_codes"), pl.col("charge").cast(pl.String)
    if parsed.is_blank:
        return parsed.frame
    is_named = charge.is_null() | charge.str.contains(r"^\d+$")
    cause = "a row with no charge names a code that we do not compute, so it needs the name"
    unnamed = parsed.frame.filter(is_named, pl.col("description").is_null())
    period_input.refuse(unnamed, "missing_value", cause, "description")
    by_charge = replace(parsed.table, columns=[c for c in parsed.table.columns if c.name != "code"])
    check_keys(by_charge, parsed.frame.filter(~is_named), period_input.findings)
    return parsed.every_row.filter(~is_named)


def _interfaces(period_input: PeriodInput) -> None:
    shares = period_input.parsed("interface_shares")
    if shares.whole and period_input.rows("interfaces").height:
        congested = period_input.rows("interfaces").filter(pl.col("shadow_price") != 0)
        hourly = period_input.parsed("hourly_interface_shares").every_row
        congested = congested.join(hourly, on=["interface", "hour"], how="anti", maintain_order="left")
        rows = unknown_rows(congested, "interface", shares.every_row["interface"])
        cause = "it has no rows in interface_shares, so neutrality collects its revenue"
        period_input.warn(
            rows.unique("interface", keep="first", maintain_order=True), "no_shares", cause, "interface"
        )


def _service_areas(period_input: PeriodInput) -> None:
    resources = period_input.parsed("resources")
    for name, column in (
        ("area_losses", "service_area"),
        ("area_flows", "from_area"),
        ("area_flows", "to_area"),
    ):
        if resources.whole and period_input.rows(name).height:
            rows = unknown_rows(period_input.rows(name), column, resources.every_row["service_area"])
            first = rows.unique(column, keep="first", maintain_order=True)
            period_input.warn(first, "unknown_service_area", "no resource is in this service area", column)
