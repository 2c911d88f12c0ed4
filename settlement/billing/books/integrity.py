"""Damage to the database's own file."""

import sqlalchemy as sa


def integrity_faults(connection: sa.Connection) -> list[str]:
    """What SQLite finds wrong with its pages and indexes. A PostgreSQL server looks after its own."""
    if connection.dialect.name != "sqlite":
        return []
    found = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
    return [
        f"the database file is damaged ({text}): restore it from a backup" for text in found if text != "ok"
    ]
