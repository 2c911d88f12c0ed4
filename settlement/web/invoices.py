"""The invoices that were issued, and the requests for approval that are waiting."""

from fastapi import APIRouter, Response

from settlement.billing.books.environment import Environment
from settlement.billing.invoices import records
from settlement.billing.invoices.invoice import Invoice
from settlement.web.background import in_background
from settlement.web.dag_runs import invoice_attempts
from settlement.web.dry_runs import dry_run_of, is_out_of_date, issued_by_job, month_of
from settlement.web.forms import typed_day, typed_month
from settlement.web.rendering import page

router = APIRouter()


@router.get("/invoices")
@in_background
def invoices_page(month: str = "", day: str = "", job: str = "") -> Response:
    """Those that bill a month, by default the one that was billed last, or those that bear a date."""
    dated = typed_day(day) if day else None
    with Environment.from_variables().books.read() as connection:
        billed, billings = records.billed_months(connection), records.find_billings(connection)
        shown = None if dated else typed_month(month) if month else next(reversed(billed), None)
        invoices = [each for each in records.find_invoices(connection, shown) if dated in (None, each.date)]
        months = {
            each.number: shown
            or month_of(Invoice.from_json(records.get_invoice(connection, each.number).data))
            for each in invoices
        }
    awaited = [each for each in invoice_attempts() if each.awaiting_task]
    return page(
        "invoices",
        month=shown,
        day=dated,
        months=sorted({*billed, *filter(None, [shown])}, reverse=True),
        invoices=invoices,
        month_of=months,
        billings={each.id: each for each in billings},
        awaited=[(each, is_out_of_date(each, dry_run_of(each.cycle)[0])) for each in awaited],
        issued=issued_by_job(job),
    )
