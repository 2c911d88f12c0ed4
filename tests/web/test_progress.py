"""What the calendar page says of a day, a month and its invoices. tests/airflow sees it in a browser."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from settlement.billing.invoices.records import Billing, BillingCycle
from settlement.billing.runs.history import History
from settlement.billing.runs.records import Publication, Run
from settlement.core.period import Period, Stage
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.web.attempts import Answer, Attempt, latest_by_subject
from settlement.web.charts import bars
from settlement.web.progress import MarketProgress

DAY, MONTH = Period.parse("2005-06-16"), Period.parse("2005-06")
DUE = date(2005, 8, 10)
MORNING, NOON, EVENING = (datetime(2005, 8, 10, hour, tzinfo=UTC) for hour in (12, 19, 23))
NOTHING = MarketProgress(History([]), [], {}, PaymentsCalendar(), DUE, estimating=False, out_of_date=())


def run(stage, published=True):
    publication = Publication(None, DUE, None, NOON) if published else None
    return Run(1, DAY, stage, 1, "", "{}", "", "", "", None, None, NOON, {}, publication=publication)


def states(cells):
    return {str(cell.stage): ", ".join(cell.states) for cell in cells if cell.states}


@pytest.mark.parametrize(
    ("day", "expected"), [(9, {}), (10, {"preliminary": "due today"}), (11, {"preliminary": "late"})]
)
def test_a_statement_is_late_from_the_day_after_its_date(day, expected):
    assert states(replace(NOTHING, today=date(2005, 8, day)).statements(DAY)) == expected


def test_a_run_that_is_not_published_is_still_late():
    progress = replace(NOTHING, history=History([run(Stage.PRELIMINARY, False)]), today=date(2005, 8, 11))

    assert states(progress.statements(DAY)) == {"preliminary": "late, committed"}


def test_a_stage_that_a_later_one_has_overtaken_is_not_late():
    progress = replace(NOTHING, history=History([run(Stage.FINAL)]), today=date(2006, 1, 1), estimating=True)

    assert states(progress.statements(DAY)) == {"final": "published"}


def test_an_estimate_is_late_only_where_estimates_are_made():
    assert states(replace(NOTHING, estimating=True).statements(DAY))["estimate"] == "late"


@pytest.mark.parametrize(
    ("stage", "ended", "expected"),
    [
        (Stage.RERUN, MORNING, "published"),
        (Stage.RERUN, EVENING, "failed, published"),
        (Stage.PRELIMINARY, EVENING, "published"),
    ],
)
def test_a_failure_shows_unless_the_stage_is_frozen_or_was_published_since(stage, ended, expected):
    attempts = {(DAY, stage): Attempt("a_dag", "run", DAY, stage, "failed", ended)}
    progress = replace(NOTHING, history=History([run(stage)]), attempts=attempts)

    assert states(progress.statements(DAY)) == {stage: expected}


def test_a_rerun_is_shown_until_it_is_invoiced():
    final = Billing(1, BillingCycle(MONTH, Stage.FINAL))
    progress = replace(NOTHING, history=History([run(Stage.RERUN)]), billings=[final], today=date(2006, 1, 1))
    billed = replace(progress, billings=[final, Billing(2, BillingCycle(MONTH, Stage.RERUN), (1,))])

    assert states(progress.invoices(MONTH)) == {"final": "issued", "rerun": "not invoiced"}
    assert states(billed.invoices(MONTH)) == {"final": "issued", "rerun": "issued"}


def test_a_rejected_rerun_is_no_failure_of_its_day_and_is_clean_once_invoiced():
    tasks, answer = {"publish": "success", "month.approval": "failed"}, Answer("Reject", "bo", EVENING)
    earlier = Attempt("rerun", "first", DAY, Stage.RERUN, "failed", EVENING, tasks={"snapshot": "failed"})
    rejected = replace(earlier, run_id="second", tasks=tasks, answer=answer)
    attempts = latest_by_subject([earlier, rejected])
    progress = replace(NOTHING, history=History([run(Stage.RERUN)]), attempts=attempts)
    billed = replace(progress, billings=[Billing(1, BillingCycle(MONTH, Stage.RERUN), (1,))])

    assert states(progress.statements(DAY)) == states(billed.statements(DAY)) == {"rerun": "published"}
    assert states(progress.invoices(MONTH))["rerun"] == "not invoiced, rejected"
    assert states(billed.invoices(MONTH)) == {"rerun": "issued"}


def test_a_rerun_that_fails_at_its_month_shows_there():
    failed = Attempt("rerun", "run", DAY, Stage.RERUN, "failed", EVENING, tasks={"month.snapshot": "failed"})
    progress = replace(NOTHING, history=History([run(Stage.RERUN)]), attempts=latest_by_subject([failed]))

    assert states(progress.statements(DAY)) == {"rerun": "published"}
    assert states(progress.statements(MONTH)) == {"rerun": "failed"}


def test_a_month_counts_its_days_its_own_run_and_its_invoices():
    assert replace(NOTHING, today=date(2006, 1, 1)).troubles(MONTH) == {"late": 2 * (30 + 1 + 1)}


def test_a_chart_shows_both_sides_of_what_nets_to_nothing_and_hides_no_small_amount():
    small, large = reversed(
        bars([("fee", 1), ("energy", 700_000), ("energy", -1_000_000), ("energy", 300_000)])
    )

    assert (large.label, large.net_cents, large.percent(large.paid_cents)) == ("energy", 0, 100)
    assert (small.percent(small.charged_cents), small.percent(small.paid_cents)) == (1, 0)
