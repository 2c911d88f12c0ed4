"""Every id that a table takes from another."""

import polars as pl

from settlement.inputs.checks.ids import check_ids, refuse_unknown, unknown_rows
from settlement.inputs.checks.period_input import Subject
from settlement.tariff.catalogue import CATALOGUE

# A participant lists only its own parties, not its counterparties or the owners.
_OTHER_PARTIES = ("trades", "interface_shares", "transmission_owners", "low_voltage_projects", "black_start")


def check_references(subject: Subject) -> None:
    for name, reading in subject.readings.items():
        for column in reading.table.columns:
            listed = column.refers
            if listed and (subject.whole_market or listed != "parties" or name not in _OTHER_PARTIES):
                check_ids(
                    reading, column.name, subject.reading(listed), subject.findings, subject.reference[listed]
                )
    for name in ("charge_codes", "allocations"):
        rows = subject.reading(name).every_row
        refuse_unknown(
            rows,
            "charge",
            pl.Series(list(CATALOGUE), dtype=pl.Categorical),
            "there is no such charge",
            subject.findings,
        )
    if subject.whole_market:
        _interfaces(subject)
        _service_areas(subject)
    elif subject.reading("parties").whole:
        ours = subject.reading("parties").every_row["party"]
        foreign = unknown_rows(unknown_rows(subject.rows("trades"), "seller", ours), "buyer", ours)
        subject.warn(foreign, "row not used", "neither the seller nor the buyer is in parties", "seller")
        payees = unknown_rows(subject.rows("black_start"), "party", ours)
        subject.warn(payees, "row not used", "it is not in parties, so its payment has no line", "party")


def _interfaces(subject: Subject) -> None:
    shares = subject.reading("interface_shares")
    if shares.whole and subject.rows("interfaces").height:
        congested = subject.rows("interfaces").filter(pl.col("shadow_price") != 0)
        rows = unknown_rows(congested, "interface", shares.every_row["interface"])
        cause = "it has no rows in interface_shares, so neutrality collects its revenue"
        subject.warn(
            rows.unique("interface", keep="first", maintain_order=True), "no shares", cause, "interface"
        )


def _service_areas(subject: Subject) -> None:
    resources = subject.reading("resources")
    for name, column in (
        ("area_losses", "service_area"),
        ("area_flows", "from_area"),
        ("area_flows", "to_area"),
    ):
        if resources.whole and subject.rows(name).height:
            rows = unknown_rows(subject.rows(name), column, resources.every_row["service_area"])
            first = rows.unique(column, keep="first", maintain_order=True)
            subject.warn(first, "unknown service area", "no resource is in this service area", column)
