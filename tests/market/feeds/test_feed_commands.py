"""Feeds through the commands, on disk and on S3."""

import shutil

import pytest

from settlement.storage.location import open_location
from tests.support.cli import settlement
from tests.support.desk import FIRST, SECOND, DeskMarket
from tests.support.small_market import listed, succeed

METER = "RES_ID MSMT_TYPE INTERVAL_END_TIME VALUE UOM INTERVAL_LENGTH MSMT_QUALITY"


def write_meter(market, day, town="13200", quality="A"):
    """Hour 1 as the day's folder has it, and the other hours empty."""
    rows = [
        ("PLANT", "GEN", f"{day}T08:00Z", "8.5", "M", 60, "A"),
        ("PLANT", "LOAD", f"{day}T08:00Z", "0.5", "M", 60, "A"),
        ("TOWN", "LOAD", f"{day}T08:00Z", town, "k", 60, quality),
    ]
    market.table(f"feeds/meter/{day}", METER, rows)
    rest = [(day, resource, hour, 0) for resource in ("PLANT", "TOWN") for hour in range(2, 25)]
    market.table(f"feeds/meter/{day}-rest", "day resource hour mwh", rest)


@pytest.fixture
def market(tmp_path):
    """The first day's lines as its folder gave them, and the market with feeds in place of the folders."""
    desk = DeskMarket(tmp_path / "market").write(f"{FIRST}..{SECOND}")
    desk.lines = succeed(settlement("calculate", desk.folder, FIRST)).out
    awards = [
        (resource, "DAM", "EN", f"{day}T07:00Z", f"{day}T08:00Z", mw)
        for day in (FIRST, SECOND)
        for resource, mw in (("PLANT", 8), ("TOWN", 12))
    ]
    desk.table("feeds/awards/march", "Resource Market Product interval_start interval_end MW", awards)
    write_meter(desk, FIRST)
    (desk.folder / "feeds/lmps").mkdir()
    for day in (FIRST, SECOND):
        header, *rows = (desk.folder / f"days/{day}/lmps.csv").read_text().splitlines()
        dated = [f"day,{header}", *(f"{day},{row}" for row in rows)]
        (desk.folder / f"feeds/lmps/{day}.csv").write_text("\n".join(dated))
    shutil.rmtree(desk.folder / "days")
    return desk


def test_a_run_from_feeds_is_out_of_date_only_when_its_own_day_changes(market):
    assert succeed(settlement("calculate", market.folder, FIRST)).out == market.lines
    succeed(settlement("validate", market.folder, FIRST))
    succeed(settlement("run", market.folder, FIRST, "--stage", "preliminary"))
    write_meter(market, SECOND)
    assert listed("outdated") == []
    write_meter(market, FIRST, town="14200")
    assert FIRST in settlement("outdated").out
    succeed(settlement("run", market.folder, FIRST, "--stage", "final"))
    assert f"feeds/meter/{FIRST}.csv" in settlement("diff", "1", "2").out


def test_explain_cites_the_feeds_own_row(market):
    line = ("--charge", "energy.uninstructed", "--resource", "TOWN", "--hour", "1", "--interval", "1")
    explained = succeed(settlement("explain", market.folder, FIRST, *line)).out
    assert f"feeds/meter/{FIRST}.csv row 4" in explained and "feeds/awards/march.csv row 3" in explained


def test_the_quality_e_is_used_as_given_but_is_not_final(market):
    write_meter(market, FIRST, quality="E")
    done = succeed(settlement("calculate", market.folder, FIRST))
    assert done.out == market.lines and "TOWN has meter data of the quality E, in 12 of its" in done.err
    refused = settlement("run", market.folder, FIRST, "--stage", "final")
    assert refused.code == 1 and "--allow-estimates" in refused.err


def test_feeds_on_s3(market, s3_url):
    bucket = open_location(s3_url)
    for file in market.folder.rglob("*.csv"):
        bucket.write(file.relative_to(market.folder).as_posix(), file.read_bytes())
    assert succeed(settlement("calculate", s3_url, FIRST)).out == market.lines
