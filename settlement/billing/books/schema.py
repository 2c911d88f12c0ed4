"""The version of the books' schema, and its upgrade."""

import threading
from functools import cache
from pathlib import Path

import sqlalchemy as sa

from settlement.billing.books.tables import metadata

_MIGRATIONS = Path(__file__).parent / "migrations"
# Alembic keeps the running migration in module globals.
_ONE_UPGRADE = threading.Lock()


@cache
def known_versions() -> tuple[str, ...]:
    """Oldest first. Read from the file names, so that only an upgrade pays for importing Alembic."""
    return tuple(sorted(file.name.partition("_")[0] for file in _MIGRATIONS.glob("versions/[0-9]*.py")))


def version_of(connection: sa.Connection) -> str | None:
    """None for a database that holds no books yet."""
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    return version


def create_tables(connection: sa.Connection) -> None:
    """With no version and no Alembic, for books that are thrown away."""
    metadata.create_all(connection)


def upgrade(connection: sa.Connection, version: str = "head") -> None:
    """Inside the caller's transaction, so that an upgrade is all or nothing."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    with _ONE_UPGRADE:
        command.upgrade(config, version)
