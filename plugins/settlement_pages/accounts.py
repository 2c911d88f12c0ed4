"""The parties' side: invoices, open disputes and balances."""

from fastapi import APIRouter, Response

from settlement.books.environment import Environment
from settlement.core import clock
from settlement.core.period import Period
from settlement.disputes.listing import list_disputes
from settlement.invoices.records import billed_months, find_invoices
from settlement.payments.reporting import list_balances
from settlement_pages.rendering import page

router = APIRouter()


@router.get("/invoices")
def invoices_page(month: str | None = None) -> Response:
    """With no month, the one that was billed last."""
    with Environment.from_variables().books.read() as connection:
        billed = billed_months(connection)
        shown = Period.parse(month).month if month else next(reversed(billed), None)
        invoices = find_invoices(connection, shown)
    months = sorted({*billed, *filter(None, [shown])}, reverse=True)
    return page("invoices", month=shown, months=months, invoices=invoices)


@router.get("/disputes")
def disputes_page() -> Response:
    return page("disputes", disputes=list_disputes(Environment.from_variables(), "open").to_dicts())


@router.get("/balances")
def balances_page() -> Response:
    today = clock.today()
    return page(
        "balances", today=today, balances=list_balances(Environment.from_variables(), today).to_dicts()
    )
