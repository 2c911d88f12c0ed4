"""Tells, without reading a period's files, that they have not changed since a run read them."""

import json
from datetime import timedelta

from settlement.core.errors import SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.core.version import VERSION
from settlement.market.feeds import FEEDS
from settlement.market.folder import MarketFiles
from settlement.market.price_files.library import PRICE_FILES
from settlement.market.source import MarketInput
from settlement.reading.duplicates import FIRST_DAY, LAST_DAY
from settlement.storage.keys import sha256
from settlement.tables import tables_in
from settlement.tables.reference import COLUMN_NAMES
from settlement.tables.schema import FILE, ROW, Section
from settlement.tariff.eras import BEEP, era_of

_DAY = timedelta(days=1)
_READ_FOR_ALL_DATES = (COLUMN_NAMES.name, "holidays", "parameters")


class SourceStamps:
    """Equal stamps mean equal input. Stamps that differ mean only that the files must be read.

    Take a period's stamp before its snapshot, so that a file saved in between gives another stamp later.
    """

    def __init__(self, market: MarketInput) -> None:
        self._market = market if isinstance(market, MarketFiles) else None
        self._folders: dict[str, str | None] = {}
        self._references: dict[Period, str] = {}

    def of(self, period: Period) -> str | None:
        """A hash over every file that the period's snapshot may draw on. None if that cannot be told."""
        try:
            folders = [self._folder(each) for each in (FEEDS, PRICE_FILES, *_folders_read_for(period))]
            parts = [*folders, self._reference(period.month)]
        except UnavailableError:
            raise
        except SettlementError:
            return None
        return None if None in parts else sha256(json.dumps([VERSION, str(period), *parts]).encode())

    def _folder(self, folder: str) -> str | None:
        if self._market and folder not in self._folders:
            self._folders[folder] = self._market.location.stamp(folder)
        return self._folders.get(folder)

    def _reference(self, month: Period) -> str | None:
        if self._market and month not in self._references:
            self._references[month] = _reference_stamp(self._market, month)
        return self._references.get(month)


def _reference_stamp(market: MarketFiles, month: Period) -> str:
    """By values and up to the month's end, as these tables are small and gain rows all the time."""
    texts = {}
    for name in sorted(
        {COLUMN_NAMES.name, *(table.name for table in tables_in(Section.REFERENCE) if table.in_bill)}
    ):
        rows = market.reference(name)
        if rows.height and name not in _READ_FOR_ALL_DATES:
            rows = rows.filter(month.last >= FIRST_DAY).with_columns(LAST_DAY.clip(upper_bound=month.last))
        if rows.height:
            texts[name] = rows.drop(FILE, ROW).write_csv()
    return sha256(json.dumps(texts).encode())


def _folders_read_for(period: Period) -> list[str]:
    """A day of the BEEP era ramps to its neighbours, and a quarter's last month reads the two before it."""
    if not period.is_month:
        shifts = (-1, 0, 1) if era_of(period.first) is BEEP else (0,)
        return [f"{Section.DAY}/{period.first + _DAY * shift}/" for shift in shifts]
    before = Period.of_month(period.first - _DAY)
    return [f"{Section.MONTH}/{month}/" for month in (Period.of_month(before.first - _DAY), before, period)]
