"""The journals and account statements that have been published, and the name of the next."""

import csv
import io
from collections.abc import Iterable
from datetime import date

import sqlalchemy as sa

from settlement.billing.documents.keys import ACCOUNT_KEY, JOURNALS
from settlement.billing.documents.records import Document, keys_under, other_documents
from settlement.core.errors import Problem
from settlement.storage.keys import sha256
from settlement.storage.location import Location


class PublishedAccounts:
    """The last file of each month's journal and account statements. A stem ends in `-<number>`."""

    def __init__(self, connection: sa.Connection) -> None:
        files = (each for each in other_documents(connection) if ACCOUNT_KEY.fullmatch(each.key))
        numbered = sorted(
            (_split(each.key.removesuffix(".csv")), each) for each in files if each.key.endswith(".csv")
        )
        self._last: dict[str, tuple[int, Document]] = {name: (n, each) for (name, n), each in numbered}

    def reaches(self, stem: str) -> bool:
        """Whether a file of this number, or a higher one, was given out."""
        name, number = _split(stem)
        return name in self._last and self._last[name][0] >= number

    def stem_for(self, store: Location, stem: str, data: bytes) -> str:
        """Where a CSV file goes: at `stem`, unless books that were lost had already got as far.

        It is then the last file again if it has the same rows, and else replaces it with a higher number.
        """
        if not self.reaches(stem):
            return stem
        name = _split(stem)[0]
        number, last = self._last[name]
        is_same = (
            last.sha256 == sha256(data) or not store.exists(last.key) or _agree(store.read(last.key), data)
        )
        return f"{name}-{number + (not is_same):06}"


def _split(stem: str) -> tuple[str, int]:
    name, _, number = stem.rpartition("-")
    return name, int(number)


def _agree(*files: bytes) -> bool:
    """In the columns that both have, as another release may have had others."""
    old, new = (
        list(csv.DictReader(io.StringIO(each.decode(errors="replace"), newline=""))) for each in files
    )
    return len(old) == len(new) and all(
        was.get(column, value) == value
        for was, now in zip(old, new, strict=True)
        for column, value in now.items()
    )


def changed_published_months(connection: sa.Connection, booked: Iterable[date]) -> list[Problem]:
    """A warning for each published month that new transactions of these dates fall in, or before."""
    earliest = f"{min(booked, default=date.max):%Y-%m}"
    published = {key.removeprefix(JOURNALS)[:7] for key in keys_under(connection, JOURNALS)}
    return [
        Problem("published_month_changed", f"the accounts of {month} are out of date: publish them again")
        for month in sorted(published)
        if month >= earliest
    ]
