"""What a header says counts, and advice about one is right or absent."""

import io
import re
from datetime import date

import polars as pl
import pytest

from settlement.reading.layout import Layout
from settlement.reading.parsing import read_frame
from settlement.tables import TABLES
from settlement.tables.schema import Column, Kind, Table
from tests.market.markets import lines, texts
from tests.support.reading import read_table

MONEY = Table("receipts", "", (Column("party", Kind.ID, ""), Column("amount", Kind.MONEY, "")))


def read(rows, table="meter", **taught):
    names = {header: column for column, header in taught.items()}
    return read_table(TABLES[table], lines(rows), "f.csv", day=date(2025, 6, 10), column_names=names)


def advised(parsed):
    return [row for found in (*parsed.errors, *parsed.warnings) for row in re.findall("`(.*?)`", found.cause)]


@pytest.mark.parametrize(
    ("header", "mwh"),
    [
        ("Output (kWh)", "0.012"),
        ("net_energy_MWh", "12"),
        ("Power [MW]", "1"),
        ("NetkWh", "0.012"),
        ("NetKwh", "0.012"),
        ("Output kilowatt-hours", "0.012"),
        ("Megawatts", "1"),
    ],
)
def test_energy_is_read_in_the_unit_of_its_header(header, mwh):
    assert texts(read(f"resource,hour,interval,{header} / G,1,1,12").checked(), "mwh") == [mwh]


@pytest.mark.parametrize(
    ("headers", "rows"),
    [
        ("Consumption (kWh),Note", ["meter,Consumption (kWh),kwh"]),
        ("Pmax (MW),Note", ["meter,Pmax (MW),mw"]),
        ("Net,Note", ["meter,Net,COLUMN"]),
        ("Demand (kW),Note", []),
        ("Output (kVArh),Note", []),
        ("KWHDEL,Note", ["meter,KWHDEL,kwh"]),
        ("Output (kWh),Input (kWh)", ["meter,HEADER,COLUMN"]),
    ],
)
def test_other_quantities_are_not_guessed_and_their_advice_keeps_the_unit(headers, rows):
    parsed = read(f"resource,hour,{headers} / G,1,12,{'3' if 'Input' in headers else 'x'}")
    assert [error.code for error in parsed.errors] == ["missing_column"] and advised(parsed) == rows


@pytest.mark.parametrize(
    ("table", "rows", "taught", "advice"),
    [
        ("meter", "resource,hour,Out (kWh) / G,1,1", {"mwh": "Out (kWh)"}, ["meter,Out (kWh),kwh"]),
        ("meter", "resource,hour,Out MW / G,1,1", {"mwh": "Out MW"}, ["meter,Out MW,mw"]),
        ("meter", "resource,hour,Out (Wh) / G,1,1", {"kwh": "Out (Wh)"}, []),
        ("meter", "resource,hour,Watt hours / G,1,1", {"mwh": "Watt hours"}, []),
        (
            "meter",
            "resource,Interval Ending,mwh / G,2025-06-10T20:00Z,1",
            {"interval_start": "Interval Ending"},
            ["meter,Interval Ending,interval_end"],
        ),
        ("area_losses", "service_area,hour,Loss kW / A,1,1", {"mw": "Loss kW"}, []),
        ("lmps", "market,node,hour,$/kWh / DA,N,1,1", {"lmp": "$/kWh"}, []),
    ],
)
def test_a_header_cannot_be_taught_another_unit(table, rows, taught, advice):
    parsed = read(rows, table, **taught)
    assert [error.code for error in parsed.errors] == ["wrong_unit"] and advised(parsed) == advice


def test_a_header_is_never_advised_as_hour():
    parsed = read("resource,Trade Hour,mwh / G,1,1")
    assert advised(parsed) == ["meter,Trade Hour,COLUMN"] and "is hour_ending" in parsed.errors[0].cause


@pytest.mark.parametrize(
    ("header", "cell", "hour"),
    [
        ("Interval Ending", "2025-06-10T13:00-07:00", 13),
        ("Start (UTC-08:00)", "2025-06-10 11:00", 13),
        ("Period Start GMT+1", "2025-06-10 20:00", 13),
        ("start_time_pst", "2025-06-10 11:00", 13),
        ("End Time (Pacific)", "2025-06-10 13:00", 13),
        ("Start (UTC)", "2025-06-10 12:00 PDT", 13),
        ("Start (Local),Start (UTC)", "2025-06-10 12:00,2025-06-10 19:00", 13),
        ("Start (UTC-08:00) Pacific Time", "2025-06-10 12:00", None),
    ],
)
def test_a_timestamp_is_found_by_its_header_and_read_in_its_zone(header, cell, hour):
    parsed = read(f"resource,{header},minutes,mwh / G,{cell},60,1")
    assert parsed.frame["hour"].to_list() == ([hour] if hour else []) and bool(parsed.errors) == (not hour)


def test_nothing_is_guessed_where_the_file_has_the_column():
    assert texts(read("resource,hour,Start,mwh,Output (kWh) / G,1,noon,2,3").checked(), "hour mwh") == ["1,2"]


@pytest.mark.parametrize(
    ("header", "cells", "is_refused"),
    [
        ("Debit/Credit", "5,Credit / B,4,Debit", True),
        ("DR CR Ind", "5,1 / B,4,2", True),
        ("Type", "5,CR / B,4,DR", True),
        ("Debit", "5, / B,0,4", True),
        ("Debit/Credit", "5,Credit / B,-4,Debit", False),
        ("Credit Limit", "5,100", False),
        ("Type", "5,Wire", False),
        ("Type", "5,ACH Credit / B,4,ACH Debit", True),
        ("Type", "5,Deposit / B,4,Withdrawal", True),
        ("Type", "5,Deposit", False),
    ],
)
def test_amounts_without_signs_beside_a_column_of_debits_and_credits(header, cells, is_refused):
    errors = read_table(MONEY, lines(f"party,amount,{header} / A,{cells}"), "f.csv").errors
    assert [(error.code, error.column) for error in errors] == [("unsigned_amounts", header)] * is_refused


def test_a_column_of_debits_is_known_by_its_cells_in_frames_and_parquet():
    frame, file = pl.DataFrame({"party": ["A", "B"], "amount": [5, 4], "Type": ["CR", "DR"]}), io.BytesIO()
    frame.write_parquet(file)
    tables = [read_frame(Layout(MONEY), each, "f") for each in (frame, frame.to_pandas())]
    for parsed in (*tables, read_table(MONEY, file.getvalue(), "f.parquet")):
        assert [error.code for error in parsed.errors] == ["unsigned_amounts"]


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Zeit (CEST)", []),
        ("Time Eastern", []),
        ("time_ct", []),
        ("Time Europe/London", []),
        ("READ_AT", [13]),
        ("Time (PST/PDT)", [13]),
        ("Time US/Pacific", [13]),
    ],
)
def test_a_header_that_names_another_zone_is_not_read_as_pacific(header, hours):
    parsed = read_table(
        TABLES["meter"],
        lines(f"resource,{header},minutes,mwh / G,2025-06-10 12:00,60,1"),
        "f.csv",
        day=date(2025, 6, 10),
        column_names={header: "interval_start"},
        local_time=True,
    )
    assert parsed.frame["hour"].to_list() == hours and bool(parsed.errors) == (not hours)


def test_joined_downloads_with_spaces_after_their_commas_and_hours_as_clock_times():
    header = "resource, hour_ending, mwh"
    parsed = read(f"{header} / G, 0100, 1 / {header} / G, 2400, 2")
    assert texts(parsed.checked(), "hour mwh") == ["1,1", "24,2"]
