"""What the data is: each table's schema, a snapshot of the input, and a result."""

from settlement.tables import contracts, day, month, reference
from settlement.tables.schema import Column, Kind, Section, Table

# The rows of the ISO's statement that a coordinator's day passes on. They come from statements/.
_STATEMENT = Table(
    "statement",
    "One version of the ISO's statement.",
    (
        Column("code", Kind.ID, "The ISO's code", key=True),
        Column("resource", Kind.ID, "The resource", key=True, optional=True),
        Column("location", Kind.ID, "The zone, point or CRR", key=True, optional=True),
        Column("hour", Kind.INTEGER, "The hour", key=True, optional=True),
        Column("interval", Kind.INTEGER, "The interval", key=True, optional=True),
        Column("version", Kind.ID, "The ISO's name for the statement"),
        Column("description", Kind.TEXT, "What the ISO calls the charge", optional=True),
        Column("amount", Kind.MONEY, "Dollars"),
    ),
)
TABLES: dict[str, Table] = {
    table.name: table
    for table in (*reference.TABLES, *day.TABLES, *month.TABLES, *contracts.TABLES, _STATEMENT)
}


def tables_in(section: Section) -> list[Table]:
    return [table for table in TABLES.values() if section in table.sections]
