"""The three-part Grid Management Charge (Section 8 and Schedule 1 of 2002)."""

from decimal import Decimal

import polars as pl

from settlement.studies.rates import gmc
from settlement.studies.rates.factors import EIGHT_PART, THREE_PART
from settlement.studies.workpapers.filing import FILED
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Tables, Workpaper
from settlement.tables.schema import Column, Kind, Table

_PART_C = "Schedule 1 (2002), Part C"
_KINDS = (
    "operations_and_maintenance",
    "taxes",
    "penalties",
    "senior_debt",
    "junior_debt",
    "capital",
    "interest_earnings",
    "other_revenue",
    "reserve_transfer",
    "deficiency",
)
_CAPITAL = {
    "greater": "max(coverage, capital)",
    "coverage": "coverage",
    "cash": "capital",
    "both": "coverage + capital",
}
_DETERMINANTS = (
    "gross_load",
    "exports",
    "inter_zonal_flow",
    "ancillary_services",
    "instructed_energy",
    "uninstructed_energy",
    "losses",
    "self_provision",
)
# Each charge's volume, and the section that defines it.
CHARGES = {
    "gmc.control_area_services": ("gross_load + exports", "Section 8.3.1"),
    "gmc.congestion_management": ("inter_zonal_flow", "Section 8.3.2"),
    "gmc.ancillary_and_real_time": (
        "ancillary_services + instructed_energy + uninstructed_energy + losses + share * self_provision",
        "Section 8.3.3",
    ),
}

TABLES = (
    Table(
        "budget",
        "The year's budget.",
        (
            Column("kind", Kind.ID, "The term of the revenue requirement", key=True, choices=_KINDS),
            Column("item", Kind.ID, "A name, where a kind has several rows", key=True, optional=True),
            Column("amount", Kind.MONEY, "Dollars. Earnings, revenue and the transfer are positive too"),
        ),
    ),
    gmc.cost_shares_table(CHARGES, "Each service's share of the revenue requirement."),
    gmc.volumes_table(_DETERMINANTS),
)


def make_rates(
    tables: Tables, year: int, capital: str = "greater", coverage: Decimal | None = None
) -> JobResult:
    """Makes the year's rates. `capital` is a key of _CAPITAL, and `coverage` a share of senior debt."""
    paper = Workpaper(f"Three-part Grid Management Charge for {year}")
    volumes = gmc.read_volumes(paper, tables["volumes"], _DETERMINANTS)
    shares = gmc.read_shares(paper, tables["cost_shares"], CHARGES)
    if tables["budget"].is_empty():
        paper.refuse("missing_budget_row", "budget has no rows")
    paper.stop_if_refused()
    requirement = _revenue_requirement(paper, tables["budget"], capital, coverage)

    paper.begin("Cost of each service")
    costs = paper.split("cost", "Section 8.4; SABP Appendix A", requirement, shares)

    paper.begin("Rates")
    rates = {}
    for charge, (formula, section) in CHARGES.items():
        volume = paper.step(
            f"{charge}: volume", formula, section, share=THREE_PART["self_provision_share"], **volumes
        )
        rates[charge] = gmc.unit_rate(paper, charge, costs[charge], volume, "Schedule 1 (2002), Part A")
    paper.stop_if_refused()
    gmc.warn_of_design(paper, "three_part", year)
    return JobResult({"parameters": gmc.yearly_parameters(rates, year)}, paper)


def _revenue_requirement(
    paper: Workpaper, budget: pl.DataFrame, capital: str, coverage: Decimal | None
) -> Decimal:
    paper.begin("Revenue requirement")
    gmc.warn_of_signs(paper, budget, ("interest_earnings", "other_revenue"))
    amounts = {kind: budget.filter(pl.col("kind") == kind)["amount"].to_list() for kind in _KINDS}
    operating = paper.step(
        "operating expenses",
        "sum(operations_and_maintenance) + sum(taxes) + sum(penalties)",
        _PART_C,
        **amounts,
    )
    debt_service = paper.step("debt service", "sum(senior_debt) + sum(junior_debt)", _PART_C, **amounts)
    covered = paper.step(
        "coverage",
        "c(share * sum(senior_debt))",
        f"{_PART_C} (R)" if coverage is None else _PART_C,
        share=EIGHT_PART["coverage"] if coverage is None else coverage,
        **amounts,
    )
    cash = paper.step("cash-funded capital", "sum(capital)", _PART_C, **amounts)
    taken = paper.step(
        "coverage or cash-funded capital",
        _CAPITAL[capital],
        f"{_PART_C} (R)" if capital == "greater" else _PART_C,
        coverage=covered,
        capital=cash,
    )
    return paper.step(
        "revenue requirement",
        "operating + debt_service + coverage_or_capital - sum(interest_earnings) - sum(other_revenue)"
        " - sum(reserve_transfer) + sum(deficiency)",
        f"{_PART_C}; Section 8.5",
        operating=operating,
        debt_service=debt_service,
        coverage_or_capital=taken,
        **amounts,
    )


JOB = Job("rates three-part", make_rates, TABLES, [FILED])
