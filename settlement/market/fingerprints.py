"""Says whether a period's input is what it was: a digest of every file and name that bears on the period."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any, TypeVar

from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.market.files import FEEDS, PRICE_FILES, STATEMENTS, is_litter, keys_under
from settlement.reading import limits
from settlement.storage.location import Location
from settlement.tables.schema import Section
from settlement.tariff.eras import BEEP, era_of

# A day with a larger file is settled about as quickly as it would be hashed, kept and loaded.
LARGEST_DAY_FILE = 2**22
_DAYS, _MONTHS = f"{Section.DAY}/", f"{Section.MONTH}/"
_PERIOD_FOLDER = re.compile(r"[12][0-9]{3}-[0-9]{2}/|[12][0-9]{3}-[0-9]{2}-[0-9]{2}/")
_Answer = TypeVar("_Answer")


class WatchedLocation:
    """A market's location, which notices if it gives two answers to one question.

    A file may be saved between its being hashed and its being read. No fingerprint is given after that.
    """

    def __init__(self, location: Location) -> None:
        self._location = location
        self._answers: dict[tuple[str, str], object] = {}
        self.has_changed = False
        self._read_once: dict[str, str] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._location, name)

    def read(self, key: str, most_bytes: int | None = None) -> bytes:
        try:
            data = self._location.read(key, most_bytes)
        except SettlementError:
            self.has_changed = True
            raise
        # A day's files are read anew for each snapshot, so only a read after their fingerprint matters.
        if not key.startswith(_DAYS) or ("digest", key) in self._answers:
            self._noted("digest", key, hashlib.sha256(data).hexdigest())
        return data

    def digest(self, key: str, most_bytes: int) -> str:
        """Each file is hashed once, as the tables that ask for digests are read once."""
        known = self._answers.get(("hashed", key))
        return str(known or self._noted("hashed", key, self._digest(key, most_bytes)))

    def children(self, folder: str = "") -> Sequence[str]:
        return self._noted("children", folder, self._location.children(folder))

    def list(self, prefix: str = "") -> Sequence[str]:
        return self._noted("list", prefix, self._location.list(prefix))

    def fingerprint(self, period: Period, *, statements: bool) -> str | None:
        """None if the market has changed since it was opened, or a file is too large or cannot be read."""
        try:
            # Asked again, to notice a folder that has come since the market was opened.
            self.children()
            found = [
                self._of_section(_DAYS, _days_read_for(period)),
                self._of_section(_MONTHS, _months_read_for(period)),
                *map(self._of_lasting, (f"{Section.REFERENCE}/", FEEDS, PRICE_FILES)),
                statements and self._of_lasting(STATEMENTS),
            ]
        except SettlementError:
            return None
        return None if self.has_changed else _digest_of(found)

    def _of_section(self, section: str, periods: Iterable[Period]) -> object:
        """Of the folders of some periods, and of all else in the section that is no period's folder."""
        names = self.children(section)
        others = [name for name in names if not _PERIOD_FOLDER.fullmatch(name)]
        own = [f"{section}{period}/" for period in periods]
        inside = [(folder, self._of_names(folder, self.children(folder))) for folder in own]
        return bool(names), self._of_names(section, others), inside

    def _of_names(self, folder: str, names: Iterable[str]) -> object:
        found: list[object] = []
        for key in (folder + name for name in names if not is_litter(name)):
            files = keys_under(self.as_location(), key) if key.endswith("/") else [key]
            found += [key, *((file, self._digest(file, _most_bytes(file))) for file in files)]
        return found

    def _of_lasting(self, folder: str) -> str:
        """Of a folder whose files are read once, for all periods."""
        if folder not in self._read_once:
            if folder == f"{Section.REFERENCE}/":
                found = self._of_names(folder, self.children(folder))
            else:
                keys = keys_under(self.as_location(), folder)
                found = [(key, self.digest(key, limits.FILE_BYTES)) for key in keys]
            self._read_once[folder] = _digest_of(found)
        return self._read_once[folder]

    def as_location(self) -> Location:
        return self  # type: ignore[return-value]

    def _digest(self, key: str, most_bytes: int) -> str:
        return self._noted("digest", key, self._location.digest(key, most_bytes))

    def _noted(self, question: str, key: str, answer: _Answer) -> _Answer:
        if self._answers.setdefault((question, key), answer) != answer:
            self.has_changed = True
        return answer


def _most_bytes(key: str) -> int:
    return LARGEST_DAY_FILE if key.startswith(_DAYS) else limits.FILE_BYTES


def _days_read_for(period: Period) -> list[Period]:
    """Under BEEP, schedules ramp across each midnight."""
    steps = () if period.is_month else (-1, 0, 1) if era_of(period.first) is BEEP else (0,)
    return [Period.of_day(period.first + timedelta(days=step)) for step in steps]


def _months_read_for(period: Period) -> list[Period]:
    """A month reads the exports of the earlier months of its quarter."""
    last = period.first.month
    first = last - (last - 1) % 3 if period.is_month else last
    return [Period.of_month(period.first.replace(month=number, day=1)) for number in range(first, last + 1)]


def _digest_of(found: object) -> str:
    return hashlib.sha256(ascii(found).encode()).hexdigest()
