"""Where the books and the store are."""

import os
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from settlement.billing.books.database import Books
from settlement.storage.location import Location, open_location


@dataclass(frozen=True)
class Environment:
    books: Books
    store: Location

    @classmethod
    def from_variables(cls) -> "Environment":
        return cls.at(
            Path(os.environ.get("SETTLEMENT_HOME") or ".settlement"),
            os.environ.get("SETTLEMENT_DATABASE_URL"),
            os.environ.get("SETTLEMENT_STORE_URL"),
        )

    @classmethod
    def at(cls, home: Path, database_url: str | None = None, store_url: str | None = None) -> "Environment":
        """What has no URL of its own is embedded in `home`."""
        home = Path(os.path.expanduser(home)).absolute()  # noqa: PTH111 (Path's raises for an unknown user)
        embedded = sa.URL.create("sqlite", database=str(home / "books.sqlite"))
        return cls(Books(database_url or embedded), open_location(store_url or str(home / "store")))
