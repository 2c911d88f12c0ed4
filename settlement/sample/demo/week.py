"""The demo's week of today's market, which shares a folder with its month of 2005."""

from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from settlement.core.period import Period
from settlement.core.progress import Progress
from settlement.sample.market import write_sample
from settlement.storage.folder import Folder
from settlement.tariff.rules import Rules

RESOURCES = 16
PARTIES = 3
WEEK = Period.parse_range("2026-03-09..2026-03-15")
# The first invoice day after the initial statement of the week's last day.
INVOICE_DAY = date(2026, 4, 1)
# The invoice day before it, which bills the week's first four days. The demo's books end there.
LAST_ISSUED = date(2026, 3, 25)
# Generated, and left for the user to settle: under the rules of 2010, and under the current ones.
LEFT_OF_2005 = Period.parse_range("2005-07-01..2005-07-03")
LEFT_OF_TODAY = Period.parse_range("2026-03-16..2026-03-19")
_TODAY_FROM = date(2026, 1, 1)


def write_today(folder: Path, period: Period, progress: Progress) -> None:
    write_sample(folder, period, RESOURCES, PARTIES, progress=progress, rules=Rules.CURRENT)


def add_days(market: Path, progress: Progress) -> None:
    """Adds the week, and the days left to settle, to a sample of 2005. Its runs stay up to date."""
    with TemporaryDirectory() as scratch:
        old, new = Path(scratch, "old"), Path(scratch, "new")
        write_sample(old, LEFT_OF_2005, RESOURCES, PARTIES, progress=progress)
        write_today(new, Period(WEEK.first, LEFT_OF_TODAY.last), progress)
        files = Folder(market)
        for sample in map(Folder, (old, new)):
            for key in sample.list("days/"):
                files.create(key, sample.read(key))
        for key in {*Folder(old).list("reference/"), *Folder(new).list("reference/")}:
            files.write(key, _dated(old / key, new / key))


def _dated(old: Path, new: Path) -> bytes:
    """One reference table for both samples: the old one's rows end where the new one's begin."""
    if old.exists() and new.exists() and old.read_bytes() == new.read_bytes():
        return old.read_bytes()
    terms = {old: {"valid_to": _TODAY_FROM - timedelta(days=1)}, new: {"valid_from": _TODAY_FROM}}
    tables = (
        pl.read_csv(file, infer_schema=False).with_columns(**term)
        for file, term in terms.items()
        if file.exists()
    )
    return pl.concat(tables, how="diagonal").write_csv().encode()
