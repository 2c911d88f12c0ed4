"""Reads a table from a file's bytes, with no market around it."""

from settlement.market.files import InputFile
from settlement.market.table_folder import read_table_file
from settlement.reading.layout import Layout


def read_table(table, data, file, *, day=None, column_names=None, local_time=False):
    return read_table_file(Layout(table, bool(day), column_names, local_time), InputFile.of(file, data), day)
