"""A year's access rates and transition amounts (Appendix F, Schedule 3, sections 5 to 8)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from settlement.core.errors import SettlementError
from settlement.core.rounding import dollars
from settlement.studies.rates import balancing, projects, transition
from settlement.studies.rates.dated_rows import in_force, stretches
from settlement.studies.rates.hvac import Grid, area_rates
from settlement.studies.rates.owners import OWNERS, with_adjustment
from settlement.studies.workpapers.filing import FILED
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Row, Tables, Workpaper
from settlement.tariff.parameters import Parameters
from settlement.tariff.transition import TRANSITION_YEARS, tac_area_share, transition_year

TABLES = (OWNERS,)
OPTIONAL_TABLES = (transition.TERMS, balancing.ACCOUNTS, projects.PROJECTS)


def make_rates(tables: Tables, year: int, transition_date: date | None) -> JobResult:
    """Makes the year's `transmission_owners` and `low_voltage_projects`, and the `rates` that follow."""
    paper = Workpaper(f"Access charge for {year}")
    transition_date = transition_date or Parameters(date(year, 1, 1)).get("tac_transition_date", date)
    owners, terms, accounts, given_projects = (
        tables[table.name].to_dicts() for table in (*TABLES, *OPTIONAL_TABLES)
    )
    periods = _periods(owners, year, transition_date)
    _check_owners(paper, owners)
    transition.check_terms(paper, terms, owners)
    balancing.check_accounts(paper, accounts, owners, given_projects, year)
    projects.check_projects(paper, given_projects, owners)
    paper.stop_if_refused()

    paper.begin("Balancing accounts")
    trba: dict[tuple[str, str], Decimal] = defaultdict(lambda: dollars(0))
    serving = {owner["party"] for owner in owners if owner["load_serving"]}
    of_projects = {}
    for row in accounts:
        adjustment = balancing.adjustment(paper, row, year)
        trba[row["party"], row["voltage"]] += adjustment
        if row["voltage"] == "low" and (row["project"] or row["party"] not in serving):
            of_projects[row["party"], row["project"]] = adjustment
    settled: list[Row] = []
    for first, last in periods:
        paper.begin(f"Revenue requirements and HVAC, {first} to {last}")
        current = [
            with_adjustment(
                paper,
                _with_project_costs(row, given_projects, first),
                trba[row["party"], "high"],
                trba[row["party"], "low"],
            )
            for row in sorted(in_force(owners, first), key=lambda row: row["party"])
        ]
        rows = _settle_period(paper, current, {row["party"]: row for row in terms}, first, transition_date)
        settled += [{**row, "valid_from": first, "valid_to": last} for row in rows]
    adjusted = projects.with_adjustments(paper, given_projects, of_projects, periods[0][0], periods[-1][1])
    paper.stop_if_refused()
    projects.warn_of_unbilled(paper, settled, adjusted)
    return JobResult({"rates": _rate_rows(settled), **projects.owner_tables(settled, adjusted)}, paper)


def _with_project_costs(owner: Row, given: Sequence[Row], day: date) -> Row:
    """Fills in the lv_trr of an owner without load, where it left that to its projects."""
    if (
        owner["load_serving"]
        or owner["lv_trr"]
        or not (total := projects.total_of(owner["party"], given, day))
    ):
        return owner
    return {**owner, "lv_trr": total}


def _periods(owners: Sequence[Row], year: int, transition_date: date) -> list[tuple[date, date]]:
    first, last = max(date(year, 1, 1), transition_date), date(year, 12, 31)
    if first > last:
        raise SettlementError(f"{year} is before the transition date, {transition_date}")
    days = [first + timedelta(days=n) for n in range((last - first).days + 1)]
    years = [min(transition_year(day, transition_date), TRANSITION_YEARS + 1) for day in days]
    anniversary = days[years.index(years[-1])]
    periods = [span for span in stretches(first, last, owners, [anniversary]) if in_force(owners, span[0])]
    if not periods:
        raise SettlementError(f"transmission_owners has no row in force in {year}")
    return periods


def _check_owners(paper: Workpaper, owners: Sequence[Row]) -> None:
    for row in owners:
        if row["load_serving"] != bool(row["gross_load_mwh"]):
            cause = "an owner has Gross Load if, and only if, it is load_serving"
            paper.refuse("bad_transmission_owner", cause, row, "gross_load_mwh")


def _settle_period(
    paper: Workpaper, owners: Sequence[Row], terms: Mapping[str, Row], first: date, transition_date: date
) -> list[Row]:
    year, ta = transition_year(first, transition_date), tac_area_share(first, transition_date)
    paper.finding("ta", "%TA of the year", f"year {year} from {transition_date}", str(ta), "Schedule 3, 5.8")
    grid = Grid.of(paper, owners)
    for name, area in grid.areas.items():
        if not grid.whole.load or (ta and area.existing and not area.load):
            paper.refuse("missing_volume", f"the area {name} has no Gross Load on {first} to pay its costs")
    paper.stop_if_refused()
    hvac = area_rates(paper, grid, ta)
    _show_each_year(paper, grid)

    amounts = {}
    if year <= TRANSITION_YEARS:
        paper.begin(f"Transition amounts from {first}, in dollars a year")
        amounts = transition.transition_amounts(paper, owners, terms, grid, ta)
    paper.begin(f"Each owner's rates from {first}")
    rows: list[Row] = []
    for owner in owners:
        row = {**owner, "transition_amount": amounts.get(owner["party"], dollars(0))}
        rows.append(row | {"hvac": hvac.get(row["tac_area"])} | _own_rates(paper, row))
    return rows


def _show_each_year(paper: Workpaper, grid: Grid) -> None:
    scratch, start = Workpaper(""), date(2001, 1, 1)
    scratch.begin("")
    rows = []
    for year in range(TRANSITION_YEARS):
        ta = tac_area_share(start.replace(year=start.year + year), start)
        rates = area_rates(scratch, grid, ta)
        rows.append({"year": year + 1, "ta": ta} | {f"area {name}": rate for name, rate in rates.items()})
    note = "The same formulas in each year of the transition, if requirements and loads stood as above."
    paper.exhibit("HVAC by area and year", note, "Schedule 3, 5.8 and 5.9", pl.DataFrame(rows))


# Each rate of a load-serving owner, with its formula and section.
_OWN_RATES = {
    "transition_charge": ("p(transition_amount / gross_load_mwh)", "Schedule 3, 5.7"),
    "utility_specific": ("p((existing_hv_trr + new_hv_trr) / gross_load_mwh)", "Schedule 3, 10.1(b)"),
    "low_voltage": ("p(lv_trr / gross_load_mwh)", "Schedule 3, 5.1"),
}


def _own_rates(paper: Workpaper, owner: Row) -> dict[str, Decimal]:
    if not owner["load_serving"]:
        return {}
    values = {column.name: owner[column.name] or 0 for column in OWNERS.columns if column.is_number}
    return {
        name: paper.step(f"{owner['party']}: {name}", formula, section, **values)
        for name, (formula, section) in _OWN_RATES.items()
    }


def _rate_rows(owners: Sequence[Row]) -> pl.DataFrame:
    names = ("party", "tac_area", "valid_from", "valid_to", "hvac", *_OWN_RATES)
    return pl.DataFrame([{name: row[name] for name in names} for row in owners if row["load_serving"]])


JOB = Job("rates access", make_rates, TABLES, [*OPTIONAL_TABLES, FILED])
