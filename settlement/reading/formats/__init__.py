"""From a file's bytes to its cells. The format comes from the bytes, since names are often wrong."""

from settlement.reading.formats.archive import is_archive
from settlement.reading.formats.cells import Cells, Wanted
from settlement.reading.formats.delimited import read_delimited
from settlement.reading.formats.parquet import read_parquet
from settlement.tables.problems import unreadable

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_cells(data: bytes, file: str, wanted: Wanted, sheet: str = "") -> Cells:
    """Reads the wanted columns of a file of any format.

    Raises InputError for a file that is no table. `sheet` is preferred among a workbook's sheets.
    """
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or file.lower().endswith(".parquet")):
        return read_parquet(data, file, wanted)
    if is_archive(data):
        from settlement.reading.formats.workbook import read_workbook

        return read_workbook(data, file, wanted, sheet)
    if data.startswith(_OLD_WORKBOOK):
        raise unreadable(file, "it is an old .xls workbook, or has a password: save it as a plain .xlsx")
    return read_delimited(data, file, wanted)
