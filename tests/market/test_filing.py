"""Files and rows that a user adds to a market: where they go, and that nothing else changes."""

import pytest

from settlement.core.errors import InputError, SettlementError
from settlement.market.adding import add_row, next_to_set_up, reference_table, start_market
from settlement.market.filing import file_away
from settlement.storage.location import open_location
from tests.market.downloads import oasis_csv, zipped

METER = b"RES_ID,MSMT_TYPE,INTERVAL_END_TIME,VALUE,UOM,INTERVAL_LENGTH\n"
METER += b"TOWN,LOAD,2026-03-09T08:00Z,13.2,M,60\n"
AWARDS = b"Resource,Market,Product,Day,Hour,MW\nTOWN,DAM,EN,2026-03-09,1,12\n"
SCHEDULES = b"day,resource,market,hour,mwh\n2026-03-09,TOWN,DA,1,12\n"
STATEMENT = b"TRADE_DATE,version,CHARGE_CODE,CURRENT_AMOUNT\n2026-03-09,T+9B,6011,120.00\n"
PRICES = oasis_csv("DAM", ("2026-03-09T07:00", "N1", "LMP", "30"), minutes=60)
OTHER_REPORT = b"OPR_DT,OPR_HR,NODE_ID,NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,GRP_TYPE,POS,MW,GROUP\n"
OTHER_REPORT += b"2026-03-09,1,N1,N1,HASP,LMP,LMP_PRC,ALL,1,30,1\n"
PARTIES = b"party,name\nCITY,City Light\n"


def files_in(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def drop(folder, name, data, version=""):
    (filed,) = file_away(str(folder), [(name, data)], version)
    return filed


@pytest.mark.parametrize(
    ("name", "data", "key"),
    [
        ("export.csv", METER, "feeds/meter/export.csv"),
        ("export.csv", b"My report\n\n" + AWARDS, "feeds/awards/export.csv"),
        ("awards.csv", SCHEDULES, "feeds/schedules/awards.csv"),
        ("meter.csv", SCHEDULES, "feeds/meter/meter.csv"),
        ("export.csv", STATEMENT + b"Total,,,120.00\n", "statements/export.csv"),
        ("Invoice 7.csv", STATEMENT + b"Total,,,120.00\n", "invoices/Invoice 7.csv"),
        ("oasis.zip", zipped({"a.csv": PRICES}), "price_files/oasis.zip"),
        ("march.zip", zipped({"a.csv": METER, "notes.pdf": b"%PDF"}), "feeds/meter/march.zip"),
        ("customers (1).csv", PARTIES, "reference/parties.csv"),
        ("a 2026-03.csv", b"contract,availability_pct\nTOLL,97\n", "months/2026-03/availability.csv"),
        ("..\\up/_<b>.csv", METER, "feeds/meter/b_.csv"),
    ],
)
def test_a_file_goes_where_its_content_belongs(tmp_path, name, data, key):
    assert drop(tmp_path, name, data).key == key
    assert {name: held for name, held in files_in(tmp_path).items() if held} == {key: data}


@pytest.mark.parametrize(
    ("name", "data", "code", "row"),
    [
        ("bad.csv", METER.replace(b"13.2", b"lots"), "bad_value", 2),
        ("revised.csv", METER.replace(b"13.2", b"14"), "files_disagree", 2),
        ("a.csv", STATEMENT.replace(b"120.00", b"much"), "bad_value", 2),
        ("a.csv", STATEMENT.replace(b"T+9B", b"T+8B"), "unknown_version", 2),
        ("schedules.csv", b"day,resource,hour,mwh\n2026-03-09,TOWN,1,12\n", "missing_column", 1),
        ("a.csv", PRICES.replace(b"2026-03-09T07", b"soon"), "bad_value", 2),
        ("a.csv", PARTIES.replace(b"City", b"Town"), "table_given_twice", None),
        ("a.csv", b"colour,size\nred,4\n", "unknown_table", 1),
        ("a.csv", OTHER_REPORT, "unknown_table", 1),
        ("a.pdf", b"%PDF", "unknown_table", None),
        ("a.zip", zipped({"a.csv": METER, "b.csv": AWARDS}), "unknown_table", None),
        ("a.csv", METER.splitlines()[0], "no_rows", None),
    ],
)
def test_a_refused_file_leaves_nothing_behind(tmp_path, name, data, code, row):
    file_away(str(tmp_path), [("meter.csv", METER), ("parties.csv", PARTIES)])
    before, filed = files_in(tmp_path), drop(tmp_path, name, data)

    assert filed.key is None
    assert (code, name, row) in [(each.code, each.file, each.row) for each in filed.problems]
    assert files_in(tmp_path) == before


def test_no_file_is_overwritten(tmp_path):
    start_market(open_location(tmp_path), "participant")
    drop(tmp_path, "meter.csv", METER)
    before = files_in(tmp_path)

    assert drop(tmp_path, "again.csv", METER).was_there
    assert drop(tmp_path, "meter.csv", METER.replace(b"T08", b"T09")).key == "feeds/meter/meter (2).csv"
    assert (
        drop(tmp_path, "meter.csv", METER.replace(b"13.2", b"14"), "t+70b").key
        == "feeds/meter/T+70B/meter.csv"
    )
    assert drop(tmp_path, "parties.csv", PARTIES).key == "reference/parties_.csv"
    assert files_in(tmp_path).items() >= before.items()
    assert reference_table(open_location(tmp_path), "parties").checked()["party"].to_list() == ["CITY"]
    with pytest.raises(SettlementError):
        drop(tmp_path, "meter.csv", METER, "../later")


def test_a_new_market_is_set_up_a_row_at_a_time(tmp_path):
    market, steps = open_location(tmp_path / "new"), []
    for step in (
        lambda: start_market(market, "participant"),
        lambda: add_row(market, "parties", {"party": "CITY", "name": '=City, "Light"'}),
        lambda: add_row(market, "resources", {"resource": "TOWN", "party": "CITY", "kind": "load"}),
    ):
        steps.append(next_to_set_up(market))
        step()

    assert [*steps, next_to_set_up(market)] == ["scope", "parties", "resources", None]
    assert reference_table(market, "parties").frame["name"].to_list() == ['=City, "Light"']
    assert b"'=City" in market.read("reference/parties.csv")


def test_a_row_follows_the_layout_of_its_file_and_is_added_once(tmp_path):
    market, held = open_location(tmp_path), b"\xef\xbb\xbfName;Remark;Party\r\nCity Light;ours;CITY"
    market.write("reference/parties.csv", held)
    for _ in range(2):
        add_row(market, "parties", {"party": "TOWN", "name": "Town"})

    assert market.read("reference/parties.csv") == held + b"\r\nTown;;TOWN\r\n"


@pytest.mark.parametrize(
    ("held", "table", "row", "code"),
    [
        (PARTIES, "parties", {"party": "CITY", "name": "Another"}, "duplicate_key"),
        (PARTIES, "parties", {"party": "TOWN"}, "missing_value"),
        (PARTIES, "parties", {"party": "TOWN", "name": "Town", "address": "1 Main St"}, "row_not_added"),
        (PARTIES.decode().encode("utf-16"), "parties", {"party": "TOWN", "name": "Town"}, "row_not_added"),
        (PARTIES, "resources", {"resource": "A", "party": "NOBODY", "kind": "load"}, "unknown_id"),
    ],
)
def test_a_refused_row_changes_nothing(tmp_path, held, table, row, code):
    open_location(tmp_path).write("reference/parties.csv", held)
    before = files_in(tmp_path)
    with pytest.raises(InputError) as refusal:
        add_row(open_location(tmp_path), table, row)

    assert [each.code for each in refusal.value.problems] == [code]
    assert files_in(tmp_path) == before
