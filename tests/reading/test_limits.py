"""Past a limit the refusal is clear, and comes before the memory is spent."""

import io
import subprocess
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from settlement.reading import limits
from settlement.tables import TABLES
from tests.market.downloads import zipped
from tests.market.markets import NODAL, Folder, lines
from tests.market.saving import workbook
from tests.support.reading import read_table

METER = f"days/{NODAL}/meter"
ROWS = [["resource", "hour", "mwh"], ["G", 1, 1]]
SHEET = "xl/worksheets/sheet1.xml"

# The address space is capped only after polars has made its threads, whose number depends on the machine.
UNDER_A_CAP = """
import resource, sys
import fastexcel, pyarrow.parquet
from settlement.market.folder import InputError, MarketFiles, Period
day = Period.parse(sys.argv[1])
MarketFiles(sys.argv[2]).snapshot(day)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28, used + 2**28))
for folder in sys.argv[3:]:
    try:
        MarketFiles(folder).snapshot(day)
    except InputError as error:
        print(error.problems[0])
"""


def edited_workbook(part, old, new):
    with zipfile.ZipFile(io.BytesIO(workbook(ROWS)[1])) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new)})


def declaring(size, data):
    """An archive whose directory gives its one file that size."""
    at = data.index(b"PK\x01\x02") + 24
    return data[:at] + size.to_bytes(4, "little") + data[at + 4 :]


def long_parquet():
    file = io.BytesIO()
    rows = pa.table({"hour": pa.nulls(limits.ROWS // 4 + 1, pa.int8())})
    with pq.ParquetWriter(file, rows.schema) as writer:
        for _ in range(4):
            writer.write_table(rows)
    return file.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, to cap memory")
def test_each_limit_is_refused_under_a_memory_cap(tmp_path):
    zeros = zipped({"a.csv": bytes(2**25)})
    header = b"resource,hour,mwh"
    hostile = [
        (f"{METER}.csv", None, "1,073,741,824 bytes"),
        ("price_files/a.csv", None, "1,073,741,824 bytes"),
        ("price_files/a.zip", declaring(2**31, zeros), "bytes when unzipped"),
        ("price_files/a.zip", zeros, "200 unzipped bytes for each"),
        ("price_files/a.zip", declaring(100, zeros), "damaged"),
        ("price_files/a.zip", zipped({str(n): b"" for n in range(10_001)}), "10,000 files"),
        ("price_files/a.xml", b"<a>" * 1_000_000, "32 levels of XML"),
        (f"{METER}.csv", header + b"\n" * (limits.ROWS + 2), "20,000,000 rows"),
        (f"{METER}.csv", header + b"," * 200 + b"\n" * 1_000_000, "100,000,000 cells"),
        (f"{METER}.csv", header + b"," * 1_000_000, "256 columns"),
        (f"{METER}.csv", header + b"\n" + b"," * 10_000_000, "bytes in a line"),
        (f"{METER}.csv", header + b"\n" + (b'"x\n"' + b"," * 90_000) * 30, "cells and the header names 3"),
        (f"{METER}.parquet", long_parquet(), "20,000,000 rows"),
        (f"{METER}.xlsx", zeros, "200 unzipped bytes for each"),
        (f"{METER}.xlsx", edited_workbook(SHEET, b'r="C2"', b'r="XFD1048576"'), "cells in a sheet"),
        (
            f"{METER}.xlsx",
            edited_workbook("xl/sharedStrings.xml", b'Count="4"', b'Count="9999999999"'),
            "cells",
        ),
    ]
    folders = [Folder(tmp_path / str(n), NODAL).sound() for n in range(len(hostile) + 1)]
    for folder, (name, data, _) in zip(folders[1:], hostile, strict=True):
        folder.write(name, data or b"")
        if data is None:
            with (folder.path / name).open("wb") as sparse:
                sparse.truncate(limits.FILE_BYTES + 1)
    command = [sys.executable, "-c", UNDER_A_CAP, NODAL, *(folder.path for folder in folders)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    for refusal, (name, _, cause) in zip(done.stdout.splitlines(), hostile, strict=True):
        assert refusal.startswith(name) and cause in refusal


@pytest.mark.parametrize(
    ("column", "largest"),
    [("mwh", "9999999999.999999"), ("price", "9999999.99999"), ("startup_cost", "999999999999.99")],
)
def test_the_largest_number_of_each_kind(column, largest):
    def read(cell):
        cells = {"resource": "G", "hour": "1", "mwh": "0", "price": "0", "startup_cost": "0"} | {column: cell}
        return read_table(
            TABLES["black_start"], lines(f"{','.join(cells)} / {','.join(cells.values())}"), "f"
        )

    assert str(read(f"-{largest}").checked()[column][0]) == f"-{largest}"
    for cell in (f"{largest}5", f"-9{largest}", str(2**64), str(2**128 + 1), "9" * 35, "1e999", "9" * 5000):
        assert [error.cause[:15] for error in read(cell).errors] == ["it is too large"], cell


def test_the_longest_id():
    errors = read_table(TABLES["other_load"], lines(f"party,mwh / {'a' * 500},1 / {'b' * 501},1"), "f").errors
    assert [(error.row, error.cause) for error in errors] == [
        (3, "it has more than the limit of 500 characters")
    ]
