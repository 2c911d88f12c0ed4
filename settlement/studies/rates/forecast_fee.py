"""The Eligible Intermittent Resources Forecast Fee (Appendix F, Schedule 4)."""

from decimal import Decimal

from settlement.core.rounding import money
from settlement.studies.rates.gmc import yearly_parameters
from settlement.studies.workpapers.filing import FILED
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Tables, Workpaper, plain
from settlement.tables.schema import Column, Kind, Table
from settlement.tariff.parameters import DEFINITIONS

_FEE = DEFINITIONS["intermittent.forecast_fee"]
_SECTION = "Schedule 4"

TABLES = (
    Table(
        "forecast_costs",
        "The year's projected cost of developing, making, validating and monitoring forecasts.",
        (
            Column("item", Kind.ID, "What the cost is for", key=True),
            Column("amount", Kind.MONEY, "Dollars", minimum=0),
        ),
    ),
    Table(
        "projected_energy",
        "The year's projected production of every Eligible Intermittent Resource.",
        (
            Column("resource", Kind.ID, "A resource, or a group of them", key=True),
            Column("mwh", Kind.QUANTITY, "Its energy", minimum=0),
            Column("forecast_fee_exempt", Kind.FLAG, "It pays no fee", optional=True),
        ),
    ),
)


def make_fee(tables: Tables, year: int) -> JobResult:
    paper = Workpaper(f"Forecast Fee for {year}")
    paper.begin("Forecast Fee")
    resources = tables["projected_energy"]
    cost = paper.step("cost", "sum(costs)", _SECTION, costs=tables["forecast_costs"]["amount"].to_list())
    energy = paper.step("projected energy", "sum(mwh)", _SECTION, mwh=resources["mwh"].to_list())
    if not energy:
        paper.refuse("missing_volume", "projected_energy holds no energy to divide the cost by")
    paper.stop_if_refused()

    cap = Decimal(_FEE.maximum or 0)
    fee = paper.step("fee", "p(min(cap, cost / energy))", _SECTION, cap=cap, cost=cost, energy=energy)
    exempt = resources.filter("forecast_fee_exempt")["mwh"].to_list()
    short = paper.step(
        "cost left unrecovered",
        "cost - c(fee * (energy - sum(exempt)))",
        _SECTION,
        cost=cost,
        fee=fee,
        energy=energy,
        exempt=exempt,
    )
    if cost > cap * energy:
        cause = f"the fee is held at its cap of ${plain(cap)}/MWh, which leaves {money(short)} unrecovered"
        paper.warn("under_recovery", cause)
    return JobResult({"parameters": yearly_parameters({_FEE.name: fee}, year)}, paper)


JOB = Job("rates forecast-fee", make_fee, TABLES, [FILED])
