"""A market's price files, and their quotes of a day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from settlement.core.errors import InputError
from settlement.market.as_of import Rank
from settlement.market.by_day import ByDay, Parser, read_by_day, split_by_day, trading_days
from settlement.market.files import PRICE_FILES, InputFile, keys_under
from settlement.market.price_files.quotes import QUOTES, Download, quotes_of
from settlement.storage.location import Location

# A quote's rank is its file's: that of the version whose folder holds it.
RANKED_QUOTES = pl.Schema(QUOTES | {"rank": pl.Int32()})
# Of a version's folder, as in price_files/T+70B/.
_DEPTH = 1


@dataclass(frozen=True)
class PriceNotes:
    """What is known of a price file beside its quotes: those of its `downloads` that have more to say."""

    file: str
    downloads: list[Download]


class PriceFiles:
    def __init__(self, location: Location) -> None:
        self._location = location

    @cached_property
    def keys(self) -> list[str]:
        return keys_under(self._location, PRICE_FILES)

    def of_day(self, day: date, rank: Rank) -> tuple[pl.DataFrame, list[Download]]:
        """The day's unmerged RANKED_QUOTES at every node, and all days' downloads, for their problems."""
        quotes, downloads = [RANKED_QUOTES.to_frame()], []
        for file in self._files:
            if not (day in file.days or file.notes.downloads):
                continue
            try:
                number = rank(file.notes.file, _DEPTH)
            except InputError as error:
                number = 0
                if day in file.days:
                    downloads.append(Download(file=file.notes.file, problems=list(error.problems)))
            if number is not None:
                downloads += file.notes.downloads
                if day in file.days:
                    quotes.append(file.days[day]().with_columns(rank=pl.lit(number, pl.Int32)))
        return pl.concat(quotes), downloads

    @cached_property
    def _files(self) -> list[ByDay[PriceNotes]]:
        return read_by_day(self._location, self.keys, Parser(_split, PriceNotes))


def _split(file: InputFile) -> Iterator[ByDay[PriceNotes]]:
    from settlement.market.price_files.downloads import read_downloads

    try:
        downloads = read_downloads(file.read(), file.name)
    except InputError as error:
        downloads = [Download(file=file.name, problems=list(error.problems))]
    quotes = quotes_of(downloads).rechunk()
    notable = [
        replace(each, quotes=[])
        for each in downloads
        if each.problems or each.replies or each.current_rules_only
    ]
    yield ByDay(PriceNotes(file.name, notable), split_by_day(quotes, trading_days(quotes["start"] // 60)))
