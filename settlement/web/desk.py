"""A participant's page: the status of its days, the ISO's statements against ours, and what it earned."""

from datetime import date, timedelta

from fastapi import APIRouter, Response

from settlement.core import clock
from settlement.core.errors import SettlementError, report
from settlement.core.period import Period
from settlement.core.rounding import cents
from settlement.desk.desk import Desk
from settlement.desk.pnl.earnings import as_billed
from settlement.desk.pnl.energy import energy_of
from settlement.desk.status.days import status
from settlement.engine.options import Options
from settlement.market.folder import MarketFiles
from settlement.market.statements.library import statement_days
from settlement.operations.settings import desk_market
from settlement.tables.selection import Filter, Selection
from settlement.web.background import patient, progress
from settlement.web.charts import bars
from settlement.web.rendering import page

_MOST_DIFFERENCES = 200
_MOST_DAYS = 92
_WEEK = timedelta(days=6)

router = APIRouter()


@router.get("/desk")
@patient
def desk_page(period: str = "", today: str = "", party: str = "") -> Response:
    """With no period, the week up to the newest statement's day, or up to yesterday."""
    market, parties = MarketFiles(desk_market()), [party] if party else []
    dated = Period.parse(today).first if today else clock.today()
    shown = Period.parse_range(period) if period else _latest_week(market, dated)
    if len(shown.days) > _MOST_DAYS:
        raise SettlementError(f"{shown} is more than {_MOST_DAYS} days: take fewer, or use the command line")
    options = Options(estimate=True, progress=progress)
    desk = Desk(
        market, options, known_on=dated if today else None, only=Filter(parties), determinants=energy_of
    )
    found = status(desk, [shown], dated)
    try:
        earned, not_earned = as_billed(desk, shown), None
    except SettlementError as error:
        earned, not_earned = None, error
    return page(
        "desk",
        period=shown,
        today=dated,
        party=party,
        status=found,
        most_differences=_MOST_DIFFERENCES,
        key_of=lambda row: Selection.of(row).given,
        earned=earned,
        not_earned=not_earned,
        chart=earned and bars((item, -cents(net)) for item, net in earned.items["item", "total"].rows()),
        warnings=report(found.warnings),
    )


def _latest_week(market: MarketFiles, today: date) -> Period:
    last = max((day for day in statement_days(market) if day <= today), default=today - timedelta(days=1))
    return Period(last - _WEEK, last)
