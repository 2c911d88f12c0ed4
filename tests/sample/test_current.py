"""What an analyst would look at first in a generated day of today."""

import polars as pl
import pytest

import settlement
from tests.support.cli import settlement as command

DAYS = ("2026-06-30", "2026-07-01")


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    assert command("sample", folder, "..".join(DAYS)).code == 0
    return folder


def day_ahead(market, table):
    return pl.read_csv(market / "days" / DAYS[1] / f"{table}.csv").filter(market="DA")


def test_a_range_gives_its_days_and_no_month(market):
    assert sorted(path.name for path in market.glob("*/2026*")) == list(DAYS)


def test_prices_are_negative_at_noon_and_highest_in_the_evening(market):
    price = dict(day_ahead(market, "lmps").filter(node="HUB_SP15").select("hour", "lmp").rows())
    assert price[13] < 0 < price[3]
    assert max(price, key=price.get) in range(18, 24)


def test_most_hours_prices_have_greenhouse_gas(market):
    assert (day_ahead(market, "lmps").filter(node="HUB_SP15")["ghg"] > 0).sum() > 12


def test_a_battery_gives_back_most_of_what_it_took_at_midday(market):
    rows = day_ahead(market, "schedules").filter(resource="BATTERY_04")
    charging, giving = rows.filter(pl.col("mwh") < 0), rows.filter(pl.col("mwh") > 0)
    assert charging["hour"].max() < 17 < giving["hour"].min()
    assert 0.8 < giving["mwh"].sum() / -charging["mwh"].sum() < 0.95


def test_crrs_are_paid_out_of_the_congestion_and_traders_have_no_resources(market):
    lines = settlement.calculate(market, DAYS[1])
    total = dict(lines.group_by("charge").agg(pl.col("amount").sum()).rows())
    assert total["crr.hourly"] < 0
    assert 3 * total["crr.hourly"] < total["offset.crr_balancing"] < 0
    traders = set(lines.filter(charge="virtual.day_ahead")["party"])
    assert traders and not traders & set(lines.filter(charge="energy.day_ahead")["party"])


def test_a_day_before_the_current_rules_is_refused(tmp_path):
    refused = command("sample", tmp_path / "market", "2014-04-30", "--rules", "current")
    assert refused.code == 1 and "from 2014-05-01" in refused.err
    assert not (tmp_path / "market").exists()
