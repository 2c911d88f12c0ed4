"""The eight-part Grid Management Charge (Appendix F, Schedule 1 of 2010)."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from settlement.core.rounding import money
from settlement.studies.rates import gmc
from settlement.studies.rates.eight_part_budget import BUDGET, read_budget
from settlement.studies.rates.eight_part_costs import Covenants, allocate, revenue_requirement
from settlement.studies.rates.factors import EIGHT_PART, REALLOCATION
from settlement.studies.workpapers.filing import FILED
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Tables, Workpaper
from settlement.tariff.parameters import Parameters

_DETERMINANTS = (
    "peak_demand",
    "off_peak_demand",
    "exports",
    "net_energy",
    "uninstructed_energy",
    "tor_energy",
    "schedules",
    "trades",
    "path15_trades",
    "ancillary_services",
    "instructed_energy",
    "day_ahead_energy",
    "scid_months",
)
# A determinant that is counted inside another.
_PART_OF = {"off_peak_demand": "peak_demand", "path15_trades": "trades"}
# Each charge's volume, and the paragraph of Schedule 1 that defines it.
CHARGES = {
    "gmc.crs_demand": ("peak_demand - (1 - off_peak_share) * off_peak_demand", "A.1"),
    "gmc.crs_exports": ("exports", "A.2"),
    "gmc.ets_net_energy": ("net_energy", "A.3"),
    "gmc.ets_uninstructed": ("uninstructed_energy", "A.4"),
    "gmc.tor": ("tor_energy", "A.5"),
    "gmc.forward_schedules": ("schedules + trades - (1 - path15_share) * path15_trades", "A.6, Part F"),
    "gmc.market_usage": ("ancillary_services + instructed_energy + uninstructed_energy", "A.7(i)"),
    "gmc.market_usage_day_ahead": ("day_ahead_energy", "A.7(ii)"),
}
# Schedules and trades are one component, billed on two lines at one rate.
SAME_RATE = {"gmc.forward_schedules": "gmc.forward_trades"}
_CRS_CHARGES = ("gmc.crs_demand", "gmc.crs_exports")
_CHARGE_OF = {
    "tor": "gmc.tor",
    "fs": "gmc.forward_schedules",
    "mu": "gmc.market_usage",
    "mu_fe": "gmc.market_usage_day_ahead",
}

TABLES = (
    BUDGET,
    gmc.cost_shares_table(_CRS_CHARGES, "How Core Reliability Services divide between demand and exports."),
    gmc.volumes_table(_DETERMINANTS),
)


def make_rates(tables: Tables, year: int, covenants: Covenants) -> JobResult:
    paper = Workpaper(f"Eight-part Grid Management Charge for {year}")
    parameters = Parameters(date(year, 1, 1))
    volumes = _read_volumes(paper, tables)
    crs_shares = gmc.read_shares(paper, tables["cost_shares"], _CRS_CHARGES)
    budget = read_budget(paper, tables["budget"])
    paper.stop_if_refused()

    fee = parameters.get("gmc.smcr", Decimal)
    categories = allocate(paper, revenue_requirement(paper, budget, covenants))
    categories = _reallocate_smcr(paper, categories, fee, volumes["scid_months"])

    paper.begin("Cost of each charge")
    costs = paper.split("crs", "Schedule 1, Part E.1 (R)", categories["crs"], crs_shares)
    costs |= paper.split("ets", "Schedule 1, Part E.2", categories["ets"], EIGHT_PART["ets_shares"])
    costs |= {charge: categories[category] for category, charge in _CHARGE_OF.items()}

    rates = _rates(paper, costs, volumes, parameters)
    paper.stop_if_refused()
    gmc.warn_of_design(paper, "eight_part", year)
    return JobResult({"parameters": gmc.yearly_parameters(rates | {"gmc.smcr": fee}, year)}, paper)


def _read_volumes(paper: Workpaper, tables: Tables) -> dict[str, Decimal]:
    volumes = gmc.read_volumes(paper, tables["volumes"], _DETERMINANTS)
    for row in tables["volumes"].to_dicts():
        whole = _PART_OF.get(row["determinant"], "")
        if whole in volumes and row["volume"] > volumes[whole]:
            cause = f"{row['determinant']} is a part of {whole}, so it cannot be the larger"
            paper.refuse("impossible_volume", cause, row, "volume")
    return volumes


def _reallocate_smcr(
    paper: Workpaper, categories: Mapping[str, Decimal], fee: Decimal, scid_months: Decimal
) -> dict[str, Decimal]:
    paper.begin("Settlements, Metering and Client Relations")
    section, cost = "Schedule 1, Part E.1", categories["smcr"]
    revenue = paper.step(
        "smcr: fee revenue", "c(fee * scid_months)", "Schedule 1, Part A.8", fee=fee, scid_months=scid_months
    )
    left = paper.step("smcr: unrecovered", "max(0, cost - revenue)", section, cost=cost, revenue=revenue)
    if revenue > cost:
        paper.warn("over_recovery", f"the fixed SMCR fee brings {money(revenue - cost)} more than its cost")
    moved = paper.split("moved", f"{section}, Table 3", left, REALLOCATION.percents)
    return {
        name: paper.step(f"{name}: cost", "allocated + moved", section, allocated=amount, moved=moved[name])
        for name, amount in categories.items()
        if name != "smcr"
    }


def _rates(
    paper: Workpaper, costs: Mapping[str, Decimal], volumes: Mapping[str, Decimal], parameters: Parameters
) -> dict[str, Decimal]:
    paper.begin("Rates")
    shares = {name: parameters.get(f"gmc_{name}", Decimal) for name in ("off_peak_share", "path15_share")}
    rates = {}
    for charge, (formula, paragraph) in CHARGES.items():
        section = f"Schedule 1, Part {paragraph}"
        volume = paper.step(f"{charge}: volume", formula, section, **shares, **volumes)
        rates[charge] = gmc.unit_rate(paper, charge, costs[charge], volume, section)
        if charge in SAME_RATE:
            rates[SAME_RATE[charge]] = rates[charge]
    return rates


JOB = Job("rates eight-part", make_rates, TABLES, [FILED])
