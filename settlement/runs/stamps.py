"""Tells, without reading a period's files, that they have not changed since a run read them."""

import json
from datetime import timedelta
from functools import cached_property

from settlement.core.errors import SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.core.version import VERSION
from settlement.inputs.feeds import FEEDS
from settlement.inputs.market import MarketFiles
from settlement.inputs.price_files.library import PRICE_FILES
from settlement.inputs.schema import FILE, ROW, Section
from settlement.inputs.tables import tables_in
from settlement.inputs.tables.reference import COLUMN_NAMES
from settlement.runs.markets import MarketInput
from settlement.storage.keys import sha256

_DAY = timedelta(days=1)


class SourceStamps:
    """Equal stamps mean equal input. Stamps that differ mean only that the files must be read.

    Take a period's stamp before its snapshot, so that a file saved in between gives another stamp later.
    """

    def __init__(self, market: MarketInput) -> None:
        self._market = market if isinstance(market, MarketFiles) else None
        self._folders: dict[str, str | None] = {}

    def of(self, period: Period) -> str | None:
        """A hash over every file that the period's snapshot may draw on. None if that cannot be told."""
        try:
            parts = [*map(self._folder, (FEEDS, PRICE_FILES, *_folders_read_for(period))), self._reference]
        except UnavailableError:
            raise
        except SettlementError:
            return None
        return None if None in parts else sha256(json.dumps([VERSION, str(period), *parts]).encode())

    def _folder(self, folder: str) -> str | None:
        if self._market and folder not in self._folders:
            self._folders[folder] = self._market.location.stamp(folder)
        return self._folders.get(folder)

    @cached_property
    def _reference(self) -> str | None:
        """By their values, as these tables are small and are often saved again."""
        if self._market is None:
            return None
        names = sorted({COLUMN_NAMES.name, *(table.name for table in tables_in(Section.REFERENCE))})
        frames = {name: self._market.reference(name) for name in names}
        texts = {name: frame.drop(FILE, ROW).write_csv() for name, frame in frames.items() if frame.height}
        return sha256(json.dumps(texts).encode())


def _folders_read_for(period: Period) -> list[str]:
    """A day ramps to its neighbours, and a quarter's last month reads the two before it."""
    if not period.is_month:
        return [f"{Section.DAY}/{period.first + _DAY * shift}/" for shift in (-1, 0, 1)]
    before = Period.of_month(period.first - _DAY)
    return [f"{Section.MONTH}/{month}/" for month in (Period.of_month(before.first - _DAY), before, period)]
