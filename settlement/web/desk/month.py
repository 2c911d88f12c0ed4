"""A month's page: its bill, what each resource earned, the contracts, and the files to take away."""

from collections.abc import Callable
from typing import Annotated

import polars as pl
from fastapi import APIRouter, Query, Response

from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.desk.bill.bill import Bill, bill_of
from settlement.desk.contracts.listing import Contracts, contracts
from settlement.desk.desk import Desk
from settlement.desk.journal import journal_of
from settlement.desk.month_end import month_end
from settlement.desk.pnl.earnings import ProfitAndLoss, as_billed
from settlement.desk.pnl.items import MARKETS, OTHER_KINDS
from settlement.desk.pnl.sheets import pnl_sheets
from settlement.desk.status.morning import recent_days
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import workbook
from settlement.web.background import in_background
from settlement.web.charts import shades, upright
from settlement.web.desk.opening import OpenDesk, Viewed, open_desk, warnings_of
from settlement.web.forms import typed_month
from settlement.web.rendering import attachment, page

router = APIRouter()


def _report(desk: Desk, month: Period) -> bytes:
    return workbook(month_end(desk.market, month, desk.options, desk.today).sheets)


def _journal(desk: Desk, month: Period) -> bytes:
    return spreadsheet_csv(journal_of(desk.market, month, desk.options).rows)


def _profit(desk: Desk, month: Period) -> bytes:
    return workbook(pnl_sheets(as_billed(desk, month), hours=True))


_FILES: dict[str, Callable[[Desk, Period], bytes]] = {
    "report.xlsx": _report,
    "journal.csv": _journal,
    "profit.xlsx": _profit,
}


@router.get("/desk/month")
@in_background
def month_page(view: Viewed, month: str = "", get: str = "") -> Response:
    """With `get`, it first makes that file, which the browser then downloads."""
    opened = open_desk(view)
    shown = _month(opened, month)
    made = opened.attempt(_FILES[get], shown) if get in _FILES else None
    profit, agreed = opened.attempt(as_billed, shown), opened.attempt(_contracts, shown)
    bill = getattr(profit, "bill", None) or opened.attempt(bill_of, shown)
    return page(
        "desk/month",
        view=view,
        month=shown,
        get=get if made else "",
        made=made,
        bill=bill,
        **({} if isinstance(bill, SettlementError) else _totals(bill)),
        profit=profit,
        markets=MARKETS,
        other_kinds=OTHER_KINDS,
        contracts=agreed,
        warnings=warnings_of(bill, profit, agreed),
    )


def _month(opened: OpenDesk, typed: str) -> Period:
    return typed_month(typed) if typed else Period.of_month(opened.ask(recent_days).last)


def _totals(bill: Bill) -> dict[str, object]:
    days = bill.by_basis("day").select(pl.col("day").dt.day(), "stated", pl.col("total") - pl.col("stated"))
    return {
        "codes": bill.by_basis("code"),
        "days": upright(days.rows(), overlaid=True),
        "input_days": sum(each.has_input for each in bill.days.values()),
        "unstated_days": len(set(bill.lines["day"].unique()) - set(bill.versions)),
    }


def _contracts(desk: Desk, month: Period) -> Contracts:
    return contracts(desk.market, month, desk.options, so_far=True)


@router.get("/desk/download/{name}")
def download(view: Viewed, name: str, month: str) -> Response:
    if name not in _FILES:
        raise SettlementError(f"a month has only {', '.join(_FILES)}")
    shown = typed_month(month)
    return attachment(f"{shown}-{name}", open_desk(view).ask(_FILES[name], shown))


@router.get("/desk/resource")
@in_background
def resource_page(
    view: Viewed, month: str, item: str, day: Annotated[int, Query(ge=0, le=31)] = 0
) -> Response:
    shown = typed_month(month)
    whole: ProfitAndLoss = open_desk(view).ask(as_billed, shown)
    own, of_day = whole.of_item(item), pl.col("day").dt.day()
    is_stated = pl.col("version").is_not_null()
    days = own.days.drop_nulls("day").select(
        of_day, stated=pl.when(is_stated).then("total"), unstated=pl.when(~is_stated).then("total")
    )
    timed = own.hours.drop_nulls(["day", "hour"])
    return page(
        "desk/resource",
        view=view,
        month=shown,
        day=day,
        item=whole.items.filter(item=item).row(0, named=True),
        days=own.days,
        chart=upright(days.rows(), overlaid=True),
        grid=shades(timed["day", "hour", "total"].rows()),
        hours=own.hours.filter(of_day == day),
    )
