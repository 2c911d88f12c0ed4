"""A file as a whole: its header, rows, keys and sheets."""

import io
import subprocess
import sys
from datetime import date

import openpyxl
import polars as pl
import pytest

from settlement.core.errors import Effect, InputError
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.market.standalone import read_file, read_folder
from settlement.reading.duplicates import has_duplicates
from settlement.reading.values.notation import Notation
from settlement.tables import TABLES
from settlement.tables.problems import MOST_LISTED
from tests.market.markets import lines, places, texts
from tests.market.saving import workbook
from tests.support.cases import CASES
from tests.support.reading import read_table

SCHEDULES = "resource,market,hour,mwh,existing_mwh"


def read(table, content):
    return read_table(TABLES[table], content if isinstance(content, bytes) else lines(content), "f.csv")


def effects(parsed):
    return [(warning.row, warning.code, warning.effect) for warning in parsed.warnings]


def test_every_bad_cell_is_reported_and_the_sound_rows_are_kept():
    parsed = read("schedules", f"{SCHEDULES} / G,XX,one,ten, / G,DA,2,5, / ,DA,3,, / G,DA,2,x,")
    assert sorted(places(parsed.errors), key=str) == [
        (2, "hour", "one"),
        (2, "market", "XX"),
        (2, "mwh", "ten"),
        (4, "mwh", None),
        (4, "resource", None),
        (5, "mwh", "x"),
        (5, "resource", "G"),
    ]
    assert texts(parsed.frame, "hour mwh _file _row") == ["2,5,f.csv,3"]


def test_a_missing_column_is_named_with_the_other_errors():
    missing, bad = read("schedules", "resource,market,hour,mwt / G,DA,x,1").errors
    assert str(missing).startswith("f.csv, row 1, column mwh: the header lacks this column")
    assert missing.cause.endswith("is it 'mwt'?")
    assert bad.value == "x"


def test_a_misspelt_optional_column_is_an_error_and_another_a_warning():
    parsed = read("schedules", "resource,market,hour,mwh,existing_mw,notes / G,DA,1,5,5,fine")
    assert [error.column for error in parsed.errors] == ["existing_mw"]
    assert [warning.column for warning in parsed.warnings] == ["notes"]


def test_a_column_given_twice():
    assert "twice" in read("other_load", "party,mwh,MWh / A,1,2").errors[0].cause


@pytest.mark.parametrize("end", ["", "\n", "\nG,DA,3,7,\n"])
def test_a_number_split_by_its_own_comma_is_not_read_as_two(end):
    parsed = read("schedules", f"{SCHEDULES}\nG,DA,1,5,\nG,DA,2,1,234.5,{end}".encode())
    assert [(error.row, error.code) for error in parsed.errors] == [(3, "bad_row")]


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_last_row_without_all_its_cells_and_its_line_end_is_dropped(quote):
    rows = f"{SCHEDULES}\n{quote}G{quote},DA,1,125,\nG,DA,2,12"
    assert effects(read("schedules", rows.encode())) == [(3, "incomplete_file", Effect.DROPPED)]
    assert (
        effects(read("schedules", f"{rows}\n".encode()))
        == effects(read("schedules", f"{rows},".encode()))
        == []
    )


def test_an_index_column_with_no_name_is_passed_over():
    assert texts(read("other_load", ",party,mwh / 0,A,1").checked(), "party mwh") == ["A,1"]


def test_rows_are_counted_as_lines_where_a_cell_has_several():
    parsed = read("parties", 'party,name,address,role / A,Alder,"1 Main St / Folsom",sc / B,Birch,,boss')
    assert parsed.frame["address"].to_list() == ["1 Main St\nFolsom"]
    assert places(parsed.errors) == [(4, "role", "boss")]


def test_quotes():
    assert texts(read("parties", 'party,name / A,6" pipe / B, "Birch, Inc."').checked(), "name") == [
        '6" pipe',
        "Birch, Inc.",
    ]
    assert places(read("parties", 'party,name / A,Alder / B,"Birch / C,Cedar').errors) == [(3, None, None)]


@pytest.mark.parametrize(
    "rows", ["G,DA,1,5, / {} / G,DA,2,5,", 'G,DA,1,"1,234.5",3 / {} / G,DA,2,5,', "G,DA,1,5, / {}"]
)
def test_data_above_the_header_is_dropped(rows):
    parsed = read("schedules", rows.format(SCHEDULES))
    assert effects(parsed) == [(1, "row_not_read", Effect.DROPPED)] and not parsed.is_blank


@pytest.mark.parametrize(
    "title", ["Year,2025", "Schedules,for,June,2025", "Report,1,of,3,pages", "Saved,6/15/2005"]
)
def test_a_title_is_not_data(title):
    assert effects(read("schedules", f"{title} / {SCHEDULES} / G,DA,2,5,")) == []


@pytest.mark.parametrize("title", ["", "Load,June / / "])
def test_files_that_were_joined(title):
    part = title.replace(" / / ", "\n\n") + "party,mwh\n{},1\n"
    parsed = read("other_load", b"".join(part.format(party).encode("utf-8-sig") for party in "AB"))
    assert (texts(parsed.checked(), "party mwh"), parsed.warnings) == (["A,1", "B,1"], [])


def test_a_joined_file_with_its_columns_in_another_order_is_refused():
    assert read("other_load", "party,mwh / A,1 / mwh,party / 2,7").errors[0].row == 3


@pytest.mark.parametrize("name", ["\u22123", "\u200bx", "ÀÉÎÕÜ", "発電所"])
def test_what_is_sound_utf8_is_read_as_that(name):
    assert read("parties", f"party,name / A,x{name}").checked()["name"].to_list() == [f"x{name}"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", ["Zoë \u2013 €", "€5", "€50", "Café", "Peña"])
def test_encodings(encoding, name):
    assert texts(read("parties", f"party,name\nA,{name}\n".encode(encoding)).checked(), "name") == [name]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\n\n", "empty"),
        (b"\xd0\xcf\x11\xe0....", ".xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short PAR1", "Parquet"),
        (b"\x89PNG\r\n\x1a\n\0\0\x81\xd8\xd8", "not a CSV"),
    ],
)
def test_what_is_no_table(data, cause):
    (error,) = read("parties", data).errors
    assert error.file == "f.csv" and cause in error.cause


def test_a_duplicate_names_its_key_and_the_other_row():
    (error,) = read("schedules", f"{SCHEDULES} / G,DA,1,5, / G,HA,1,5, / G,da,1,5,").errors
    assert (error.row, error.cause) == (4, "row 2 has the same resource G, market DA, hour 1")


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("stride", [1, 1000, 100_000])
def test_duplicates_in_a_long_table(shuffled, stride):
    n = pl.int_range(20_000, dtype=pl.Int32)
    frame = pl.select(
        id=(n // 4).cast(pl.String).cast(pl.Categorical),
        wide=n // 4 * stride - 7,
        part=pl.when(n % 4 > 0).then(n % 4),
    ).sample(fraction=1, shuffle=shuffled, seed=1)
    assert not has_duplicates(frame, frame.columns)
    for row in (0, 12_345, 19_999):
        assert has_duplicates(pl.concat([frame, frame[row]]), frame.columns)


def test_dated_rows_may_meet_but_not_overlap():
    head = "party,name,valid_from,valid_to / A,a,,2005-06-14 / A,b,2005-06-15,2005-12-31"
    assert not read("parties", head).errors
    errors = read(
        "parties", f"{head} / A,c,2005-07-01,2005-07-02 / A,d,2005-12-31, / B,e,2005-02-02,2005-02-01"
    ).errors
    assert [(error.row, error.cause[:32]) for error in errors] == [
        (6, "it is before valid_from"),
        (4, "its dates overlap those of row 3"),
        (5, "its dates overlap those of row 3"),
    ]


def test_a_flood_of_errors_is_counted():
    errors = read("other_load", "party,mwh" + "".join(f" / P{n},x" for n in range(MOST_LISTED + 5))).errors
    assert (len(errors), errors[-1].cause) == (MOST_LISTED + 1, "5 more rows have this problem")


def test_two_sheets_that_could_be_the_table():
    rows = [["party", "mwh"], ["A", 1]]
    assert "June, Sheet1 could each be" in read("other_load", workbook(rows, June=rows)[1]).errors[0].cause
    parsed = read("other_load", workbook(rows, Other_Load=[rows[0], ["B", 2]])[1])
    assert texts(parsed.checked(), "party") == ["B"]
    assert "Sheet1" in parsed.warnings[0].cause and effects(parsed) == [
        (None, "sheet_not_read", Effect.DROPPED)
    ]


def test_a_second_sheet_counts_if_it_has_the_columns_that_the_table_needs():
    header = ["resource", "party", "kind", "zone", "node", "pmax_mw"]
    first = [header, ["G", "A", "load", "Z", "N", 1]]
    more = read("resources", workbook([header[:3], ["H", "A", "load"]], resources=first)[1])
    assert effects(more) == [(None, "sheet_not_read", Effect.DROPPED)]
    summary = workbook([["resource", "mwh"], ["G", 1]], meter=[["resource", "hour", "mwh"], ["G", 1, 1]])
    assert effects(read("meter", summary[1])) == []


@pytest.mark.parametrize(
    ("cell", "cause"), [("#DIV/0!", "not a number"), ("=1+1", "formula has no saved value")]
)
def test_a_cell_without_a_value_is_not_read_as_empty(cell, cause):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ([], [None, "party", "applications"], [None, "A", 1], [None, "B", cell]):
        book.active.append(row)
    book.save(file)
    (error,) = read("station_power", file.getvalue()).errors
    assert error.row == 4 and cause in error.cause


def test_a_file_and_a_folder_outside_a_market(tmp_path):
    (tmp_path / "Parties.CSV").write_bytes(lines("party,name / A,Alder"))
    (tmp_path / "other_load.csv").write_bytes(lines("party,mwh / A,1"))
    (tmp_path / "refund.csv").write_bytes(b"")
    tables = [TABLES[name] for name in ("parties", "other_load", "refunds")]
    frames, (warning,) = read_folder(tables, tmp_path, needed=["parties"])
    assert [frame.height for frame in frames.values()] == [1, 1, 0]
    assert "did you mean refunds?" in warning.cause
    (tmp_path / "other_load.csv").write_bytes(lines("party,mwh / B,1"))
    with pytest.raises(InputError) as refusal:
        read_folder(tables, tmp_path, needed=["refunds"])
    assert [problem.code for problem in refusal.value.problems] == ["missing_table", "unknown_id"]
    assert read_file(tables[1], tmp_path / "other_load.csv").frame.height == 1
    assert "no such file" in read_file(tables[1], tmp_path / "absent.csv").errors[0].cause


@pytest.mark.parametrize(("case", "day"), [("phase1b-day", "2005-10-30"), ("nodal-day", "2010-07-15")])
def test_clean_files_need_no_respelling(case, day, monkeypatch):
    def refuse(*_):
        raise AssertionError("a clean file was respelt")

    market = MarketFiles(CASES / case / "market")
    market.reference("parameters")
    monkeypatch.setattr(Notation, "respelt", refuse)
    assert market.snapshot(Period.parse(day)).table("meter").height > 2000


def test_local_csv_needs_no_heavy_library():
    script = (
        "import sys; from settlement.market.folder import MarketFiles, Period;"
        f"MarketFiles({str(CASES / 'nodal-day/market')!r}).snapshot(Period.parse('2010-07-15'));"
        "print(*{'numpy', 'pandas', 'pyarrow', 'boto3', 'fastexcel'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout == b"\n"


def test_an_unknown_column_is_told_the_nearest_absent_one():
    data = b"resource,party,kind,Pmax,valid_until,comment\nG,A,load,3,2005-01-01,x\n"
    hints = [
        found.cause.partition("; ")[2] for found in read_table(TABLES["resources"], data, "t.csv").warnings
    ]
    assert hints == ["did you mean pmax_mw?", "did you mean valid_to?", ""]


def test_a_refused_timestamp_says_nothing_of_the_readings_length():
    data = b"resource,interval_start,mwh\nG,2016-09-01 00:05,1\n"
    parsed = read_table(TABLES["meter"], data, "t.csv", day=date(2016, 9, 1))
    assert ([error.column for error in parsed.errors], parsed.warnings) == (["interval_start"], [])


@pytest.mark.parametrize("start", ["2016-09-01 10:00:00 UTC", "2016-09-01T10:00 GMT"])
def test_a_timestamp_may_name_utc_in_place_of_its_offset(start):
    data = f"market,node,interval_start,lmp\nDA,N,{start},1\n".encode()
    assert read_table(TABLES["lmps"], data, "t.csv", day=date(2016, 9, 1)).checked()["hour"].to_list() == [4]
