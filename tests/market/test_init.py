"""`settlement init`."""

import os
import pty
import shutil
import subprocess
import sys

import pytest

from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from tests.market.markets import BEEP, NODAL, Folder
from tests.support.cases import CASES
from tests.support.cli import settlement


def day_tables(folder):
    return {file.stem for file in folder.glob("days/*/*.csv")}


def files(folder):
    return {str(file.relative_to(folder)) for file in folder.rglob("*") if file.is_file()}


def rates(folder):
    return [row for row in (folder / "reference/parameters.csv").read_text().split() if row.startswith("gmc")]


@pytest.mark.parametrize(
    ("options", "has", "lacks"),
    [
        (
            ("--scope", "market"),
            {"lmps", "meter", "capacity_awards"},
            {"prices", "allocations", "black_start"},
        ),
        (("--scope", "market", "--day", "2026-04-30"), {"virtual_awards"}, {"capacity_awards"}),
        (("--scope", "market", "--table", "black_start"), {"black_start"}, {"wheeling"}),
        (
            ("--scope", "market", "--era", "beep", "--table", "all"),
            {"prices", "area_flows"},
            {"lmps", "min_load_costs", "published_prices"},
        ),
        (
            ("--day", "2005-06-15", "--scope", "participant"),
            {"published_prices"},
            {"area_flows", "as_prices"},
        ),
    ],
)
def test_templates_follow_the_era_and_scope(tmp_path, options, has, lacks):
    assert settlement("init", tmp_path, *options).code == 0
    assert has <= day_tables(tmp_path) and not lacks & day_tables(tmp_path)


def test_a_participant_gets_three_tables_and_the_folders_for_its_downloads(tmp_path):
    said = settlement("init", tmp_path, "--scope", "participant", "--month", "2026-09").err
    folders = ("feeds/awards", "feeds/meter", "price_files", "statements")
    assert files(tmp_path) == {
        *(f"reference/{name}.csv" for name in ("parties", "resources", "parameters")),
        *(f"{folder}/README.txt" for folder in folders),
    }
    assert f"settlement status {tmp_path} 2026-09" in said


def test_with_no_scope_and_no_terminal_it_shows_the_choices_and_writes_nothing(tmp_path):
    refused = settlement("init", tmp_path / "new")
    assert refused.code == 1 and all(word in refused.err for word in ("--scope", "participant", "market"))
    assert not (tmp_path / "new").exists()


def test_on_a_terminal_it_asks_for_the_scope_until_it_is_given_one(tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"mine\nparticipant\n")
    command = [sys.executable, "-m", "settlement", "init", tmp_path]
    subprocess.run(command, stdin=terminal, capture_output=True, check=True, timeout=60)
    os.close(keyboard)
    os.close(terminal)
    assert "scope,participant" in (tmp_path / "reference/parameters.csv").read_text()


MARKET_SERVICES = [
    "gmc.market_services,0.1615,2025-01-01,2025-12-31",
    "gmc.market_services,0.1416,2026-01-01,2026-09-30",
    "gmc.market_services,0.1216,2026-10-01,",
]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (("--month", "2026-01"), [*MARKET_SERVICES, "gmc.scid_fee,1500,2026-01-01,"]),
        (("--month", "2025-12"), MARKET_SERVICES),
        (("--day", "2024-12-31"), []),
        (("--month", "2026-01", "--rules", "2010"), []),
    ],
)
def test_the_rates_that_were_seen_are_written_unless_the_period_is_before_them(tmp_path, options, expected):
    assert settlement("init", tmp_path, "--scope", "participant", *options).code == 0
    assert rates(tmp_path) == expected


def test_a_table_that_the_market_cannot_have_is_refused(tmp_path):
    refused = settlement("init", tmp_path / "new", "--scope", "participant", "--table", "contract")
    assert refused.code == 1 and "did you mean contracts" in refused.err
    assert not (tmp_path / "new").exists()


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
    assert settlement("init", tmp_path, "--scope", "market", "--table", "all", *options).code == 0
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
    assert (tmp_path / f"days/{NODAL}/schedules.csv").exists()
    assert (tmp_path / "reference/resources.csv").read_text() == "mine"
    assert not (tmp_path / "reference/parties.csv").exists()
    assert "give scope the value market" in settlement("init", tmp_path, "--scope", "market").err


def test_a_day_of_another_era_is_wrong_usage(tmp_path):
    assert settlement("init", tmp_path / "new", "--era", "nodal", "--day", BEEP).code == 2
    assert not (tmp_path / "new").exists()


def test_a_zonal_participant_is_told_of_the_published_prices(tmp_path):
    said = settlement("init", tmp_path / "mine", "--era", "phase1b", "--scope", "participant").err
    assert "Fill in prices.csv and published_prices.csv." in said


def test_a_further_table_is_named_and_the_first_steps_are_not_repeated(tmp_path):
    settlement("init", tmp_path, "--scope", "participant")
    said = settlement("init", tmp_path, "--table", "contracts").err
    assert said == f"Wrote reference/contracts.csv to {tmp_path}.\n"
