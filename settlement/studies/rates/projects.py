"""The low voltage projects of owners that serve no load (Schedule 3, 13).

Billing reads such an owner's low voltage requirement from `low_voltage_projects`, not from
`transmission_owners`, so that is where the jobs must write it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.core.errors import Effect
from settlement.core.rounding import money
from settlement.studies.rates.dated_rows import in_force, stretches
from settlement.studies.rates.owners import OWNERS, as_table, warn_if_negative
from settlement.studies.workpapers.workpaper import Row, Workpaper
from settlement.tables import TABLES

_SECTION = "Schedule 3, 13.1"

PROJECTS = replace(
    TABLES["low_voltage_projects"],
    doc="The market's own table, if an owner that serves no load has low voltage facilities.",
)
PROJECTS_TO_COST = replace(
    PROJECTS,
    columns=[
        replace(column, optional=True, doc="Its weight among its owner's projects. A sole project needs none")
        if column.name == "lv_trr"
        else column
        for column in PROJECTS.columns
    ],
)


def check_projects(paper: Workpaper, projects: Sequence[Row], owners: Sequence[Row]) -> None:
    serving = {owner["party"] for owner in owners if owner["load_serving"]}
    for row in projects:
        if row["connected_owner"] not in serving:
            paper.refuse("unknown_id", "it is no owner that serves load", row, "connected_owner")
        for other in in_force(projects, row["valid_from"] or date.min):
            for column in ("owner", "lv_trr"):
                if other["project"] == row["project"] and other[column] != row[column]:
                    cause = f"it must be the same as in row {other['_row']}, which is for the same project"
                    paper.refuse("rows_disagree", cause, row, column)


def with_requirements(
    paper: Workpaper, projects: Sequence[Row], owners: Sequence[Row], year: int
) -> list[Row]:
    """The year's projects, with each owner's low voltage requirement divided among its own."""
    requirements = {owner["party"]: owner["lv_trr"] for owner in owners if not owner["load_serving"]}
    rows: list[Row] = []
    for first, last, current in _stretches(paper, projects, date(year, 1, 1), date(year, 12, 31)):
        shares: dict[str, Decimal] = {}
        for party, requirement in requirements.items():
            shares |= _divided(paper, f"{party}: lv_trr", requirement, _owned_by(party, current))
        for row in current:
            amount = shares.get(row["project"], row["lv_trr"])
            if amount is None and row["owner"] not in requirements:
                paper.refuse("missing_value", "its owner's costs are not in this job", row, "lv_trr")
            rows.append({**row, "lv_trr": amount, "valid_from": first, "valid_to": last})
    return rows


def with_adjustments(
    paper: Workpaper,
    projects: Sequence[Row],
    adjustments: Mapping[tuple[str, str | None], Decimal],
    first: date,
    last: date,
) -> list[Row]:
    """The projects with their low voltage TRBA adjustments, keyed by owner and project, or None for all."""
    rows: list[Row] = []
    for start, end, current in _stretches(paper, projects, first, last):
        amounts = {row["project"]: row["lv_trr"] for row in current}
        for (party, project), adjustment in adjustments.items():
            own = [row for row in _owned_by(party, current) if project in (None, row["project"])]
            for name, share in _divided(paper, f"{party}: TRBA adjustment", adjustment, own).items():
                amounts[name] = paper.step(
                    f"{name}: lv_trr", "trr + trba", _SECTION, trr=amounts[name], trba=share
                )
        for name, amount in amounts.items():
            warn_if_negative(paper, f"lv_trr of {name}", amount)
        rows += [
            {**row, "lv_trr": amounts[row["project"]], "valid_from": start, "valid_to": end}
            for row in current
        ]
    return rows


def total_of(party: str, projects: Sequence[Row], day: date) -> Decimal:
    """The yearly requirements of an owner's projects on a day."""
    own = _owned_by(party, in_force(projects, day))
    return sum({row["project"]: row["lv_trr"] for row in own}.values(), Decimal(0))


def warn_of_unbilled(paper: Workpaper, owners: Sequence[Row], projects: Sequence[Row]) -> None:
    """Warns of each owner without load whose low voltage requirement is not what its projects will bill."""
    for owner in (owner for owner in owners if owner["lv_trr"] and not owner["load_serving"]):
        billed = total_of(owner["party"], projects, owner["valid_from"])
        if billed != owner["lv_trr"]:
            remedy = "" if billed else ": add the market's low_voltage_projects to this job's folder"
            cause = (
                f"{owner['party']} serves no load, so billing takes its low voltage requirement from its"
                f" projects. They come to {money(billed)} on {owner['valid_from']}, and its lv_trr to"
                f" {money(owner['lv_trr'])}{remedy}"
            )
            paper.warn("low_voltage_requirement_not_billed", cause, effect=Effect.SUSPECT)


def owner_tables(owners: Sequence[Row], projects: Sequence[Row]) -> dict[str, pl.DataFrame]:
    """A market's `transmission_owners` and, if there are any, its `low_voltage_projects`."""
    tables = {OWNERS.name: as_table(OWNERS, owners)}
    return tables | ({PROJECTS.name: as_table(PROJECTS, projects)} if projects else {})


def _owned_by(party: str, projects: Sequence[Row]) -> list[Row]:
    return [row for row in projects if row["owner"] == party]


def _stretches(
    paper: Workpaper, projects: Sequence[Row], first: date, last: date
) -> Iterable[tuple[date, date, list[Row]]]:
    """Begins a part of the workpaper for each stretch of days with the same projects, and yields those."""
    for start, end in stretches(first, last, projects, ()):
        if current := in_force(projects, start):
            paper.begin(f"Low voltage projects, {start} to {end}")
            yield start, end, current


def _divided(paper: Workpaper, name: str, total: Decimal, rows: Sequence[Row]) -> dict[str, Decimal]:
    """Each project's share of `total`, by the requirements given. A sole project takes it all."""
    weights = {row["project"]: row["lv_trr"] for row in rows}
    if len(weights) == 1:
        return paper.split(name, _SECTION, total, dict.fromkeys(weights, Decimal(1)))
    if unweighted := [row for row in rows if (row["lv_trr"] or 0) <= 0]:
        cause = "its owner has several projects, so each needs a positive lv_trr to share by"
        paper.refuse("missing_value", cause, unweighted[0], "lv_trr")
        return {}
    return paper.split(name, f"{_SECTION} (R)", total, weights) if weights else {}
