"""What the pages show of runs and invoices, on one set of weekly books."""

from datetime import date

import pytest

from settlement.billing.books.environment import Environment
from settlement.billing.calendars.loading import load_calendar
from settlement.billing.invoices.records import find_billings
from settlement.billing.invoices.tally import tallies
from settlement.billing.invoices.weekly import invoice_days_by_run
from settlement.billing.runs.history import History
from settlement.billing.runs.records import find_runs, get_run, totals_by
from settlement.billing.runs.warnings import moves_money, warnings_of
from settlement.core.errors import Problem
from settlement.core.period import Period, Stage
from tests.support.small_market import succeed
from tests.support.weekly import MONTH, bill, weekly_market


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("billed")
    market = weekly_market(folder / "market")

    def run(day, stage, **readings):
        market.meter(f"{MONTH}-{day}", **readings)
        succeed(market.run(f"{MONTH}-{day}", stage))

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SETTLEMENT_HOME", str(folder / "home"))
        run("02", "preliminary")  # 1
        run("03", "preliminary")  # 2
        bill("2026-02-18")
        run("02", "final", plant=18)  # 3
        bill("2026-05-13")
        run("02", "rerun", plant=24)  # 4
        run("27", "estimate", town=None)  # 5
        run("27", "final", plant=13)  # 6, which 7 supersedes
        run("27", "final")  # 7
        return Environment.from_variables(), market


@pytest.fixture
def connection(billed):
    with billed[0].books.read() as connection:
        yield connection


def test_totals_by_run_and_by_charge(connection):
    assert totals_by(connection, [1, 3], "run_id", party="BUYER") == {(1,): 36300, (3,): 66300}
    assert totals_by(connection, [1, 2], "party", "charge")["SELLER", "gmc.market_services"] == 600
    assert totals_by(connection, [], "party") == {}


def test_a_tally_sets_each_invoice_against_its_statements(connection):
    first, second = tallies(connection, "BUYER", Period.parse(MONTH))

    assert [(each.run.id, each.net_cents) for each in first.statements] == [(1, 36300), (2, 36300)]
    assert [(each.run.id, each.previous_cents, each.total_cents) for each in second.statements] == [
        (3, 36300, 66300)
    ]
    assert [(each.stated_cents, each.invoiced_cents) for each in (first, second)] == [
        (72600,) * 2,
        (30000,) * 2,
    ]
    assert list(tallies(connection, "NOBODY", Period.parse(MONTH))) == []


def test_the_invoice_day_of_each_run_that_is_billed_or_will_be(billed, connection):
    history, calendar = History(find_runs(connection)), load_calendar(str(billed[1]))

    assert invoice_days_by_run(history, find_billings(connection), calendar) == {
        1: date(2026, 2, 18),
        2: date(2026, 2, 18),
        3: date(2026, 5, 13),
        4: date(2026, 5, 20),
        7: date(2026, 6, 10),
    }


def test_the_stage_at_which_a_change_is_settled(connection):
    runs = find_runs(connection)
    stages = {run.id: History(runs).stage_of_change(run) for run in runs}

    assert [stages[each] for each in (1, 3, 4)] == [Stage.RERUN] * 3
    assert [stages[each] for each in (2, 5, 7)] == [Stage.FINAL, Stage.ESTIMATE, Stage.FINAL]


def test_a_runs_warnings_are_kept_and_say_whether_they_move_money(billed, connection):
    whole, estimated = (warnings_of(billed[0].store, get_run(connection, each)) for each in (1, 5))

    new = [each for each in estimated if each.code not in {warning.code for warning in whole}]
    assert any("TOWN" in str(each) and moves_money(each) for each in new)
    assert not moves_money(Problem("unknown_column", "notes"))
