"""December 2025 under the current rules, billed by the week under a real scheduler and from the command line.

Airflow settles Christmas Day and the month, and the command line the other days. `make trial-weekly` leaves
every day to Airflow. TRIAL_MARKET may name a market of your own. With either, no invoice day is left out.
"""

import os
import shutil
from datetime import date

import pytest

from settlement.core.period import Period
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules
from tests.airflow.driver import BACKFILLS_ONLY, local_airflow
from tests.airflow.month import IS_TRIAL, all_invoices, correct_meter, succeed, write_period
from tests.support.weekly import GAPS

DECEMBER, CHRISTMAS = Period.parse("2025-12"), "2025-12-25"
BY_AIRFLOW = (DECEMBER.first, DECEMBER.last) if IS_TRIAL else (CHRISTMAS, CHRISTMAS)
SPARED = () if IS_TRIAL else ("2025-12-01..2025-12-24", "2025-12-26..2025-12-31")
GIVEN_MARKET = os.environ.get("TRIAL_MARKET")
EVERY_WEEK = IS_TRIAL or GIVEN_MARKET
# For each stage, from the first invoice day to the last.
WEEKS = {
    "preliminary": Period(date(2025, 12, 17) if EVERY_WEEK else date(2025, 12, 31), date(2026, 1, 14)),
    "final": Period(date(2026, 3, 11) if EVERY_WEEK else date(2026, 4, 15), date(2026, 4, 15)),
    "rerun": Period.parse("2026-04-22"),
}
REQUEST = ("--reason", "Meter", "--approver", "Controller")


def invoice_days(stage):
    return list(map(str, filter(PaymentsCalendar().under(Rules.CURRENT).is_invoice_day, WEEKS[stage].days)))


def by_command_line(market, stage):
    succeed("run", market, DECEMBER, "--stage", stage, *(REQUEST if stage == "rerun" else ()))
    succeed("publish", DECEMBER, "--stage", stage)
    for day in invoice_days(stage):
        succeed("invoice", "--date", day, *GAPS)


def by_airflow(airflow, market, stage):
    if stage == "rerun":
        airflow.command("settlement", "rerun", *BY_AIRFLOW, *REQUEST)
        dags = ["rerun"]
        airflow.finished("rerun")
    else:
        for days in SPARED:
            succeed("run", market, days, "--stage", stage)
            succeed("publish", days, "--stage", stage)
        dags = [f"settle_day_{stage}", f"settle_month_{stage}"]
        airflow.backfill(dags[0], *BY_AIRFLOW)
        airflow.backfill(dags[1], DECEMBER.first, DECEMBER.last)
    # Started while the days are being settled, so it has to wait for them.
    airflow.close_backfills("invoice_week")
    airflow.backfill("invoice_week", WEEKS[stage].first, WEEKS[stage].last)
    for dag_id in [*dags, "invoice_week"]:
        assert set(airflow.finished(dag_id).values()) == {"success"}


@pytest.fixture
def market(tmp_path):
    if GIVEN_MARKET:
        return shutil.copytree(GIVEN_MARKET, tmp_path / "market")
    write_period(tmp_path / "market", DECEMBER, "--rules", "current")
    return tmp_path / "market"


def test_a_month_is_billed_by_the_week_through_a_final_and_a_rerun(market, tmp_path, home, monkeypatch):
    billed = 0
    with local_airflow(tmp_path, **BACKFILLS_ONLY) as airflow:
        for stage in WEEKS:
            correct_meter(market, day=CHRISTMAS, resource="")
            with monkeypatch.context() as patch:
                patch.setenv("SETTLEMENT_HOME", str(tmp_path / "by-command-line"))
                by_command_line(market, stage)
                expected = all_invoices()

            by_airflow(airflow, market, stage)

            assert all_invoices() == expected
            assert len(expected) > billed
            billed = len(expected)
        assert sorted(airflow.runs("invoice_week")) == [day for stage in WEEKS for day in invoice_days(stage)]
    succeed("verify")
