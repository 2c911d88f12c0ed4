"""What the data is: each table's schema, a snapshot of the input, and a result."""

from settlement.tables import contracts, day, month, reference
from settlement.tables.schema import Section, Table

TABLES: dict[str, Table] = {
    table.name: table for table in (*reference.TABLES, *day.TABLES, *month.TABLES, *contracts.TABLES)
}


def tables_in(section: Section) -> list[Table]:
    return [table for table in TABLES.values() if section in table.sections]
