"""Writes a workbook of meter data, or finds its formats, merged cells and formulas in one of two ways."""

import sys
from pathlib import Path


def write(file: Path, resources: int) -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["resource", "hour", "interval", "mwh"])
        for n in range(resources * 288):
            sheet.write_row(n + 1, 0, [f"GEN_{n // 288}", n // 12 % 24 + 1, n % 12 + 1, n * 7 % 1000 / 8])


def survey(file: Path) -> None:
    from settlement.reading.formats.sheet_survey import survey_sheets

    survey_sheets(file.read_bytes(), file.name)


def openpyxl(file: Path) -> None:
    """Its streaming mode has no merged cells. A formula's saved value would take a second pass."""
    from openpyxl import load_workbook

    # Either way would stand beside our readers.
    import settlement.reading.formats.sheet_survey  # noqa: F401

    for sheet in load_workbook(file):
        cells = (cell for row in sheet.iter_rows() for cell in row)
        marked = sum(cell.data_type == "f" or "%" in cell.number_format for cell in cells)
        print(marked, len(sheet.merged_cells.ranges))


if __name__ == "__main__":
    way, file = sys.argv[1], Path(sys.argv[2])
    if way == "write":
        write(file, int(sys.argv[3]))
    else:
        {"survey": survey, "openpyxl": openpyxl}[way](file)
