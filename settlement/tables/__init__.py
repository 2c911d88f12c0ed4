"""Every table of a market, and those that a snapshot derives from them."""

from settlement.inputs.schema import Section, Table
from settlement.inputs.tables import day, month, reference

TABLES: dict[str, Table] = {table.name: table for table in (*reference.TABLES, *day.TABLES, *month.TABLES)}


def tables_in(section: Section) -> list[Table]:
    return [table for table in TABLES.values() if section in table.sections]
