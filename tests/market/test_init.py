"""`settlement init`."""

import shutil

import pytest

from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from tests.market.markets import BEEP, NODAL, Folder
from tests.support.cases import CASES
from tests.support.cli import settlement


def day_tables(folder):
    return {file.stem for file in folder.glob("days/*/*.csv")}


@pytest.mark.parametrize(
    ("options", "has", "lacks"),
    [
        ((), {"lmps", "meter"}, {"prices", "allocations"}),
        (("--era", "beep"), {"prices", "area_flows"}, {"lmps", "min_load_costs", "published_prices"}),
        (
            ("--day", "2005-06-15", "--scope", "participant"),
            {"min_load_costs", "published_prices"},
            {"area_flows"},
        ),
    ],
)
def test_templates_follow_the_era_and_scope(tmp_path, options, has, lacks):
    assert settlement("init", tmp_path, *options).code == 0
    assert has <= day_tables(tmp_path) and not lacks & day_tables(tmp_path)


@pytest.mark.parametrize(
    ("case", "period", "options"),
    [
        ("beep-day", "2003-04-06", ("--day", "2003-04-07")),
        ("phase1b-day", "2005-10-30", ("--day", "2005-10-30")),
        ("phase1b-day", "2005-10-30", ("--era", "nodal")),
        ("nodal-day", "2010-07-15", ("--day", "2010-07-15")),
        ("nodal-day", "2010-07", ("--day", "2010-07-15")),
    ],
)
def test_untouched_templates_change_nothing(tmp_path, case, period, options):
    assert settlement("init", tmp_path, *options).code == 0
    shutil.copytree(CASES / case / "market", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    clean, templated = (
        MarketFiles(url).snapshot(Period.parse(period)) for url in (CASES / case / "market", tmp_path)
    )
    assert (templated.digest(), templated.warnings) == (clean.digest(), clean.warnings)


def test_rows_typed_under_the_headers_settle(tmp_path):
    settlement("init", tmp_path, "--day", NODAL, "--scope", "participant")
    rows = {
        "parties": {"party": "A", "name": "Alder"},
        "resources": {"resource": "L", "party": "A", "kind": "load", "node": "N1"},
        "schedules": {"resource": "L", "market": "DA", "hour": "1", "mwh": "10"},
        "lmps": {"market": "DA", "node": "N1", "hour": "1", "lmp": "30"},
    }
    for table, cells in rows.items():
        file = tmp_path / Folder(tmp_path, NODAL).key(table)
        header = file.read_text()
        file.write_text(header + ",".join(cells.get(name, "") for name in header.strip().split(",")))
    lines = settlement("calculate", tmp_path, NODAL).rows()
    assert [(line["charge"], line["amount"]) for line in lines] == [("energy.day_ahead", "300.00")]


def test_a_second_run_adds_a_day_in_the_same_scope_and_overwrites_nothing(tmp_path):
    settlement("init", tmp_path, "--scope", "participant")
    (tmp_path / "reference/parties.csv").rename(tmp_path / "reference/parties.xlsx")
    (tmp_path / "reference/resources.csv").write_text("mine")
    assert "participant scope" in settlement("init", tmp_path, "--day", NODAL).err
    assert (tmp_path / f"days/{NODAL}/allocations.csv").exists()
    assert (tmp_path / "reference/resources.csv").read_text() == "mine"
    assert not (tmp_path / "reference/parties.csv").exists()
    assert "give scope the value market" in settlement("init", tmp_path, "--scope", "market").err


def test_a_day_of_another_era_is_wrong_usage(tmp_path):
    assert settlement("init", tmp_path / "new", "--era", "nodal", "--day", BEEP).code == 2
    assert not (tmp_path / "new").exists()


def test_a_zonal_participant_is_told_of_the_published_prices(tmp_path):
    said = settlement("init", tmp_path / "mine", "--era", "phase1b", "--scope", "participant").err
    assert "Fill in prices.csv and published_prices.csv." in said
