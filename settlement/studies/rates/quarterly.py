"""Whether a new volume estimate changes a Grid Management Charge rate (Schedule 1, Part B)."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from settlement.core.period import Period
from settlement.studies.rates import eight_part, gmc, three_part
from settlement.studies.rates.dated_rows import in_force
from settlement.studies.rates.factors import EIGHT_PART, THREE_PART
from settlement.studies.workpapers.filing import FILED
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Row, Tables, Workpaper, plain
from settlement.tables import TABLES as MARKET_TABLES
from settlement.tables.schema import Column, Kind, Table
from settlement.tariff.parameters import DEFINITIONS

_CHARGES = {"three_part": three_part.CHARGES, "eight_part": eight_part.CHARGES}
_SECTIONS = {"three_part": "Schedule 1 (2002), Part B", "eight_part": "Schedule 1, Part B"}

TABLES = (
    MARKET_TABLES["parameters"],
    Table(
        "estimates",
        "The components whose volume estimate has moved.",
        (
            Column(
                "charge",
                Kind.ID,
                "The component. gmc.forward_schedules stands for trades too",
                key=True,
                choices=(*three_part.CHARGES, *eight_part.CHARGES),
            ),
            Column("revenue_requirement", Kind.MONEY, "Its dollars for the year, as filed", minimum=0),
            Column("forecast_volume", Kind.QUANTITY, "The year's volume behind the rate in force", minimum=0),
            Column("estimated_volume", Kind.QUANTITY, "The year's volume as now estimated", minimum=0),
        ),
    ),
)


def adjust_rates(tables: Tables, on: date) -> JobResult:
    """The market's whole `parameters` table, with each rate that changes ended and its successor added."""
    paper = Workpaper(f"Quarterly adjustment of the Grid Management Charge, on {on}")
    parameters = tables["parameters"].to_dicts()
    current = {row["name"]: row for row in in_force(parameters, on)}
    design = DEFINITIONS["gmc_design"].built_in(on) or "three_part"
    if "gmc_design" in current:
        design = str(_parsed(paper, current["gmc_design"]))
    paper.stop_if_refused()
    effective = _effective_date(design, on)
    estimates = tables["estimates"].to_dicts()
    in_force_rates = [_rate_in_force(paper, row, current, design, on) for row in estimates]
    paper.stop_if_refused()

    rates = {}
    for row, rate in zip(estimates, in_force_rates, strict=True):
        charge, section = row["charge"], _SECTIONS[design]
        paper.begin(charge)
        triggered = (
            _moved_in_volume(paper, row) if design == "three_part" else _moved_in_dollars(paper, row, rate)
        )
        if triggered and _may_change(paper, charge, parameters, on, effective, section):
            cost, volume = row["revenue_requirement"], row["estimated_volume"]
            rates[charge] = gmc.unit_rate(paper, charge, cost, volume, f"{section} (R)")
            if charge in eight_part.SAME_RATE:
                rates[eight_part.SAME_RATE[charge]] = rates[charge]
    paper.stop_if_refused()
    return JobResult({"parameters": gmc.parameter_rows(_replaced(parameters, rates, effective))}, paper)


def _parsed(paper: Workpaper, parameter: Row) -> object:
    try:
        return DEFINITIONS[parameter["name"]].parse(parameter["value"])
    except ValueError as error:
        paper.refuse("bad_parameter", str(error), parameter, "value")
        return None


def _rate_in_force(paper: Workpaper, row: Row, current: dict[str, Row], design: str, on: date) -> Decimal:
    charge = row["charge"]
    if not row["forecast_volume"]:
        paper.refuse("missing_volume", "a rate cannot rest on no volume", row, "forecast_volume")
    if charge not in _CHARGES[design]:
        paper.refuse("wrong_design", f"not a charge of the {design} design in force on {on}", row, "charge")
    elif charge not in current:
        paper.refuse("missing_rate", f"parameters has no such rate in force on {on}", row, "charge")
    elif isinstance(rate := _parsed(paper, current[charge]), Decimal):
        return rate
    return Decimal(0)


def _quarter(day: date) -> tuple[int, int]:
    return day.year, (day.month - 1) // 3


def _effective_date(design: str, on: date) -> date:
    """When a new rate begins: next month if eight-part, and next quarter if three-part."""
    month = on if design == "eight_part" else date(on.year, _quarter(on)[1] * 3 + 3, 1)
    return Period.of_month(month).last + timedelta(days=1)


def _moved_in_volume(paper: Workpaper, row: Row) -> bool:
    section = _SECTIONS["three_part"]
    volumes = {"forecast": row["forecast_volume"], "estimate": row["estimated_volume"]}
    change = paper.step("change in volume", "abs(estimate - forecast)", section, **volumes)
    threshold = paper.step(
        "threshold", "share * forecast", section, share=THREE_PART["trigger_share"], **volumes
    )
    working = f"{plain(change)} >= {plain(threshold)}"
    return paper.test("triggered", "change >= threshold", working, change >= threshold, section)


def _moved_in_dollars(paper: Workpaper, row: Row, rate: Decimal) -> bool:
    section = _SECTIONS["eight_part"]
    values = {"rate": rate, "forecast": row["forecast_volume"], "estimate": row["estimated_volume"]}
    change = paper.step("change in collections", "c(abs(rate * (estimate - forecast)))", section, **values)
    threshold = paper.step(
        "threshold",
        "c(max(share * rate * forecast, dollars))",
        section,
        share=EIGHT_PART["trigger_share"],
        dollars=EIGHT_PART["trigger_dollars"],
        **values,
    )
    working = f"{plain(change)} > {plain(threshold)}"
    return paper.test("triggered", "change > threshold", working, change > threshold, section)


def _may_change(
    paper: Workpaper, charge: str, parameters: Sequence[Row], on: date, effective: date, section: str
) -> bool:
    starts = [row["valid_from"] for row in parameters if row["name"] == charge]
    # The rate of January 1 is the annual one, and no adjustment.
    adjusted = [day for day in starts if day and (day.month, day.day) != (1, 1)]
    blocking = [day for day in adjusted if day.year == on.year and _quarter(day) >= _quarter(effective)]
    if effective.year != on.year:
        obstacle = f"{effective} falls under the next year's rates"
    elif blocking:
        obstacle = f"it already changes on {min(blocking)}, and may change only once a quarter"
    else:
        paper.finding(
            "effective", "at most once a quarter", "no change yet", str(effective), f"{section} (R)"
        )
        return True
    paper.finding("effective", "at most once a quarter", obstacle, "no", section)
    paper.warn("adjustment_held", f"{charge} has passed its threshold, but {obstacle}")
    return False


def _replaced(
    parameters: Sequence[Row], rates: dict[str, Decimal], effective: date
) -> list[gmc.ParameterRow]:
    """The table with each new rate in force to the year's end. An old row keeps its other days."""
    year_end, day = date(effective.year, 12, 31), timedelta(days=1)
    rows: list[gmc.ParameterRow] = [(name, f"{rate:f}", effective, year_end) for name, rate in rates.items()]
    for row in parameters:
        name, value, first, last = row["name"], row["value"], row["valid_from"], row["valid_to"]
        if name not in rates or (last and last < effective) or (first and first > year_end):
            rows.append((name, value, first, last))
            continue
        if not first or first < effective:
            rows.append((name, value, first, effective - day))
        if not last or last > year_end:
            rows.append((name, value, year_end + day, last))
    return sorted(rows, key=lambda row: (row[0], row[2] or date.min))


JOB = Job("rates quarterly", adjust_rates, TABLES, [FILED])
