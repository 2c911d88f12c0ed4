"""What a period needs from the folders of other periods."""

from datetime import date, timedelta

import polars as pl

from settlement.core.clock import hours_in
from settlement.core.period import Period
from settlement.market.as_of import AsOf
from settlement.market.checks.day import check_markets
from settlement.market.checks.ids import check_ids
from settlement.market.checks.period_input import Derived
from settlement.market.market_tables import MarketTables
from settlement.market.reference import in_force
from settlement.market.table_folder import TableFolder
from settlement.reading.parsing import ParsedTable
from settlement.tables import TABLES, tables_in
from settlement.tables.headings import with_users_columns
from settlement.tables.schema import Section
from settlement.tariff.eras import BEEP


def ramp_schedules(market: MarketTables, day: date, resources: ParsedTable, as_of: AsOf) -> Derived:
    """The hours on the other side of each midnight, where that day has a `schedules` table."""
    before, after = day - timedelta(days=1), day + timedelta(days=1)
    ours = pl.col("resource").is_in(resources.frame["resource"].implode())
    tables, problems = {}, []
    for name, other, hour in (("schedules_before", before, hours_in(before)), ("schedules_after", after, 1)):
        folder = market.folder_of(Period.of_day(other))
        (parsed,) = market.of_day(other, [TABLES["schedules"]], folder, as_of)
        if parsed.file is not None and not (parsed.is_blank and _holds_only_templates(folder, other)):
            problems += with_users_columns(parsed.errors, parsed.headings)
            edge = parsed.frame.filter(pl.col("hour") == hour)
            problems += check_markets(edge, BEEP)
            tables[name] = edge.filter(ours)
    return tables, problems


def _holds_only_templates(folder: TableFolder, day: date) -> bool:
    """Schedules with no rows say that nothing was scheduled, unless nobody has filled the day in yet."""
    return len(folder.names) > 1 and all(folder.read(table, day).is_blank for table in tables_in(Section.DAY))


def earlier_exports(market: MarketTables, month: Period, resources: ParsedTable) -> Derived:
    """In a quarter's last month, the `pir_exports` of the two before it."""
    table = TABLES["earlier_pir_exports"]
    frames, problems = [table.empty()], []
    for back in (2, 1) if month.first.month % 3 == 0 else ():
        earlier = Period.of_month(month.first.replace(month=month.first.month - back))
        (parsed,) = market.of_month(earlier, [TABLES["pir_exports"]], market.folder_of(earlier))
        problems += parsed.errors
        problems += check_ids(parsed, "resource", in_force(resources, earlier), resources)
        since = in_force(resources, Period(earlier.first, month.last)).frame
        parties = since.sort("valid_from").unique("resource", keep="last").select("resource", "party")
        rows = parsed.frame.join(parties, on="resource", validate="m:1", maintain_order="left")
        frames.append(rows.with_columns(month=earlier.first).select(table.schema.names()))
    return {table.name: pl.concat(frames)}, problems
