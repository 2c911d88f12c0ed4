"""The yearly adjustment from the Transmission Revenue Balancing Account (Schedule 3, 6.1(b) and 13.1)."""

import calendar
from collections.abc import Sequence
from decimal import Decimal

from settlement.studies.workpapers.workpaper import Row, Workpaper
from settlement.tables.schema import Column, Kind, Table

_SECTIONS = {"high": "Schedule 3, 6.1(b)", "low": "Schedule 3, 13.1(b)"}
_RECOVERY = ("prior_trr", "prior_revenue", "days_in_control")


def _dollars(name: str, doc: str) -> Column:
    return Column(name, Kind.MONEY, doc, optional=True)


ACCOUNTS = Table(
    "balancing_accounts",
    "Each owner's TRBA on September 30 of the year before. Leave out an owner whose TRR already includes it.",
    (
        Column("party", Kind.ID, "The owner", key=True),
        Column("voltage", Kind.ID, "The account", key=True, choices=tuple(_SECTIONS)),
        Column(
            "project",
            Kind.ID,
            "For a low voltage account of one project. Empty divides it among the owner's projects",
            key=True,
            optional=True,
        ),
        _dollars("balance", "Principal besides the true-up and recovery below; positive if customers owe it"),
        _dollars("prior_projected_credits", "Transmission Revenue Credits as projected for the year before"),
        _dollars("prior_actual_credits", "Those credits as they came in"),
        _dollars("projected_credits", "Credits projected for the rate year"),
        _dollars("prior_trr", "For an owner that serves no load: its full TRR of the year before"),
        _dollars("prior_revenue", "What it was paid towards that TRR"),
        Column(
            "days_in_control",
            Kind.INTEGER,
            "Its days under the ISO's Operational Control in that year; empty means all",
            optional=True,
            minimum=0,
        ),
    ),
)


def _days_before(year: int) -> int:
    return 365 + calendar.isleap(year - 1)


def check_accounts(
    paper: Workpaper, accounts: Sequence[Row], owners: Sequence[Row], projects: Sequence[Row], year: int
) -> None:
    owned = {(project["owner"], project["project"]) for project in projects}
    for row in accounts:
        # The owner of a low voltage project need have no high voltage facilities.
        serves_load = {party: False for party, _ in owned if row["voltage"] == "low"}
        serves_load |= {owner["party"]: owner["load_serving"] for owner in owners}
        if row["project"] and (row["voltage"] != "low" or (row["party"], row["project"]) not in owned):
            cause = "only a low voltage account names one, which is the party's in low_voltage_projects"
            paper.refuse("unknown_id", cause, row, "project")
        given = [name for name in _RECOVERY if row[name] is not None]
        if row["party"] not in serves_load:
            paper.refuse("unknown_id", "not in transmission_owners", row, "party")
        elif given and serves_load[row["party"]]:
            cause = "only an owner that serves no load carries its over- or under-recovery forward"
            paper.refuse("bad_balancing_account", cause, row, given[0])
        elif given and not {"prior_trr", "prior_revenue"} <= set(given):
            paper.refuse("bad_balancing_account", "needs both prior_trr and prior_revenue", row, given[0])
        if (row["days_in_control"] or 0) > _days_before(year):
            cause = f"{year - 1} has {_days_before(year)} days"
            paper.refuse("bad_balancing_account", cause, row, "days_in_control")


def adjustment(paper: Workpaper, account: Row, year: int) -> Decimal:
    """Dollars to add to the year's revenue requirement."""
    name = f"{account['project'] or account['party']}, {account['voltage']} voltage"
    section = _SECTIONS[account["voltage"]]
    values = {column.name: account[column.name] or 0 for column in ACCOUNTS.columns if column.is_number}
    under_recovery = Decimal(0)
    if account["prior_trr"] is not None:
        in_year, days = _days_before(year), account["days_in_control"]
        under_recovery = paper.step(
            f"{name}: under-recovery",
            "c(prior_trr * days_in_control / days_in_year) - prior_revenue",
            section,
            days_in_control=in_year if days is None else days,
            days_in_year=in_year,
            **values,
        )
    principal = paper.step(
        f"{name}: principal balance",
        "balance + (prior_projected_credits - prior_actual_credits) + under_recovery",
        f"{section} (R)",
        under_recovery=under_recovery,
        **values,
    )
    return paper.step(
        f"{name}: TRBA adjustment", "principal - projected_credits", section, principal=principal, **values
    )
