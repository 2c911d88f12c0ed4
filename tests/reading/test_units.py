"""Energy in other units, channels, quality, the ISO's words and a user's own headers, in a day's folder."""

import pytest

from settlement.tables.snapshot import Snapshot
from tests.market.markets import NODAL, PHASE_1B, SHORT, places


@pytest.mark.parametrize(
    ("columns", "cells", "mwh"),
    [
        ("kwh", "12000", "12"),
        ("kwh", "-0.0005", "-0.000001"),
        ("mw", "10", "0.833333"),
        ("mw,minutes", "10,15", "2.5"),
        ("mw,uom", "12,MW", "1"),
        ("mwh,uom", "12000,kWh", "12"),
        ("mwh,uom", "12,", "12"),
        ("VALUE,UOM", "1500,k", "1.5"),
        ("value,uom", "1.5,M", "1.5"),
    ],
)
def test_energy_in_other_units(market, columns, cells, mwh):
    folder = market(NODAL).write("meter", f"resource,hour,interval,{columns} / G,1,1,{cells}")
    assert (folder.rows("meter", "mwh"), folder.snapshot().warnings) == ([mwh], ())


def test_power_lasts_for_its_market_or_its_dispatch_interval(market):
    rows = "resource,market,hour,interval,mw / G,IFM,1,,60 / G,RTUC,1,1,60 / G,rtd,1,1,60"
    assert market(NODAL).write("schedules", rows).rows("schedules", "market mwh") == [
        "DA,60",
        "FMM,15",
        "RT,5",
    ]
    rows = "resource,hour,interval,dispatch,type,mw / G,1,1,1,ML,60 / G,1,1,,REG,60"
    assert market(PHASE_1B).write("instructions", rows).rows("instructions", "mwh") == ["5", "10"]


@pytest.mark.parametrize(
    ("columns", "cells", "column", "cause"),
    [
        ("mwh,UOM", "1,GWh", "UOM", "no known unit"),
        ("value,uom", "1,MW", "uom", "no known unit"),
        ("value,uom", "1,", "uom", "needs its unit"),
        ("value", "1", "uom", "header lacks"),
        ("kwh,uom", "1,MWh", "uom", "contradicts"),
        ("KWH", "x", "KWH", "not a number"),
        ("kwh", "", "kwh", "empty"),
        ("mwh,channel", "1,GEN / G,2,1,LAOD", "channel", "one of GEN, LOAD"),
    ],
)
def test_a_doubtful_unit_or_channel_is_refused(market, columns, cells, column, cause):
    (error,) = market(NODAL).write("meter", f"resource,hour,{columns} / G,1,{cells}").errors()
    assert error.column == column and cause in error.cause


def test_power_in_the_hour_that_the_short_day_lacks_is_not_dropped(market):
    folder = market(SHORT).write("schedules", "resource,market,hour_ending,mw / G,DA,3,5")
    assert places(folder.errors()) == [(2, "hour_ending", "3")]


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("mw,value,kwh", "99,x,3"),
        ("day,interval_end,INTERVAL_START_TIME", "Friday,01:00,00:00"),
        ("channel,quality", "4,good"),
        ("channel,quality,uom", "GEN,A,MWh"),
        ("RES_ID,channels", "other,2"),
    ],
)
def test_a_whole_file_keeps_its_digest_whatever_else_it_holds(market, columns, cells):
    folder = market(NODAL)
    plain = folder.write("meter", "resource,hour,mwh / G,1,10").snapshot().digest()
    assert folder.write("meter", f"resource,hour,mwh,{columns} / G,1,10,{cells}").snapshot().digest() == plain


def test_meter_rows_of_mixed_lengths_keep_the_digest_of_the_first_release(market):
    folder = market(NODAL).write("meter", "resource,hour,interval,minutes,mwh / G,1,1,60,9 / L,1,1,5,1")
    assert folder.snapshot().has_digest("322bdd41aa3c551f990ca3e1708d3da65fe3373504699e0b80f81cac57d295e1")


def test_the_channel_against_a_resource_is_subtracted(market):
    rows = "resource,hour,channel,mwh / G,1,GEN,12 / G,1,LOAD,3 / L,1,GEN,2 / L,1,load,7"
    assert market(NODAL).write("meter", rows).rows("meter", "mwh") == ["12", "-3", "-2", "7"]


def test_channels_may_differ_in_length_but_none_stands_beside_the_net(market):
    rows = "resource,hour,interval,channel,mwh / G,1,,GEN,12 / G,1,1,LOAD,3"
    assert market(NODAL).write("meter", rows).rows("meter", "minutes") == ["60", "5"]
    for net in ("G,1,,,9", "G,1,2,,9"):
        assert {e.code for e in market(NODAL).write("meter", f"{rows} / {net}").errors()} == {
            "overlapping_readings"
        }


def test_directions_given_as_flow_types_draw_a_warning(market):
    folder = market(NODAL).write(
        "meter", "resource,hour,flow_type,mwh / G,1,GEN,12 / G,1,LOAD,3 / G,2,LOAD,-3"
    )
    (warning,) = folder.snapshot().warnings
    assert warning.row == 3 and "name the column channel" in warning.cause


def test_a_subtracted_channel_that_has_a_sign_too_draws_a_warning(market):
    rows = "resource,hour,channel,mwh / G,1,GEN,-1 / G,1,LOAD,3 / G,2,LOAD,-3"
    (warning,) = market(NODAL).write("meter", rows).snapshot().warnings
    assert warning.row == 4 and "without its sign" in warning.cause


def test_rows_of_different_lengths_may_have_one_interval_number(market):
    rows = "resource,hour,interval,minutes,mwh / G,1,2,5,1 / G,1,2,15,3"
    assert market(NODAL).write("meter", rows).rows("meter", "minutes") == ["5", "15"]
    (error,) = market(NODAL).write("meter", f"{rows} / G,1,2,,1").errors()
    assert (error.code, error.row) == ("duplicate_key", 4)


def test_an_unknown_header_is_shown_the_row_that_teaches_it(market):
    folder = market(NODAL).write("meter", "Unit,hour,mwh / G,1,5000 / X,1,1")
    assert "`meter,Unit,resource`" in folder.errors()[0].cause
    folder.write("column_names", "table,name,column / meter,unit,resource / meter,mwh,kwh")
    assert places(folder.errors()) == [(3, "Unit", "X")]
    snapshot = folder.write("meter", "Unit,hour,mwh / G,1,5000").snapshot()
    assert folder.rows("meter", "mwh") == ["5"] and "column_names" not in snapshot.tables
    assert Snapshot.from_files(snapshot.period, snapshot.to_files()).headings == snapshot.headings != {}


@pytest.mark.parametrize(
    ("row", "column"), [("metre,a,mwh", "table"), ("meter,a,energy", "column"), ("meter,A,kwh", "name")]
)
def test_a_bad_row_of_column_names(market, row, column):
    folder = market(NODAL).write("column_names", f"table,name,column / meter,(a),mwh / {row}")
    assert [(error.row, error.column) for error in folder.errors()] == [(3, column)]


def test_a_title_is_not_taken_for_the_header_of_a_foreign_layout(market):
    rows = (
        "Name,A Person / Resource,Electric / UOM,kWh / Meter Number,Date,Start Time,Duration,Net"
        ' / "1","6/12/2024","12:00 AM","60","500"'
    )
    errors = market(NODAL).write("meter", rows).errors()
    assert places(errors) == [(4, column, None) for column in ("resource", "hour", "mwh")]
    assert "Meter Number" in errors[0].cause
