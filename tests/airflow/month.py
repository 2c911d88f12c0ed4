"""The month that the scheduler's and Celery's tests live through."""

import csv
import json
import os
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from settlement.billing.books.environment import Environment
from settlement.billing.invoices.records import find_invoices, get_invoice
from settlement.core.period import Period
from tests.support.cli import settlement

MONTH = Period.parse("2019-11")
# A Saturday and the 25-hour Sunday, which share their statements' date.
WEEKEND = ["2019-11-02", "2019-11-03"]
LONG_DAY = WEEKEND[1]
# `make trial-local` and `make trial-celery` leave every day to Airflow.
IS_TRIAL = bool(os.environ.get("WHOLE_MONTH"))
BACKFILLED = list(map(str, MONTH.days)) if IS_TRIAL else WEEKEND


@dataclass
class Expected:
    final: list
    rerun: list
    # The books and the store with only the days that Airflow is spared, and after the final invoices.
    begun_home: Path
    final_home: Path


def write_period(market, period, *options):
    """With two families of charges, since each is a task, and a task takes a process of its own."""
    succeed("sample", market, period, "--resources", 10, "--parties", 2, *options)
    for file in market.glob("days/*/*.csv"):
        if file.stem not in ("schedules", "meter", "lmps", "wheeling"):
            file.unlink()


def succeed(*arguments):
    outcome = settlement(*arguments)
    assert outcome.code == 0, outcome.err
    return outcome


def runs(stage):
    return [row for row in settlement("runs", "--format", "csv").rows() if row["stage"] == stage]


def all_invoices():
    """All that they say."""
    with Environment.from_variables().books.read() as connection:
        return [json.loads(get_invoice(connection, each.number).data) for each in find_invoices(connection)]


def invoices(stage):
    """A re-run's are dated today, which may change during a test."""
    undated = {"date": None, "payment_date": None, "payment_time": None} if stage == "rerun" else {}
    return [invoice | undated for invoice in all_invoices() if invoice["stage"] == stage]


def settle_the_other_days(market):
    for days in () if IS_TRIAL else ("2019-11-01", "2019-11-04..2019-11-30"):
        succeed("run", market, days, "--stage", "final")
        succeed("publish", days, "--stage", "final")


def correct_meter(market, by=1, day=LONG_DAY, resource="LOAD"):
    """Changes the first meter row of such a resource, and returns the file."""
    with _meter_rows(market, day, resource) as (file, (row, *_)):
        row["mwh"] = by if isinstance(by, str) else str(Decimal(row["mwh"]) + by)
    return file


def scale_meter(market, day, resource, times):
    """Multiplies the whole day of the first such resource."""
    with _meter_rows(market, day, resource) as (_, rows):
        for row in (each for each in rows if each["resource"] == rows[0]["resource"]):
            row["mwh"] = str(Decimal(row["mwh"]) * times)


@contextmanager
def _meter_rows(market, day, resource):
    file = market / "days" / day / "meter.csv"
    rows = list(csv.DictReader(file.read_text().splitlines()))
    yield file, [row for row in rows if row["resource"].startswith(resource)]
    with file.open("w", newline="") as output:
        writer = csv.DictWriter(output, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def backfill_month(airflow, midway=lambda: None):
    """The month starts first, so it has to wait for its days."""
    airflow.backfill("settle_month_final", MONTH.first, MONTH.last)
    airflow.wait_for_task("settle_month_final", "wait_for_days", "up_for_reschedule")
    airflow.backfill("settle_day_final", BACKFILLED[0], BACKFILLED[-1])
    midway()
    assert airflow.finished("settle_day_final") == dict.fromkeys(BACKFILLED, "success")
    assert airflow.finished("settle_month_final") == {"2019-11-01": "success"}
    assert sorted(run["period"] for run in runs("final")) == sorted(map(str, [MONTH, *MONTH.days]))


def start_rerun(airflow, reason):
    airflow.close_backfills("rerun")
    airflow.command("settlement", "rerun", *WEEKEND, "--reason", reason, "--approver", "Controller")
