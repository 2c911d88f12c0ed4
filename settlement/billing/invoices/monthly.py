"""Chooses what a month's invoices bill at a stage (SABP 5)."""

from collections.abc import Iterator, Sequence
from datetime import date

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.invoices.items import BillingChoice, BillingSelection, DueStatements
from settlement.billing.invoices.records import Billing, BillingCycle, find_billings, find_invoices
from settlement.billing.runs.history import ORDER, History, ids_of
from settlement.billing.runs.records import Run, find_runs, get_runs
from settlement.billing.runs.reference import calendar_of_run
from settlement.billing.statements.publication import plan_publication
from settlement.core import clock
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.storage.location import Location
from settlement.tariff.calendar_doubts import calendar_doubts


def choose_month(
    connection: sa.Connection, store: Location, month: Period, stage: Stage, rerun_date: date
) -> BillingChoice:
    history, earlier = History(find_runs(connection, month)), find_billings(connection, month)
    billed_stages = [billing.cycle.stage for billing in earlier if billing.cycle.stage]
    _check_rules([run for run in history.furthest() if run.stage is not Stage.ESTIMATE], month)
    _check_stage(billed_stages, month, stage)
    if stage is Stage.RERUN:
        _check_rerun_date(month, rerun_date)
    if stage is Stage.FINAL and Stage.RERUN in billed_stages and stage not in billed_stages:
        cause = f"the re-run invoices of {month} included its final amounts"
        return BillingChoice(warnings=[Problem("billed_by_a_later_stage", cause)])
    runs = history.complete(month, stage)
    _check_rules(runs, month)
    if _is_billed(earlier, stage, runs):
        return BillingChoice()
    if stage is Stage.RERUN:
        _check_rerun(connection, runs, rerun_date)
    calendar = calendar_of_run(store, runs[-1])
    dated = rerun_date if stage is Stage.RERUN else calendar.invoice_date(month, stage)
    # The re-run statements show the change from the final ones, so the parties must get those too.
    finals = history.publishable(month, Stage.FINAL) if stage is Stage.RERUN else []
    billed_before = get_runs(connection, {run_id for billing in earlier for run_id in billing.run_ids})
    passed_over = _stage_passed_over(history, billed_stages, month, stage)
    comments = [f"This invoice includes the {passed_over} amounts, which had not been invoiced."]
    selection = BillingSelection(
        BillingCycle(month, stage),
        dated,
        calendar.payment_date(month, stage, dated),
        due=[DueStatements(month, stage, runs)],
        runs=runs,
        publication=plan_publication(store, history, [*finals, *runs], rerun_date),
        sources=[*reversed(runs), *reversed(billed_before)],
        comments=comments if passed_over else (),
    )
    doubts = [] if stage is Stage.RERUN else calendar_doubts(calendar, month)
    return BillingChoice(selection, [*doubts, *_warnings(connection, month, dated, passed_over)])


def _check_rules(runs: Sequence[Run], month: Period) -> None:
    if runs and all(run.is_weekly for run in runs):
        raise SettlementError(
            f"{month} was settled by the current rules, which bill by the week: "
            "use `settlement invoice --date D`, where D is an invoice day"
        )


def _check_stage(billed: Sequence[Stage], month: Period, stage: Stage) -> None:
    """Repeating a stage that was billed is harmless, and so allowed."""
    if stage is Stage.ESTIMATE:
        raise SettlementError("an estimate is never invoiced: use --stage preliminary, final or rerun")
    if stage is Stage.PRELIMINARY and billed and stage not in billed:
        raise SettlementError(
            f"{month} is already invoiced at the {billed[-1]} stage, "
            f"so it cannot be invoiced at the {stage} stage, which comes before"
        )


def _is_billed(earlier: Sequence[Billing], stage: Stage, runs: Sequence[Run]) -> bool:
    if stage is Stage.RERUN:
        return any(billing.run_ids == ids_of(runs) for billing in earlier)
    # Billing a stage froze it, so a repeat has nothing to add, even after a later stage.
    return any(billing.cycle.stage is stage for billing in earlier)


def _check_rerun_date(month: Period, dated: date) -> None:
    if dated < month.last:
        raise SettlementError(f"an invoice for {month} cannot be dated {dated}, before the month's last day")
    clock.refuse_after_today(dated, "a re-run invoice")


def _check_rerun(connection: sa.Connection, runs: Sequence[Run], dated: date) -> None:
    month = runs[-1].period
    if all(run.stage is not Stage.RERUN for run in runs):
        raise SettlementError(f"{month} has no re-run to invoice: for its final run, use --stage final")
    ledger.refuse_closed(dated, ledger.first_open_day(connection), "a re-run invoice")


def _stage_passed_over(
    history: History, billed: Sequence[Stage], month: Period, stage: Stage
) -> Stage | None:
    """The stage before this one, if the month was run at it and no invoice has billed that far."""
    before = ORDER[ORDER.index(stage) - 1]
    is_billed = any(ORDER.index(each) >= ORDER.index(before) for each in billed)
    return (
        before if before is not Stage.ESTIMATE and history.latest(month, before) and not is_billed else None
    )


def _warnings(
    connection: sa.Connection, month: Period, dated: date, passed_over: Stage | None
) -> Iterator[Problem]:
    if passed_over:
        cause = (
            f"the {passed_over} invoices of {month} have not been issued, "
            f"so these include the {passed_over} amounts and take their place"
        )
        yield Problem("earlier_stage_included", cause)
    if (earlier := find_invoices(connection, month)) and dated < earlier[-1].date:
        cause = f"these invoices are dated {dated}, and the month's earlier ones {earlier[-1].date}"
        yield Problem("dates_out_of_order", cause)
