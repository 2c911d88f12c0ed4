"""A month in one workbook, for a finance chief."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, partial

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.core.period import Period, ranges_of
from settlement.core.rounding import money
from settlement.desk.bill.bill import Bill
from settlement.desk.cash import Cash, cash_of
from settlement.desk.contracts.lines import sharing_input
from settlement.desk.desk import Desk
from settlement.desk.findings.classifying import Kind
from settlement.desk.findings.listing import TO_ACT_ON, FindingList, in_order
from settlement.desk.findings.sent import PAID
from settlement.desk.journal import Journal, journal_of
from settlement.desk.pnl.earnings import ProfitAndLoss, as_billed
from settlement.desk.pnl.energy import energy_of
from settlement.desk.pnl.sheets import GROUPS, pnl_sheets, whose
from settlement.desk.sheets import DUE, cash_sheet, contract_sheets, findings_sheets, period_words, sheet
from settlement.desk.status.days import status
from settlement.desk.status.morning import disputable_days
from settlement.engine.options import Options
from settlement.market.contracts import files_of
from settlement.market.source import MarketInput
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import Chart, Sheet, workbook
from settlement.storage.location import Location
from settlement.tables.amounts import ZERO, total


@dataclass(frozen=True)
class MonthEnd:
    """The journal is as known on the month's last day, and all else on the date of `cash`."""

    journal: Journal
    # The month's, and then those of the month before if the market has anything of it.
    bills: Sequence[Bill]
    profits: Sequence[ProfitAndLoss]
    disputes: FindingList
    cash: Cash
    warnings: Sequence[Problem]

    @cached_property
    def summary(self) -> pl.DataFrame:
        """The net revenue of each kind of item."""
        item = pl.col("kind").replace(GROUPS)
        return _compared([each.items.select(item=item, amount="total") for each in self.profits])

    @property
    def said(self) -> list[str]:
        """The month in a few sentences."""
        net, *before = (total(each.revenue["revenue"]) for each in self.profits)
        result = f"The month's net {'cost' if net < 0 else 'revenue'} is {money(abs(net))}"
        for earlier in before:
            result += f", {money(abs(net - earlier))} {'worse' if net < earlier else 'better'} than the last"
        said = [
            f"{result}. {self.profits[0].all_in_words}".rstrip(),
            f"The bill: {self.bills[0].verdict}",
            f"Contracts: {self.journal.contracts.verdict}" * bool(self.journal.contracts.rows.height),
            f"The accrual: {self.journal.accrual_words}.",
            f"Disputes: {self._disputes_words}",
            f"The next payment: {self.cash.verdict}",
            f"Security: {self.cash.security_verdict}",
        ]
        if any(each.effect in (Effect.STAND_IN, Effect.SUSPECT) for each in self.warnings):
            said.append("Some statements or input are missing or in doubt, so these amounts may change.")
        return [*filter(None, said)]

    @property
    def sheets(self) -> list[Sheet]:
        journal, profit = self.journal, self.profits[0]
        title = f"{period_words(journal.month)} for {whose(profit)}, as known on {self.cash.on}"
        notes = [title, "", *self.said, "", "In dollars. Below, revenue is positive, and a cost is negative."]
        amounts = self.summary.columns[1:]
        chart = partial(Chart, category="item", values=amounts[:2])
        codes = _compared([_by_code(each.lines) for each in self.bills])
        accrued = _by_code(journal.accrued)
        accrual = [f"The accrual on {journal.month.last}", f"{journal.accrual_words}.", DUE]
        bill = ["The ISO's bill", self.bills[0].verdict, DUE]
        disputes = findings_sheets(self.disputes, "Open disputes")[0]
        doubts = [(each.code, str(each)) for each in self.warnings if each.effect is not Effect.NOTE]
        sheets = [
            sheet("Summary", self.summary, notes, chart("Net revenue"), totalled=amounts),
            sheet("Bill", codes, bill, chart("The bill by code"), totalled=amounts),
            *(contract_sheets(journal.contracts) if journal.contracts.rows.height else ()),
            *(each for each in pnl_sheets(profit) if each.name in ("Resources", "Days")),
            sheet("Accrual", accrued, accrual, totalled=["amount"] * bool(accrued.height)),
            replace(disputes, name="Disputes"),
            cash_sheet(self.cash),
            sheet("Journal", journal.rows, [f"The journal of {period_words(journal.month)}"]),
            sheet("Warnings", pl.DataFrame(doubts, ["code", "warning"], orient="row"), ["What is in doubt"]),
        ]
        return [each for each in sheets if each.frame.height]

    def write(self, store: Location) -> str:
        """Replaces the month's journal and report in the store, and returns the workbook's address."""
        store.write(f"shadow/{self.journal.month}/journal.csv", spreadsheet_csv(self.journal.rows))
        store.write(key := f"shadow/{self.journal.month}/month-end.xlsx", workbook(self.sheets))
        return store.uri(key)

    @property
    def _disputes_words(self) -> str:
        if not (found := self.disputes.findings):
            return "None is open."
        sent = sum(each.kind is Kind.SENT for each in found)
        amount = money(sum(each.amount for each in found))
        return f"{len(found)} open, for {amount}, of which {len(found) - sent} not sent yet."


def month_end(market: MarketInput, month: Period, options: Options, on: date) -> MonthEnd:
    """`options` must be an estimate's. Raises InputError for bad input, of the month before too."""
    journal = journal_of(market, month, options)
    before = Period.of_month(month.first - timedelta(days=1))
    shared = sharing_input(market, [*before.days, *month.days])
    desk = Desk(shared, options, known_on=on, determinants=energy_of)
    has_before = desk.versions(before.days) or desk.has_input(before.last)
    months = [month, before] if has_before else [month]
    profits = [as_billed(desk, each) for each in months]
    sent = files_of(market, "sent_disputes").reference("sent_disputes")["day"]
    days = {*month.days, *(day for day in (*disputable_days(desk, on), *sent) if day <= month.last)}
    checked = status(desk, ranges_of(days), on)
    still_open = (
        each
        for each in checked.findings.findings
        if (each.kind is Kind.SENT and each.outcome != PAID)
        or (each.kind in TO_ACT_ON and (each.deadline or on) >= on)
    )
    cash = cash_of(desk)
    warnings = [*dict.fromkeys([*journal.warnings, *profits[0].warnings, *cash.warnings, *checked.errors])]
    bills = [each.bill for each in profits if each.bill]
    return MonthEnd(journal, bills, profits, in_order(still_open, on), cash, warnings)


def _by_code(lines: pl.DataFrame) -> pl.DataFrame:
    """The largest first."""
    totals = lines.group_by("code").agg(pl.max("description"), pl.sum("amount"))
    item = pl.concat_str("code", "description", separator=" ", ignore_nulls=True)
    return totals.sort(-pl.col("amount").abs(), "code").select(item=item, amount="amount")


def _compared(months: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Each `item` with its `amount` in this month and, if there are two, in the one before."""
    named = dict(zip(("this_month", "month_before"), months, strict=False))
    rows = pl.concat((each.rename({"amount": name}) for name, each in named.items()), how="diagonal")
    totals = rows.group_by("item", maintain_order=True).agg(pl.col(*named).fill_null(ZERO).sum())
    change = pl.col("this_month") - pl.col("month_before")
    return totals.with_columns(change=change) if len(months) > 1 else totals
