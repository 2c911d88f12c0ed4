"""Where the books and the store are."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import sqlalchemy as sa

from settlement.billing.books.database import Books
from settlement.core.variables import DATABASE_URL, DEFAULT_HOME, HOME, REQUIRE_APPROVAL, STORE_URL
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
        found = cls.at(Path(HOME() or DEFAULT_HOME), DATABASE_URL(), STORE_URL())
        return replace(found, is_default=not (HOME() or DATABASE_URL()), requires_approval=REQUIRE_APPROVAL())

    @classmethod
    def at(cls, home: Path, database_url: str | None = None, store_url: str | None = None) -> "Environment":
        """What has no URL of its own is embedded in `home`."""
        home = Path(os.path.expanduser(home)).absolute()  # noqa: PTH111 (Path's raises for an unknown user)
        embedded = sa.URL.create("sqlite", database=str(home / "books.sqlite"))
        return cls(
            Books(database_url or embedded), open_location(store_url or str(home / "store"), private=True)
        )
