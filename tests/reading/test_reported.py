"""Files of the kinds that public bug reports describe, each made up small, with their right results.

Each folder under reported/ is laid over `common`. There a unit sells 12 MWh a day ahead in hour 13 at $33,
and meters 18 at $43.
"""

import shutil
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

from settlement.billing.payments.tables import RECEIPTS
from settlement.market.standalone import read_file
from tests.market.markets import Folder
from tests.support.cli import settlement

REPORTED = Path(__file__).parent / "reported"
DAY, LONG_DAY = "2025-06-10", "2025-11-02"
RIGHT = (Decimal("-396.00"), Decimal("-258.00"))


@pytest.fixture
def reported(tmp_path):
    def laid_out(kind, day=DAY):
        market = tmp_path / kind
        for layer in ("common", kind):
            shutil.copytree(REPORTED / layer, market, dirs_exist_ok=True)
        if (market / "feeds/awards").exists():
            (market / f"days/{DAY}/schedules.csv").unlink()
        if (market / "feeds/meter/meter.xlsx").exists():
            (market / "feeds/meter/meter.csv").unlink()
        return Folder(market, day)

    return laid_out


def energy(folder):
    amounts = Counter()
    for line in settlement("calculate", folder.path, folder.period, "--format", "csv").rows():
        amounts[line["charge"]] += Decimal(line["amount"])
    return amounts["energy.day_ahead"], amounts["energy.uninstructed"]


def teach(folder, *rows):
    return folder.write("column_names", " / ".join(["table,name,column", *rows]))


@pytest.mark.parametrize(
    "kind",
    [
        "advice-for-timestamps",
        "advice-wrong-unit",
        "awards-no-data-reply",
        "hour-ending-as-text",
        "hourly-row-with-interval",
        "inclusive-end",
        "midnight-as-2400",
        "offset-in-header",
        "repeated-header",
        "short-year-timestamp",
        "workbook-time-drift",
        "zero-as-dash",
        "zone-abbreviation",
    ],
)
def test_it_is_read(reported, kind):
    assert energy(reported(kind)) == RIGHT


def test_a_negative_number_with_a_spreadsheets_guard(reported):
    assert energy(reported("guarded-negative")) == (RIGHT[0], Decimal("-220.80"))


def test_a_header_in_kwh_cannot_be_taught_as_mwh(reported):
    errors = teach(reported("advice-wrong-unit"), "meter,Output (kWh),mwh").errors()
    assert "wrong_unit" in {error.code for error in errors}


def test_the_isos_hours_on_the_long_day(reported):
    folder = reported("advice-wrong-hour", LONG_DAY)
    assert energy(folder) == (Decimal("-1020.00"), 0)
    (error,) = teach(folder, "awards,OPR_HR,hour").errors()
    assert error.code == "ambiguous_hours" and "hour_ending" in error.cause


def test_quarter_hours_by_number_need_their_minutes(reported):
    (error,) = reported("quarter-hours-by-number").errors()
    assert error.code == "ambiguous_length" and "minutes" in error.cause


def test_a_utilitys_clock_times_need_the_parameter(reported):
    folder = reported("utility-local-time")
    assert any("local_timestamps" in error.cause for error in folder.errors())
    with (folder.path / "reference/parameters.csv").open("a") as parameters:
        parameters.write("local_timestamps,true\n")
    assert energy(folder) == RIGHT


def test_the_repeated_hour_of_a_utilitys_file_stops_only_its_own_day(reported):
    folder = reported("utility-local-time")
    with (folder.path / "reference/parameters.csv").open("a") as parameters:
        parameters.write("local_timestamps,true\n")
    with (folder.path / "feeds/meter/meter.csv").open("a") as meter:
        meter.writelines(f"UNIT_1,11/2/2025,{hour}:00 AM,60,5\n" for hour in (12, 1, 1, 2))
    assert energy(folder) == RIGHT
    assert [error.row for error in Folder(folder.path, LONG_DAY).errors()] == [27, 28]


@pytest.mark.parametrize("kind", ["code-with-prefix", "statement-file-passed-over", "statement-total-row"])
def test_the_statement_agrees(reported, kind):
    folder = reported(kind)
    assert settlement("reconcile", folder.path, DAY).code == 0
    folder.write(f"days/{DAY}/schedules.csv", "resource,market,hour,mwh / UNIT_1,DA,13,11")
    differences = settlement("reconcile", folder.path, DAY, "--format", "csv")
    assert differences.code == 1 and "-396.00" in differences.out


def test_receipts_beside_a_column_of_debits_and_credits():
    (error,) = read_file(RECEIPTS, REPORTED / "receipts-debit-column/payments/receipts.csv").errors
    assert (error.code, error.column) == ("unsigned_amounts", "Debit/Credit")
