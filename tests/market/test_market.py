"""A market's folders, and what a snapshot holds."""

from datetime import date

import pytest

from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.tables import TABLES
from settlement.tables.snapshot import Snapshot
from tests.market.markets import BEEP, NODAL, RESOURCES, Folder, texts
from tests.market.saving import workbook
from tests.support.cases import CASES

SCHEDULES = "resource,market,hour,mwh"
CHANGING_HANDS = (
    f"{RESOURCES},valid_from,valid_to / G,A,generator,Z,N,N1,1,,2024-04-10"
    " / G,B,generator,Z,N,N1,1,2024-04-11,2024-06-13"
    " / G,A,generator,Z,N,N1,1,2024-06-14, / L,B,load,Z,N,N1,,,"
)


@pytest.mark.parametrize(
    ("case", "period"),
    [
        ("beep-day", "2003-04-06"),
        ("phase1b-day", "2005-10-30"),
        ("nodal-month", "2010-03-14"),
        ("nodal-month", "2010-03"),
    ],
)
def test_a_snapshot_has_its_schemas_and_survives_storage(case, period):
    snapshot = MarketFiles(CASES / case / "market").snapshot(Period.parse(period))
    stored = Snapshot.from_files(snapshot.period, snapshot.to_files())
    assert stored.digest() == snapshot.digest()
    for name, frame in snapshot.tables.items():
        assert frame.schema == TABLES[name].schema
        assert stored.table(name).equals(frame)


def test_reference_rows_are_cut_to_the_period(market):
    day = market(NODAL).write("resources", CHANGING_HANDS)
    assert day.rows("resources", "party valid_from valid_to")[0] == "A,2024-06-14,2024-06-14"
    assert Folder(day.path, "2024-06").rows("resources", "party valid_from valid_to")[:2] == [
        "B,2024-06-01,2024-06-13",
        "A,2024-06-14,2024-06-30",
    ]


def test_rows_for_other_dates_do_not_change_a_days_input(market):
    folder = market(NODAL)
    digest = folder.snapshot().digest()
    folder.write("parameters", "name,value,valid_from / bid_floor,-150,2025-01-01")
    folder.write("payments_calendar", "trading_day,final_statement / 2025-01-01,2025-03-03")
    assert folder.snapshot().digest() == digest
    assert MarketFiles(folder.path).reference("payments_calendar").height == 1


def test_an_override_replaces_a_row_and_has_its_spelling(market):
    folder = market(NODAL).write("parameters", "name,value / bid_floor,($150.00)")
    assert folder.snapshot(bid_floor="-150").digest() == folder.snapshot().digest()
    assert folder.snapshot(bid_floor="-5").parameters.values["bid_floor"] == -5


def test_a_charge_code_gets_back_its_zeros(market):
    assert market(NODAL).write("charge_codes", "charge,code / neutrality,51").rows(
        "charge_codes", "code"
    ) == ["0051"]


def test_the_ramp_takes_the_edge_of_each_neighbour_that_has_schedules(market):
    folder = market("2003-04-07").write(
        "days/2003-04-06/schedules.csv", f"{SCHEDULES} / G,DA,22,1 / G,DA,23,2 / X,DA,23,3"
    )
    assert folder.rows("schedules_before", "resource mwh") == ["G,2"]
    assert "schedules_after" not in folder.snapshot().tables
    assert (
        folder.write("days/2003-04-08/schedules.csv", SCHEDULES)
        .snapshot()
        .tables["schedules_after"]
        .is_empty()
    )


def test_the_first_day_of_all_has_a_neighbour_too(market):
    folder = market("2001-01-01").write("days/2000-12-31/schedules.csv", f"{SCHEDULES} / G,DA,24,2")
    assert folder.rows("schedules_before", "mwh") == ["2"]
    with pytest.raises(SettlementError, match="before 2001-01-01"):
        Folder(folder.path, "2000-12-31").snapshot()


def test_a_quarters_last_month_has_the_exports_of_the_others(market):
    folder = market("2024-06").write("resources", CHANGING_HANDS)
    for month in ("03", "04"):
        folder.write(f"months/2024-{month}/pir_exports.csv", "resource,export_share / G,0.5")
    assert folder.rows("earlier_pir_exports", "resource month party") == ["G,2024-04-01,A"]
    assert Folder(folder.path, "2024-05").rows("earlier_pir_exports", "month") == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (f"days/{NODAL}/meters.csv", "did you mean meter?"),
        (f"days/{NODAL}/meter.xls", "meter.xlsx"),
        (f"days/{NODAL}/parties.csv", "belongs under reference/"),
        ("reference/paramters.csv", "did you mean parameters?"),
        ("parameters.csv", "belongs under reference/"),
        ("price-files/june.csv", "did you mean price_files/?"),
    ],
)
def test_a_file_that_is_no_table_draws_a_warning(market, name, cause):
    folder = market(NODAL).write(name if "/" in name else f"./{name}", "a,b")
    (warning,) = folder.snapshot().warnings
    assert name.startswith(warning.file) and cause in warning.cause


def test_markers_notes_and_lock_files_draw_none(market):
    folder = market(NODAL)
    for name in ("_COMPLETE", ".DS_Store", "~$meter.xlsx", "README.md"):
        folder.write(f"days/{NODAL}/{name}", "")
    assert folder.write("payments/receipts.csv", "").snapshot().warnings == ()
    assert MarketFiles(folder.path).has_marker(date.fromisoformat(NODAL), "_COMPLETE")


def test_a_table_in_two_files_is_refused_unless_one_has_no_rows(market):
    _, data = workbook([SCHEDULES.split(","), ["G", "DA", 2, 5]])
    folder = market(NODAL).write(f"days/{NODAL}/schedules.xlsx", data)
    (error,) = folder.errors()
    assert "schedules.csv" in str(error) and "schedules.xlsx" in str(error)
    assert folder.write("schedules", SCHEDULES).rows("schedules", "hour") == ["2"]


def test_a_day_with_no_input_is_named(market):
    folder = market(BEEP)
    other = Folder(folder.path, "2003-06-07")
    assert "2003-06-07 has no input" in other.errors()[0].cause
    assert (
        "2003-6-7/ must be named 2003-06-07" in other.write("days/2003-6-7/meter.csv", "").errors()[0].cause
    )
    assert "no table in its folder has a row" in folder.write("schedules", SCHEDULES).errors()[0].cause


def test_what_is_no_market(market, tmp_path):
    folder = market(NODAL)
    with pytest.raises(SettlementError, match="there is no market at"):
        Folder(tmp_path / "absent", NODAL).snapshot()
    with pytest.raises(SettlementError, match=r"did you mean .*market\?"):
        Folder(tmp_path, NODAL).snapshot()
    (folder.path / "reference/parties.csv").rename(folder.path / "reference/partys.csv")
    missing, stray = folder.errors()
    assert missing.code == "missing_table" and "did you mean parties?" in stray.cause


def test_a_market_on_s3_is_the_same_input(s3, s3_url):
    folder, period = CASES / "beep-day/market", Period.parse("2003-04-06")
    local, remote = (MarketFiles(url).snapshot(period) for url in (folder, s3.upload(folder)))
    assert remote.digest() == local.digest()
    assert texts(remote.table("meter"), "_file _row") == texts(local.table("meter"), "_file _row")
