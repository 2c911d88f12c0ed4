"""What a header says counts, and advice about one is right or absent."""

import re
from datetime import date

import pytest

from settlement.reading.parsing import read_table
from settlement.tables import TABLES
from settlement.tables.schema import Column, Kind, Table
from tests.market.markets import lines, texts

MONEY = Table("receipts", "", (Column("party", Kind.ID, ""), Column("amount", Kind.MONEY, "")))


def read(rows, table="meter", **taught):
    names = {header: column for column, header in taught.items()}
    return read_table(TABLES[table], lines(rows), "f.csv", day=date(2025, 6, 10), column_names=names)


def advised(parsed):
    return [row for found in (*parsed.errors, *parsed.warnings) for row in re.findall("`(.*?)`", found.cause)]


@pytest.mark.parametrize(
    ("header", "mwh"),
    [("Output (kWh)", "0.012"), ("net_energy_MWh", "12"), ("Power [MW]", "1"), ("NetkWh", "0.012")],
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
    ],
)
def test_amounts_without_signs_beside_a_column_of_debits_and_credits(header, cells, is_refused):
    errors = read_table(MONEY, lines(f"party,amount,{header} / A,{cells}"), "f.csv").errors
    assert [(error.code, error.column) for error in errors] == [("unsigned_amounts", header)] * is_refused
