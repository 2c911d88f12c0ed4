"""Builds a market's reference tables a row at a time, as a form does. What a file has stays as it is."""

import csv
import io
import threading
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from settlement.core.errors import InputError, Problem, SettlementError
from settlement.market.checks.ids import check_ids
from settlement.market.files import InputFile
from settlement.market.reference import respelt
from settlement.market.table_folder import TableFolder, read_table_file
from settlement.market.templates import NewMarket, write_templates
from settlement.reading.formats import read_cells
from settlement.reading.layout import Layout
from settlement.reading.parsing import ParsedTable
from settlement.render.spreadsheet import guarded
from settlement.storage.location import Location
from settlement.tables import TABLES
from settlement.tables.schema import FILE, ROW, Section
from settlement.tariff.eras import NODAL
from settlement.tariff.rules import Rules

_FOLDER = f"{Section.REFERENCE}/"
_adding = threading.Lock()


def reference_table(location: Location, name: str) -> ParsedTable:
    """Even of a folder that is no market yet."""
    return respelt(TableFolder(location, _FOLDER).read(TABLES[name]))


def next_to_set_up(location: Location) -> str | None:
    """What a new market needs first: `scope`, `parties` or `resources`. CRRs do in place of resources."""
    parameters = reference_table(location, "parameters")
    if not parameters.errors and "scope" not in parameters.frame["name"].to_list():
        return "scope"
    if reference_table(location, "parties").is_blank:
        return "parties"
    has_none = all(reference_table(location, name).is_blank for name in ("resources", "crrs"))
    return "resources" if has_none else None


def start_market(location: Location, scope: str) -> None:
    """Writes what `init` does for the current rules, and gives the scope to parameters that lack one."""
    if scope not in ("participant", "coordinator"):
        raise SettlementError("say whose data the market holds: a participant's or a coordinator's")
    write_templates(location, NewMarket(NODAL, scope, Rules.CURRENT))
    if next_to_set_up(location) == "scope":
        add_row(location, "parameters", {"name": "scope", "value": scope})


def add_row(location: Location, name: str, values: Mapping[str, str]) -> str:
    """Adds a row at the end of a table's CSV file, and returns the file. Raises InputError for a bad one."""
    table, given = TABLES[name], {column: text.strip() for column, text in values.items() if text.strip()}
    layout, header = Layout(table), _line(table.names, ",")
    cells = guarded(pl.DataFrame([[given.get(each, "") for each in table.names]], table.names, orient="row"))
    texts = cells.row(0, named=True)

    def read(data: bytes) -> ParsedTable:
        return respelt(read_table_file(layout, InputFile.of(key, data)))

    with _adding:
        before = reference_table(location, name)
        key = before.file or f"{_FOLDER}{table.stem}.csv"
        before.checked()
        alone = read(header + _line([*texts.values()], ","))
        refers = [(each.name, each.refers) for each in table.columns if each.refers]
        unknown = [check_ids(alone, column, reference_table(location, other)) for column, other in refers]
        if errors := [*alone.errors, *(each for problems in unknown for each in problems)]:
            raise InputError(replace(each, file=None, row=None) for each in errors)
        if alone.frame.is_empty():
            raise SettlementError("the form is empty")
        if _rows(alone)[0] in _rows(before):
            return key
        if key.lower().endswith(".csv"):
            data = location.read(key) if before.file else header
            found = read_cells(data, key, layout.wanted)
            by_place = {place: texts.get(column, "") for column, place in found.header.places.items()}
            row = [by_place.get(place, "") for place in range(len(found.header.names))]
            data += b"\r\n" * (not data.endswith(b"\n")) + _line(row, found.separator or ",")
            after = read(data)
            if clashes := [each for each in after.errors if each.code == "duplicate_key"]:
                raise InputError(clashes)
            # Another encoding, or a column that the file lacks, would change what the rows say.
            if not after.errors and sorted(_rows(after)) == sorted([*_rows(before), *_rows(alone)]):
                location.write(key, data)
                return key
    words = ", ".join(f"{column} {text}" for column, text in given.items())
    cause = f"a row can be added only to a plain CSV file that has its columns. Add it yourself: {words}"
    raise InputError([Problem("row_not_added", cause, key)])


def _rows(parsed: ParsedTable) -> list[str]:
    """Without the rows that stand for defaults."""
    return [*map(repr, parsed.frame.drop_nulls(ROW).drop(FILE, ROW).rows())]


def _line(cells: list[str], separator: str) -> bytes:
    line = io.StringIO()
    csv.writer(line, delimiter=separator).writerow(cells)
    return line.getvalue().encode()
