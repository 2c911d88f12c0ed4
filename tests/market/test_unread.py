"""Files that nothing reads, and zips."""

from datetime import date

import pytest

from settlement.billing.payments.loading.files import read_payment_files
from settlement.core.errors import Effect
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from tests.market.downloads import oasis_csv, zipped
from tests.market.markets import NODAL, lines, texts

DAY, DATED = f"days/{NODAL}/", "day,resource,hour,mwh"
ROWS = lines(f"{DATED} / {NODAL},G,1,10")
NOTE = lines("Checked with Ann, who agrees. / The export of June 3, 2024 was late.")


def effects(problems):
    return [(problem.code, problem.effect, problem.file) for problem in problems]


@pytest.mark.parametrize(
    ("key", "content", "file"),
    [
        (f"{DAY}as_awards (1).csv", ROWS, None),
        (f"{DAY}export.dat", ROWS, None),
        (f"{DAY}meter.xls", b"\xd0\xcf", None),
        (f"{DAY}late/meter.csv", ROWS, f"{DAY}late/"),
        (f"{DAY}all.zip", zipped({"meter (1).csv": ROWS}), f"{DAY}all.zip/meter (1).csv"),
        (f"{DAY}all.zip", b"PK\x03\x04", None),
        (f"days/{NODAL} (1)/as_awards.csv", ROWS, f"days/{NODAL} (1)/"),
        (f"days/{NODAL.replace('-0', '-')}/meter.csv", ROWS, f"days/{NODAL.replace('-0', '-')}/"),
        (f"days/{NODAL.replace('-', '')}/meter.csv", ROWS, f"days/{NODAL.replace('-', '')}/"),
        ("months/2024-06/meter.csv", ROWS, None),
        ("reference/crrs (1).csv", ROWS, None),
        ("feed/meter/a.csv", ROWS, "feed/"),
        ("Feeds/meter/a.csv", ROWS, "Feeds/"),
        ("statement/a.csv", ROWS, "statement/"),
        ("Meter/a.csv", ROWS, "Meter/"),
        ("feeds/meter.csv", ROWS, None),
        ("feeds/meters/a.csv", ROWS, "feeds/meters/"),
        ("feeds/meter/a.csv.gz", b"\x1f\x8b", None),
        ("feeds/meter/a.zip", zipped({"b.zip": zipped({"a.csv": ROWS})}), "feeds/meter/a.zip/b.zip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_that_is_not_read_is_dropped(market, key, content, file):
    warnings = market(NODAL).write(key, content).snapshot().warnings
    assert effects(warnings) == [("unread_table", Effect.DROPPED, file or key)]


@pytest.mark.parametrize(
    ("key", "content"),
    [
        (f"{DAY}why late.txt", NOTE),
        (f"{DAY}schedules.txt", NOTE),
        (f"{DAY}invoice.pdf", ROWS),
        (f"{DAY}schedules.csv.bak", ROWS),
        (f"{DAY}blank.csv", lines(DATED)),
        ("months/2024-06/gross_load (1).csv", ROWS),
        ("reference/contacts at the iso.csv", ROWS),
        ("./lines.csv", ROWS),
        ("statement/june.pdf", ROWS),
        ("payment/receipts.csv", ROWS),
        ("feeds/meter/why late.txt", NOTE),
        ("feeds/meter/a.zip", zipped({"cover.pdf": b"%PDF", "__MACOSX/._a.csv": b"\0"})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_holds_no_money_of_the_day_is_a_note(market, key, content):
    (warning,) = market(NODAL).write(key, content).snapshot().warnings
    assert (warning.code, warning.effect) == ("unknown_file", Effect.NOTE)


def test_a_second_folder_stops_only_the_period_that_it_is_named_for(market):
    folder = (
        market(NODAL).write("days/2024-06-01 (1)/meter.csv", ROWS).write("months/2024-06 (1)/icpm.csv", ROWS)
    )
    assert folder.snapshot().warnings == ()
    month = MarketFiles(folder.path).snapshot(Period.parse("2024-06"))
    assert effects(month.warnings) == [("unread_table", Effect.DROPPED, "months/2024-06 (1)/")]


@pytest.mark.parametrize("name", ["meter.zip", "all.zip"])
def test_a_days_table_may_be_in_a_zip(market, name):
    folder = market(NODAL).write(DAY + name, zipped({"export/meter.csv": lines("resource,hour,mwh / G,1,7")}))
    assert folder.rows("meter", "mwh _file") == [f"7,{DAY}{name}/export/meter.csv"]
    assert folder.snapshot().warnings == ()


def test_the_files_of_a_zip_keep_their_own_names_and_rows(market):
    files = {
        "a.csv": lines(f"{DATED} / 2024-06-13,G,1,9 / {NODAL},G,1,1"),
        "empty.csv": lines(DATED),
        "b.csv": lines(f"A title / {DATED} / {NODAL},G,2,2"),
        "c.csv": lines(f"{DATED} / {NODAL},G,3,3"),
    }
    folder = market(NODAL).write("feeds/meter/x.zip", zipped(files))
    rows = [row.replace("feeds/meter/x.zip/", "") for row in folder.rows("meter", "mwh _file _row")]
    assert rows == ["1,a.csv,3", "2,b.csv,3", "3,c.csv,2"]
    folder.write("feeds/meter/x.zip", zipped(files | {"d.csv": lines(f"{DATED} / {NODAL},G,4,many")}))
    assert [(error.file, error.row) for error in folder.errors()] == [("feeds/meter/x.zip/d.csv", 2)]


def test_payments_are_read_from_a_zip_and_none_is_passed_over_in_silence(tmp_path):
    receipts = lines("reference,party,date,amount / R1,A,2024-06-14,10.00")
    (tmp_path / "bank.zip").write_bytes(zipped({"receipts-june.csv": receipts, "cover.pdf": b"%PDF"}))
    (tmp_path / "reciepts.csv").write_bytes(receipts)
    frames, warnings = read_payment_files(str(tmp_path), None)
    assert frames["receipts"].height == 1
    assert [warning.effect for warning in warnings] == [Effect.NOTE, Effect.DROPPED]


@pytest.mark.parametrize(
    ("header", "dates", "is_suspect"),
    [
        ("day,hour", ["10/6/2024,1"], True),
        ("interval_start,minutes", ["10/06/2024 13:00 PDT,60"], True),
        ("day,hour", ["10/6/2024,1", "10/13/2024,1"], False),
        ("day,hour", ["10/6/2024,1", "6/10/2024,1"], False),
        ("day,hour", ["2024-10-06,1"], False),
    ],
)
def test_a_day_that_has_rows_only_with_day_and_month_swapped_is_suspect(market, header, dates, is_suspect):
    rows = " / ".join([f"{header},resource,mwh", *(f"{each},G,1" for each in dates)])
    warnings = market("2024-06-10").write("feeds/meter/a.csv", rows).snapshot().warnings
    assert effects(warnings) == [("day_and_month_swapped", Effect.SUSPECT, "feeds/meter/a.csv")] * is_suspect


def test_the_isos_reply_of_no_awards_is_a_note_and_any_other_an_error(market):
    reply = (
        "<outputDataType><Event><result>{}</result><description>Why</description></Event></outputDataType>"
    )
    folder = market(NODAL).write("feeds/awards/a.xml", reply.format("FMWK0008"))
    (warning,) = folder.snapshot().warnings
    assert (warning.code, warning.effect) == ("no_data_reply", Effect.NOTE) and "FMWK0008" in warning.cause
    assert not MarketFiles(folder.path).has_arrived(date(2024, 6, 15), "_SUCCESS", metered=False)
    (error,) = folder.write("feeds/awards/a.xml", reply.format("FMWK0001")).errors()
    assert error.code == "unreadable_file" and "FMWK0001" in error.cause


def test_the_price_files_of_a_zip_keep_their_own_names_and_are_skipped_alone(market):
    def report(run, hour):
        return oasis_csv(run, *((f"{NODAL}T{hour:02}:00", node, "LMP", str(hour)) for node in ("N0", "N1")))

    files = {"a.csv": report("DAM", 7), "b.csv": report("DAM", 8)}
    for others in ({}, {"c.csv": report("RUC", 9)}):
        snapshot = market(NODAL).write("price_files/x.zip", zipped(files | others)).snapshot()
        rows = [
            row.replace("price_files/x.zip/", "") for row in texts(snapshot.table("lmps"), "lmp _file _row")
        ]
        assert rows == ["7,a.csv,3", "8,b.csv,3"]
        assert [warning.file for warning in snapshot.warnings] == [f"price_files/x.zip/{n}" for n in others]
