"""Tells from its content which table a file holds. Its name only decides between tables that it fits."""

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.market.feeds.awards import AWARDS
from settlement.market.feeds.feed_folder import FED_TABLES
from settlement.market.feeds.splitting import FEED_SUFFIXES
from settlement.market.files import InputFile
from settlement.market.folder import MarketFiles
from settlement.market.price_files.downloads import read_downloads
from settlement.market.statements.rows import FILED_STATEMENT, ISO_INVOICE
from settlement.reading.formats import read_cells
from settlement.reading.formats.cells import Cells, Header, find_header, squashed
from settlement.reading.formats.xml import is_xml
from settlement.reading.layout import Layout
from settlement.tables import TABLES
from settlement.tables.schema import Table
from settlement.tariff.eras import NODAL

# What any download from OASIS, the EIA or gridstatus is taken for.
PRICES = Table("price_files", "Public prices.", ())
_TABLES = [
    FILED_STATEMENT,
    AWARDS,
    *(table for table in TABLES.values() if table.sections and NODAL in table.eras),
]
# Words of a file's name, beside the table's own.
_CALLED = {"statements": "statement", "schedules": "award", "awards": "award", "iso_invoice": "invoice"}
_UNKNOWN = "it is no table of a market, such as a statement, awards, meter data or prices that settle"


def table_in(file: InputFile, market: MarketFiles) -> Table:
    """Raises InputError for a file that is no table, or could be either of two, and for a mixed zip."""
    layouts = [
        Layout(table, table.name in FED_TABLES, market.column_names(table.stem))
        for table in (*_TABLES, ISO_INVOICE)
    ]
    members = (each for each in file.unzipped() if each.is_readable(FEED_SUFFIXES))
    found = {table.name: table for each in members for table in [_table_in(each, layouts)]}
    if len(found) == 1:
        return found.popitem()[1]
    mixed = f"it holds {' and '.join(found)}: unzip it, and add its files"
    raise InputError([Problem("unknown_table", mixed if found else _UNKNOWN, file.name)])


def _table_in(file: InputFile, layouts: list[Layout]) -> Table:
    data, name = file.read(), squashed(file.name)
    (download,) = read_downloads(data, file.name)[:1]
    if download.quotes or download.headers or download.replies:
        return PRICES
    if is_xml(data):
        return PRICES if download.errors and b"MarketAwards" not in data else AWARDS
    cells = read_cells(data, file.name, {column: pl.String() for each in layouts for column in each.wanted})
    ranked: dict[tuple[bool, int, bool, bool], list[Table]] = {}
    for layout in layouts:
        table, header = layout.table, _header_for(layout, cells)
        is_named = any(squashed(word) in name for word in (table.stem, _CALLED.get(table.name, table.stem)))
        fits = not layout.missing([*header.places])
        # An invoice by day has a statement's columns.
        may_be = table is not ISO_INVOICE or is_named or "first_day" in header.places
        # Another of OASIS's reports shares a few of its many columns with most tables.
        is_near = len(header.places) > max(2, len(header.names) // 2)
        if may_be and len(header.places) > (not is_named) and (fits or is_named or is_near):
            rank = (is_named and fits, len(header.places), is_named, fits)
            ranked.setdefault(rank, []).append(table)
    best = ranked[max(ranked)] if ranked else []
    if len(best) == 1:
        return best[0]
    cause = f"it could be {' or '.join(each.stem for each in best)}: say which in its name"
    if not best:
        cause = f"{_UNKNOWN}, by its columns {', '.join(filter(None, cells.header.names))[:200]}"
    raise InputError([Problem("unknown_table", cause, file.name, cells.header.row)])


def _header_for(layout: Layout, cells: Cells) -> Header:
    own = Header.of(cells.header.row, cells.header.names, layout.wanted)
    other = find_header(cells.top, layout.wanted) or own
    return max(own, other, key=lambda header: len(header.places))
