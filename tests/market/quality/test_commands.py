"""A failed expectation of error severity stops `validate` and `run`, but not `calculate`."""

import pytest

from settlement.core.period import Period
from settlement.sample.market import write_sample
from tests.support.cli import settlement

DAY = "2010-07-15"
STAGE = ("--stage", "preliminary")


@pytest.fixture
def market(tmp_path):
    write_sample(tmp_path / "market", Period.parse(DAY), 4, 1)
    return tmp_path / "market"


def misread(market, resource, mwh):
    """Changes the resource's first reading, and gives its place."""
    file = market / "days" / DAY / "meter.csv"
    rows = file.read_text().splitlines()
    at = next(index for index, row in enumerate(rows) if row.startswith(resource))
    rows[at] = f"{resource},1,1,{mwh}"
    file.write_text("\n".join(rows))
    return f"meter.csv, row {at + 1}, column mwh, value '{mwh}'"


def test_an_error_stops_a_run_and_nothing_is_kept(market, home):
    place = misread(market, "LOAD_2", 25000)
    for outcome in (settlement("validate", market, DAY), settlement("run", market, DAY, *STAGE)):
        assert outcome.code == 1
        assert place in outcome.err
    assert settlement("runs", "--format", "csv").rows() == []
    assert [file for file in (home / "store").rglob("*") if file.is_file()] == []
    assert place in settlement("calculate", market, DAY).err


def test_a_warning_is_printed_and_the_run_commits(market):
    place = misread(market, "GAS_1", 100)
    for outcome in (settlement("validate", market, DAY), settlement("run", market, DAY, *STAGE)):
        assert outcome.code == 0
        assert place in outcome.err
    assert len(settlement("runs", "--format", "csv").rows()) == 1
