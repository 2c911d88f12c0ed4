"""`rates`: each job reads a folder of tables and returns its rates, with their working."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from settlement.studies.rates import access, eight_part, filing, forecast_fee, quarterly, three_part, voltage
from settlement.studies.rates.eight_part_costs import Covenants
from settlement.studies.workpapers.jobs import Job, run_job
from settlement.studies.workpapers.workpaper import JobResult, Tables
from settlement.tariff.parameters import Parameters

THREE_PART = Job("rates three-part", three_part.TABLES, (filing.FILED,))
EIGHT_PART = Job("rates eight-part", eight_part.TABLES, (filing.FILED,))
QUARTERLY = Job("rates quarterly", quarterly.TABLES, (filing.FILED,))
ACCESS = Job("rates access", access.TABLES, (*access.OPTIONAL_TABLES, filing.FILED))
VOLTAGE = Job("rates voltage", voltage.TABLES, (*voltage.OPTIONAL_TABLES, filing.FILED))
FORECAST_FEE = Job("rates forecast-fee", forecast_fee.TABLES, (filing.FILED,))
JOBS = (THREE_PART, EIGHT_PART, QUARTERLY, ACCESS, VOLTAGE, FORECAST_FEE)


def differs_from_filing(result: JobResult) -> bool:
    return any(warning.code == filing.DIFFERS for warning in result.workpaper.warnings)


def three_part_rates(folder: str, year: int, capital: str, coverage: Decimal | None) -> JobResult:
    return _run(THREE_PART, folder, lambda tables: three_part.make_rates(tables, year, capital, coverage))


def eight_part_rates(
    folder: str, year: int, coverage: Decimal | None, reserve: Decimal | None, halve_shortfall: bool
) -> JobResult:
    covenants = Covenants(coverage, reserve, halve_shortfall)
    return _run(EIGHT_PART, folder, lambda tables: eight_part.make_rates(tables, year, covenants))


def quarterly_rates(folder: str, on: date) -> JobResult:
    return _run(QUARTERLY, folder, lambda tables: quarterly.adjust_rates(tables, on))


def access_rates(folder: str, year: int, transition_date: date | None) -> JobResult:
    begins = transition_date or Parameters(date(year, 1, 1)).get("tac_transition_date", date)
    return _run(ACCESS, folder, lambda tables: access.make_rates(tables, year, begins))


def divide_by_voltage(folder: str, year: int) -> JobResult:
    return _run(VOLTAGE, folder, lambda tables: voltage.divide_requirements(tables, year))


def make_forecast_fee(folder: str, year: int) -> JobResult:
    return _run(FORECAST_FEE, folder, lambda tables: forecast_fee.make_fee(tables, year))


def _run(job: Job, folder: str, work: Callable[[Tables], JobResult]) -> JobResult:
    """Runs the job, and compares its figures with any that were filed."""

    def compared(tables: Tables) -> JobResult:
        result = work(tables)
        filing.compare(result.workpaper, tables[filing.FILED.name])
        return result

    return run_job(job, folder, compared)
