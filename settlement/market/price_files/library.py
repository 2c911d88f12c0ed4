"""A market's price files, parsed once for each month that is settled.

Only that month's quotes are kept, and beyond a budget they wait in temporary files. A file's name says
nothing certain, so the first month parses every file; later months parse only the files that hold them.
"""

from collections import defaultdict
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from settlement.core.clock import day_start
from settlement.core.errors import InputError
from settlement.core.period import Period
from settlement.core.words import shown
from settlement.market.files import fetch, is_litter
from settlement.market.price_files.downloads import read_downloads
from settlement.market.price_files.quotes import QUOTES, Download, quotes_of
from settlement.market.shelf import Shelf, Shelved
from settlement.reading.values.dates import minute_of
from settlement.storage.location import Location

PRICE_FILES = "price_files/"
QUOTES_IN_MEMORY = 2_000_000


class PriceFiles:
    def __init__(self, location: Location) -> None:
        self._location = location
        self._month: _Month | None = None
        # Of each file that was parsed: its downloads, without their quotes, and the minutes that it spans.
        self._parsed: dict[str, tuple[list[Download], range]] = {}

    @cached_property
    def keys(self) -> list[str]:
        keys = self._location.list(PRICE_FILES)
        return [key for key in keys if not any(map(is_litter, key.split("/")))]

    def of_day(self, day: date) -> tuple[pl.DataFrame, list[Download]]:
        """The day's quotes at every node, and the downloads of all days, for their problems."""
        if self._month is None or self._month.period != Period.of_month(day):
            self._month = None
            self._month = self._load(Period.of_month(day))
        quotes = pl.concat([pl.DataFrame(schema=QUOTES), *self._month.quotes(day)])
        return quotes, [download for downloads, _ in self._parsed.values() for download in downloads]

    def _load(self, period: Period) -> "_Month":
        month = _Month(period)
        for key in self.keys:
            if key in self._parsed and not month.meets(self._parsed[key][1]):
                continue
            try:
                downloads = read_downloads(fetch(self._location, key, shown(key)), shown(key))
            except InputError as error:
                downloads = [Download(file=shown(key), errors=list(error.problems))]
            quotes = quotes_of(downloads)
            for download in downloads:
                download.quotes.clear()
            first, last = quotes.select(first=pl.min("start"), last=pl.max("start")).fill_null(0).row(0)
            self._parsed[key] = downloads, range(first, last + 1)
            month.keep(quotes)
        return month


class _Month:
    def __init__(self, period: Period) -> None:
        self.period = period
        days = [*period.days, period.last + timedelta(days=1)]
        self._midnights = [minute_of(day_start(day)) for day in days]
        self._pieces: dict[date, list[Shelved]] = defaultdict(list)
        self._shelf = Shelf(QUOTES_IN_MEMORY)

    def meets(self, minutes: range) -> bool:
        return minutes.start < self._midnights[-1] and minutes.stop > self._midnights[0]

    def keep(self, quotes: pl.DataFrame) -> None:
        quotes = quotes.filter(pl.col("start").is_between(self._midnights[0], self._midnights[-1], "left"))
        number = pl.Series("_day", self._midnights).search_sorted(quotes["start"], side="right")
        by_day = quotes.with_columns(_day=number).partition_by("_day", as_dict=True, include_key=False)
        for (day,), piece in by_day.items():
            self._pieces[self.period.first.replace(day=day)].append(self._shelf.keep(piece))

    def quotes(self, day: date) -> list[pl.DataFrame]:
        return [piece() for piece in self._pieces[day]]
