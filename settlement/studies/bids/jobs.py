"""`bids`: each job reads a folder of tables and returns its findings, with their working."""

from datetime import date, timedelta

from settlement.billing.books.environment import Environment
from settlement.billing.notices.giving import Notified, give_notices
from settlement.billing.runs.markets import open_market
from settlement.core.errors import InputError
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.market.standalone import read_folder
from settlement.market.table_folder import TableFolder, missing_table
from settlement.storage.location import open_location
from settlement.studies.bids import black_start, verification
from settlement.studies.bids.notices import acknowledgement_notices
from settlement.studies.bids.submission import receive
from settlement.studies.bids.tables import AS_SUBMITTED, BIDS, INTERCONNECTIONS
from settlement.studies.workpapers.jobs import with_input
from settlement.studies.workpapers.workpaper import JobResult
from settlement.tables.schema import ROW


def verify_bids(folder: str, day: date, auction: str, window: timedelta) -> JobResult:
    """Verifies a folder's bids. They are read as text too, so that a bad cell rejects only its own bid."""
    files = TableFolder(open_location(folder), "", folder.removesuffix("/") + "/")
    bids, submitted = files.read(BIDS, day), files.read(AS_SUBMITTED)
    rows = set(submitted.every_row[ROW]) if bids.whole else set()
    of_the_file = [error for error in bids.errors if error.row not in rows]
    if bids.file is None:
        of_the_file.append(missing_table(BIDS, files.shown_as))
    try:
        others = (INTERCONNECTIONS, *verification.JOB.optional)
        tables, warnings = read_folder(
            others, folder, needed=[INTERCONNECTIONS.name], read_apart=[BIDS], day=day
        )
    except InputError as error:
        raise InputError([*of_the_file, *error.problems]) from None
    if of_the_file:
        raise InputError(of_the_file)
    submissions = receive(submitted.every_row, bids.frame, bids.errors)
    result = verification.verify_bids(tables, submissions, day, auction, window)
    return with_input(result, {BIDS.name: submitted.every_row, **tables}, (*bids.warnings, *warnings))


def acknowledge_bids(
    environment: Environment, result: JobResult, day: date, auction: str, dated: date
) -> Notified:
    """Puts each bidder's part of a verification in its own folder."""
    notices = acknowledgement_notices(result.tables["acknowledgements"], day, auction, dated)
    return give_notices(environment, list(notices))


def check_black_start(
    folder: str, market_url: str | None = None, period: Period | None = None, progress: Progress = quietly
) -> JobResult:
    """Checks each unit against Appendix D, and with a market and a period also its payments."""
    payments = {}
    if market_url and period:
        market = open_market(market_url)
        for done, day in enumerate(period.days):
            progress(f"Reading {day}", done, len(period.days))
            payments[day] = market.snapshot(Period.of_day(day)).table("black_start")
    return black_start.JOB.run(folder, payments)
