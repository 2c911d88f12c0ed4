"""Rate making, price formation and bid checks: each reads a folder of tables and returns its working."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from settlement.bids import black_start, verification
from settlement.bids.submission import receive
from settlement.bids.tables import AS_SUBMITTED, BIDS, INTERCONNECTIONS
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.core.workpaper import Tables, Worked
from settlement.inputs.files import TableFolder, missing_table
from settlement.inputs.schema import ROW, Table
from settlement.inputs.standalone import read_folder
from settlement.prices import lmps, reversal
from settlement.rates import access, eight_part, filing, forecast_fee, quarterly, three_part, voltage
from settlement.rates.eight_part_costs import Covenants
from settlement.runs.markets import open_market
from settlement.storage.location import open_location
from settlement.tariff.parameters import Parameters


@dataclass(frozen=True)
class Job:
    command: str
    needed: Sequence[Table]
    optional: Sequence[Table] = ()


THREE_PART = Job("rates three-part", three_part.TABLES, (filing.FILED,))
EIGHT_PART = Job("rates eight-part", eight_part.TABLES, (filing.FILED,))
QUARTERLY = Job("rates quarterly", quarterly.TABLES, (filing.FILED,))
ACCESS = Job("rates access", access.TABLES, (*access.OPTIONAL_TABLES, filing.FILED))
VOLTAGE = Job("rates voltage", voltage.TABLES, (*voltage.OPTIONAL_TABLES, filing.FILED))
FORECAST_FEE = Job("rates forecast-fee", forecast_fee.TABLES, (filing.FILED,))
LMPS = Job("prices lmps", lmps.TABLES, lmps.OPTIONAL_TABLES)
REVERSAL = Job("prices reversal", reversal.TABLES)
VERIFY = Job("bids verify", verification.TABLES, verification.OPTIONAL_TABLES)
BLACK_START = Job("bids black-start", black_start.TABLES)
JOBS = (THREE_PART, EIGHT_PART, QUARTERLY, ACCESS, VOLTAGE, FORECAST_FEE, LMPS, REVERSAL, VERIFY, BLACK_START)


def _run(job: Job, folder: str, work: Callable[[Tables], Worked], day: date | None = None) -> Worked:
    needed = [table.name for table in job.needed]
    tables, warnings = read_folder((*job.needed, *job.optional), folder, needed=needed, day=day)
    worked = work(tables)
    if filing.FILED in job.optional:
        filing.compare(worked.workpaper, tables[filing.FILED.name])
    return _with_input(worked, tables, warnings)


def _with_input(worked: Worked, tables: Tables, warnings: Sequence[Problem]) -> Worked:
    worked.workpaper.warnings[:0] = warnings
    worked.workpaper.inputs = {name: rows for name, rows in tables.items() if rows.height}
    return worked


def differs_from_filing(worked: Worked) -> bool:
    return any(warning.kind == filing.DIFFERS for warning in worked.workpaper.warnings)


def three_part_rates(folder: str, year: int, capital: str, coverage: Decimal | None) -> Worked:
    return _run(THREE_PART, folder, lambda tables: three_part.make_rates(tables, year, capital, coverage))


def eight_part_rates(
    folder: str, year: int, coverage: Decimal | None, reserve: Decimal | None, halve_shortfall: bool
) -> Worked:
    covenants = Covenants(coverage, reserve, halve_shortfall)
    return _run(EIGHT_PART, folder, lambda tables: eight_part.make_rates(tables, year, covenants))


def quarterly_rates(folder: str, on: date) -> Worked:
    return _run(QUARTERLY, folder, lambda tables: quarterly.adjust_rates(tables, on))


def access_rates(folder: str, year: int, transition_date: date | None) -> Worked:
    begins = transition_date or Parameters(date(year, 1, 1)).get("tac_transition_date", date)
    return _run(ACCESS, folder, lambda tables: access.make_rates(tables, year, begins))


def divide_by_voltage(folder: str, year: int) -> Worked:
    return _run(VOLTAGE, folder, lambda tables: voltage.divide_requirements(tables, year))


def make_forecast_fee(folder: str, year: int) -> Worked:
    return _run(FORECAST_FEE, folder, lambda tables: forecast_fee.make_fee(tables, year))


def form_prices(folder: str, day: date, traced: Sequence[str]) -> Worked:
    return _run(LMPS, folder, lambda tables: lmps.form_prices(tables, day, traced), day)


def reverse_substitutions(folder: str, requested: date) -> Worked:
    return _run(REVERSAL, folder, lambda tables: reversal.reverse_substitutions(tables, requested))


def verify_bids(folder: str, day: date, market: str, window: timedelta) -> Worked:
    """The bids are read twice, as values and as text, so that a bad cell rejects only its own bid."""
    files = TableFolder(open_location(folder), "", folder.removesuffix("/") + "/")
    bids, submitted = files.read(BIDS, day), files.read(AS_SUBMITTED)
    rows = set(submitted.every_row[ROW]) if bids.whole else set()
    of_the_file = [error for error in bids.errors if error.row not in rows]
    if bids.file is None:
        of_the_file.append(missing_table(BIDS, files.shown_as))
    try:
        others = (INTERCONNECTIONS, *VERIFY.optional)
        tables, warnings = read_folder(
            others, folder, needed=[INTERCONNECTIONS.name], read_apart=[BIDS], day=day
        )
    except InputError as error:
        raise InputError([*of_the_file, *error.problems]) from None
    if of_the_file:
        raise InputError(of_the_file)
    submissions = receive(submitted.every_row, bids.frame, bids.errors)
    worked = verification.verify_bids(submissions, tables, day, market, window)
    return _with_input(worked, {BIDS.name: submitted.every_row, **tables}, (*bids.warnings, *warnings))


def check_black_start(
    folder: str, market_url: str | None = None, period: Period | None = None, progress: Progress = quietly
) -> Worked:
    """With a market and a period, it also checks the payments of those days."""

    def work(tables: Tables) -> Worked:
        payments = {}
        if market_url and period:
            market = open_market(market_url)
            for done, day in enumerate(period.days):
                progress(f"Reading {day}", done, len(period.days))
                payments[day] = market.snapshot(Period.of_day(day)).table("black_start")
        return black_start.check_units(tables, payments)

    return _run(BLACK_START, folder, work)
