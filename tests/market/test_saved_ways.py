"""However a market's tables are saved, they are the same input."""

import csv
import shutil
from functools import cache

import pytest

from settlement.charges.day import settle_day
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.tables import TABLES
from tests.market.markets import places
from tests.market.saving import WAYS
from tests.support.cases import CASES, differences, expected_lines
from tests.support.reading import read_table

pytestmark = pytest.mark.slow


def saved(case, folder, way, *patterns):
    clean = CASES / case / "market"
    for file in (file for pattern in patterns for file in clean.glob(pattern)):
        suffix, data = WAYS[way](TABLES[file.stem], list(csv.reader(file.read_text().splitlines())))
        target = (folder / file.relative_to(clean)).with_suffix(suffix)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(data)
    return folder


@cache
def clean_digest(case, period):
    return MarketFiles(CASES / case / "market").snapshot(Period.parse(period)).digest()


@pytest.mark.parametrize("way", WAYS)
def test_every_table_of_a_day_gives_the_expected_lines(way, tmp_path):
    folder = saved("phase1b-day", tmp_path / "market", way, "**/*.csv")
    snapshot = MarketFiles(folder).snapshot(Period.parse("2005-10-30"))
    assert snapshot.digest() == clean_digest("phase1b-day", "2005-10-30")
    assert snapshot.warnings == ()
    assert differences(settle_day(snapshot).lines, expected_lines("phase1b-day", "2005-10-30")) == []


@pytest.mark.parametrize("way", ["xlsx", "US dates", "decimal commas", "accounting", "Parquet of floats"])
def test_dated_rows_rates_and_a_month_are_the_same(way, tmp_path):
    folder = saved("nodal-month", tmp_path / "market", way, "reference/*", "months/*/*")
    assert MarketFiles(folder).snapshot(Period.parse("2010-03")).digest() == clean_digest(
        "nodal-month", "2010-03"
    )


def test_the_digest_sees_the_smallest_change(tmp_path):
    folder = shutil.copytree(CASES / "phase1b-day/market", tmp_path / "market", copy_function=shutil.copyfile)
    meter = folder / "days/2005-10-30/meter.csv"
    meter.write_text(meter.read_text().replace("7.7567,", "7.756701,", 1))
    digest = MarketFiles(folder).snapshot(Period.parse("2005-10-30")).digest()
    assert digest != clean_digest("phase1b-day", "2005-10-30")


@pytest.mark.parametrize(
    ("way", "row"),
    [
        ("CRLF", 4),
        ("CR", 4),
        ("UTF-16", 4),
        ("title", 7),
        ("empty rows", 7),
        ("many at once", 10),
        ("xlsx", 4),
        ("xlsx with a title", 11),
        ("Parquet of text", 3),
    ],
)
def test_an_error_is_at_the_row_that_the_editor_shows(way, row):
    rows = [["party", "name", "role"], ["A", "Alder", "sc"], ["B", "Birch", "sc"], ["C", "Cedar", "boss"]]
    _, data = WAYS[way](TABLES["parties"], rows)
    column = "Role" if way == "many at once" else "role"
    assert places(read_table(TABLES["parties"], data, "parties").errors) == [(row, column, "boss")]
