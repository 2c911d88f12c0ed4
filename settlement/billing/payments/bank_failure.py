"""Notices of a failure at the ISO's bank, or at a debtor's (SABP 6.6)."""

from datetime import date

from settlement.billing.books.environment import Environment
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.giving import Notified, give_notices
from settlement.billing.notices.notice import Notice, NoticeTable, content_mark
from settlement.billing.payments.records import customer_of, due_invoices
from settlement.billing.runs.requests import check_text
from settlement.core.clock import refuse_after_today
from settlement.core.errors import SettlementError


def notify_bank_failure(
    environment: Environment,
    payment_date: date,
    dated: date,
    cause: str,
    method: str,
    expected: str,
    debtor: str | None = None,
) -> Notified:
    """Tells each party with an invoice due on the date. A debtor's own report goes to its folder alone.

    The same words make one notice. No Payment Date moves.
    """
    refuse_after_today(dated, "a notice")
    details = {"What failed": cause, "Other means of payment": method, "Payment is expected": expected}
    for name, text in {"cause": cause, "method": method, "expected time": expected}.items():
        check_text(name, text)
        if not text.strip():
            raise SettlementError(f"the notice needs the {name} (SABP 6.6)")
    with environment.books.read() as connection:
        parties = {
            each.party for each in due_invoices(connection).values() if each.payment_date == payment_date
        }
        if debtor is not None:
            parties &= {debtor}
        if not parties:
            whose = "" if debtor is None else f" of {debtor}"
            raise SettlementError(
                f"no invoice{whose} is due on {payment_date}: `settlement invoices` has the dates"
            )
        customers = [customer_of(connection, party) for party in sorted(parties)]
    section, summary = (
        ("SABP 6.6.2", f"A system failure at the clearing bank affects the payments of {payment_date}.")
        if debtor is None
        else ("SABP 6.6.1", f"We have your report that your payment of {payment_date} is delayed.")
    )
    notices = [
        Notice(
            NoticeKind.BANK_FAILURE,
            f"{payment_date}-{content_mark([section, details])}",
            dated,
            customer,
            title="System failure",
            section=section,
            summary=summary,
            paragraphs=["The Payment Date does not move."],
            tables=[NoticeTable("The failure", ("Item", "Detail"), list(details.items()), texts=2)],
        )
        for customer in customers
    ]
    return give_notices(environment, notices)
