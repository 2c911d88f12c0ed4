"""Where the books and the store are."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import sqlalchemy as sa

from settlement.billing.books.database import Books
from settlement.core.variables import approval_required
from settlement.storage.location import Location, open_location


@dataclass(frozen=True)
class Environment:
    books: Books
    store: Location
    # Whether nothing named the books, so that they are those of the working folder.
    is_default: bool = False
    requires_approval: bool = False

    @classmethod
    def from_variables(cls) -> "Environment":
        home, database_url = os.environ.get("SETTLEMENT_HOME"), os.environ.get("SETTLEMENT_DATABASE_URL")
        found = cls.at(Path(home or ".settlement"), database_url, os.environ.get("SETTLEMENT_STORE_URL"))
        return replace(found, is_default=not (home or database_url), requires_approval=approval_required())

    @classmethod
    def at(cls, home: Path, database_url: str | None = None, store_url: str | None = None) -> "Environment":
        """What has no URL of its own is embedded in `home`."""
        home = Path(os.path.expanduser(home)).absolute()  # noqa: PTH111 (Path's raises for an unknown user)
        embedded = sa.URL.create("sqlite", database=str(home / "books.sqlite"))
        return cls(
            Books(database_url or embedded), open_location(store_url or str(home / "store"), private=True)
        )
