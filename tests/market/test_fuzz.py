"""Any input gives a result or a clear error. FUZZ_ROUNDS multiplies the seeded rounds for a longer search."""

import io
import os
import random
import zipfile
from datetime import date

import pytest

from settlement.core.errors import InputError
from settlement.tables import TABLES, tables_in
from settlement.tables.schema import Kind, Section
from tests.market.downloads import ERROR_REPLY, eia_csv, oasis_csv, oasis_xml, zipped
from tests.market.markets import BEEP, NODAL, PHASE_1B, SHORT, Folder
from tests.market.saving import WAYS, delimited
from tests.support.reading import read_table

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
SPLINTERS = [
    *(bytes([byte]) for byte in b'\0\t\n\r "$(),-.019;<>&=e|\x81\xff'),
    *(b"\xef\xbb\xbf", b'""', b"9" * 45, b"e999", b"\r\n\r\n", b"</a>", b"{}", "é発".encode()),
]
CELLS = {
    Kind.ID: ["A", "B", "G", "L", "Z", "N1", "scope", "neutrality", "{}", "a/../b"],
    Kind.TEXT: ["participant", "250", "1e999999", "1e", "1/2/2005", "0001", "9" * 50],
    Kind.FLAG: ["true", "no"],
    Kind.INTEGER: ["1", "1", "2", "5", "10", "24", "60", "0", "-1", "999999999"],
    Kind.DATE: ["2005-06-15", "2024-06-14", "0001-01-01", "9999-12-31"],
    Kind.INSTANT: [
        "2005-06-15T00:05-07:00",
        "2024-06-14T07:00Z",
        "0001-01-01T00:00+23:00",
        "9999-12-31T23:59-23:00",
    ],
}
NUMBERS = ["1", "0", "0.5", "-2", "1,5", "(3)", "1e-9", "9999999", "9" * 12]
METER = [
    ["resource", "hour", "interval", "mwh", "minutes", "flow_type"],
    ["G", "1", "1", "1234.5", "5", "FIRM"],
    ["007", "2", "", "-0.25", "", ""],
]
QUOTES = [("2024-06-14T07:00", "N1", kind, "30.5") for kind in ("LMP", "MCC")]


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randrange(len(data) + 1)
        start = chance.randrange(len(data) + 1)
        new = chance.choice([b"", chance.choice(SPLINTERS), chance.randbytes(1), data[start : start + 30]])
        data[at : at + chance.choice([0, 1, len(new), len(new), 20])] = new
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.05 else data)


def mutated_inside(data, chance):
    """Damage to the archive itself seldom gets past its checksum."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = chance.choice([name for name in parts if "theme" not in name and "docProps" not in name])
    return zipped(parts | {name: mutated(parts[name], chance)})


def assert_clear(problems):
    for problem in problems:
        assert problem.file and problem.cause and str(problem).encode()


def snapshot_or_refusal(folder):
    try:
        snapshot = folder.snapshot()
    except InputError as error:
        assert error.problems
        assert_clear(error.problems)
    else:
        assert_clear(snapshot.warnings)
        assert all(frame.schema == TABLES[name].schema for name, frame in snapshot.tables.items())


@pytest.mark.parametrize(
    "way", ["CRLF", "decimal commas", "all quoted", "many at once", "xlsx", "Parquet of floats"]
)
def test_damaged_tables(way):
    chance, table = random.Random(way), TABLES["meter"]
    _, data = WAYS[way](table, METER)
    for _ in range(80 * ROUNDS):
        damage = mutated_inside if way == "xlsx" and chance.random() < 0.8 else mutated
        parsed = read_table(table, damage(data, chance), "meter", day=date(2024, 6, 14))
        assert_clear([*parsed.errors, *parsed.warnings])
        assert parsed.frame.schema == table.schema
        assert not any(parsed.frame[c.name].has_nulls() for c in table.columns if not c.optional)


DOWNLOADS = {
    "a.csv": oasis_csv("DAM", *QUOTES),
    "a.xml": oasis_xml("PRC_LMP", "DAM", *QUOTES),
    "a.zip": zipped({"a.csv": oasis_csv("DAM", *QUOTES)}),
    "eia.csv": eia_csv(60, ("2024-06-14 08:00", "30.5", "-1"), ("2024-06-14 09:00", "31", "")),
    "reply.xml": ERROR_REPLY,
}


@pytest.mark.parametrize("name", DOWNLOADS)
def test_damaged_price_files(market, name):
    chance, folder = random.Random(name), market(NODAL)
    for _ in range(20 * ROUNDS):
        snapshot_or_refusal(folder.write(f"price_files/{name}", mutated(DOWNLOADS[name], chance)))


def random_table(table, chance):
    columns = {
        c.name: c.choices or CELLS.get(c.kind, NUMBERS)
        for c in table.columns
        if not c.optional or chance.random() < 0.6
    }
    if "hour" in columns and chance.random() < 0.3:
        cells = columns.pop("hour")
        columns |= chance.choice([{"hour_ending": cells}, {"interval_start": CELLS[Kind.INSTANT]}])
    rows = [
        [chance.choice(cells) if chance.random() < 0.95 else "" for cells in columns.values()]
        for _ in range(6)
    ]
    return delimited([list(columns), *rows[: chance.choice([1, 2, 6])]])[1]


@pytest.mark.parametrize("period", [BEEP, PHASE_1B, NODAL, SHORT, "2005-06", "2024-06"])
def test_markets_of_random_rows(tmp_path, period):
    chance = random.Random(period)
    tables = [*tables_in(Section.REFERENCE), *tables_in(Section.DAY if len(period) > 7 else Section.MONTH)]
    for number in range(12 * ROUNDS):
        folder = Folder(tmp_path / str(number), period).sound()
        for table in chance.sample(tables, 5):
            folder.write(table.name, random_table(table, chance))
        snapshot_or_refusal(folder)
