"""Finds a market's files, opens zips, and says of each file that nothing reads whether it may hold money."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from settlement.core.errors import Effect, InputError, Problem
from settlement.core.words import shown
from settlement.reading import limits
from settlement.reading.formats.archive import members
from settlement.storage.errors import FileTooLargeError, MissingObjectError
from settlement.storage.location import Location
from settlement.tables.problems import past_limit, unreadable

FEEDS, PRICE_FILES, STATEMENTS, PAYMENTS = "feeds/", "price_files/", "statements/", "payments/"
# The ISO's invoices are kept here, and read only when one is checked.
INVOICES = "invoices/"
SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".xlsx")
UNREAD_TABLE, UNKNOWN_FILE = "unread_table", "unknown_file"

_DATA = re.compile(r"\.(parquet|xls[xmb]?|ods|numbers|xml|jsonl?|zip|gz|tgz|tar|bz2|xz|zst|7z|rar)$")
_DOCUMENT = re.compile(
    r"\.(pdf|docx?|odt|rtf|md|html?|eml|msg|png|jpe?g|gif|tiff?|log|py|sh|lnk|url|bak|orig|swp)$|~$"
    r"|(^|/)notes?\.\w+$"
)
_SEPARATORS = b",;\t|"
_NUMBER = re.compile(rb'(^|[,;\t|])[ "($+-]*\d[\d.]*[ ")]*([,;\t|]|$)')
_HEAD_BYTES = 2**14
_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class InputFile:
    """A file, or a member of a zip. `name` is the path that problems show. `read` may raise InputError."""

    name: str
    read: Callable[[], bytes]

    @classmethod
    def at(cls, location: Location, key: str, name: str | None = None) -> "InputFile":
        file = shown(name or key)
        return cls(file, lambda: within_limit(location.read, key, file))

    @classmethod
    def of(cls, name: str, data: bytes) -> "InputFile":
        return cls(name, lambda: data)

    @property
    def is_zip(self) -> bool:
        return self.name.lower().endswith(".zip")

    def unzipped(self) -> Iterator["InputFile"]:
        """A zip's members, one at a time and without its litter, or else the file itself."""
        if not self.is_zip:
            yield self
            return
        for name, data in members(self.read(), self.name):
            if not has_litter(name):
                yield InputFile.of(f"{self.name}/{shown(name)}", data)

    def is_readable(self, suffixes: tuple[str, ...] = SUFFIXES) -> bool:
        """Whether its name says that it is a table in a format that we read. A .txt file may be a note."""
        name = self.name.lower()
        if is_document(name) or not name.endswith(suffixes):
            return False
        return not name.endswith(".txt") or self.may_hold_rows()

    def may_hold_rows(self) -> bool:
        """Whether it may be a table: it is no note, no document, and no text file with a header at most."""
        name = self.name.lower()
        if is_document(name) or _DATA.search(name):
            return not is_document(name)
        try:
            lines = self.read()[:_HEAD_BYTES].replace(b"\0", b"").strip().splitlines()
        except InputError:
            return True
        if name.endswith((".csv", ".tsv")):
            return len(lines) > 1
        # A table's lines have as many cells as one another, and some of the cells are numbers.
        shapes = Counter((mark, line.count(mark)) for line in lines for mark in _SEPARATORS if mark in line)
        return max(shapes.values(), default=0) > 1 and any(
            _NUMBER.search(line) for line in lines if not set(line).isdisjoint(_SEPARATORS)
        )

    def unread(self, cause: str) -> Problem:
        return unread(self.name, cause, may_hold_money=self.may_hold_rows())


def unread(file: str, cause: str, *, may_hold_money: bool) -> Problem:
    """The problem of a file, or a folder, that nothing reads."""
    if not may_hold_money:
        return Problem(UNKNOWN_FILE, cause, file)
    cause += f"{'' if cause.endswith('?') else '.'} If it is no input, move it away or start its name with _"
    return Problem(UNREAD_TABLE, cause, file, effect=Effect.DROPPED)


def is_litter(name: str) -> bool:
    """Whether a name is that of a marker, a README, or what editors and systems leave behind."""
    return name.lower().startswith((".", "_", "~$", "readme", "thumbs.db", "desktop.ini"))


def has_litter(path: str) -> bool:
    return any(is_litter(name) for name in path.split("/") if name not in (".", ".."))


def is_document(name: str) -> bool:
    return _DOCUMENT.search(name.lower()) is not None


def keys_under(location: Location, folder: str) -> list[str]:
    """Every file at any depth, but for litter."""
    return [key for key in location.list(folder) if not has_litter(key.removeprefix(folder))]


def within_limit(ask: Callable[[str, int], _Answer], key: str, file: str) -> _Answer:
    """Asks a location for a file's bytes or their digest. Raises InputError if it is too large, or gone."""
    try:
        return ask(key, limits.FILE_BYTES)
    except FileTooLargeError:
        raise past_limit(file, "bytes", limits.FILE_BYTES) from None
    except MissingObjectError:
        raise unreadable(file, "there is no such file") from None
