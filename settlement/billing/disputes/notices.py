"""The notice of a dispute's decision."""

from settlement.billing.disputes.records import Decision, Dispute, Status
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.notice import Notice, NoticeTable
from settlement.billing.runs.records import Run
from settlement.core.rounding import dollars, money
from settlement.render.customer import ISO, Customer, Issuer

_WHAT_FOLLOWS = {
    Status.ACCEPTED: "The correction will be on a later statement, and on the invoice that bills it.",
    Status.DENIED: "You may ask the ISO Governing Board in writing for a re-run (SABP 4.5.1).",
    Status.WITHDRAWN: "The statement stands as it is.",
}


def decision_notice(
    dispute: Dispute,
    decision: Decision,
    run: Run,
    statement_name: str | None,
    customer: Customer,
    issuer: Issuer,
) -> Notice:
    claim, status = dispute.claim, Status(decision.status)
    claimed = money(dollars(claim.claimed_cents))
    granted = decision.granted_cents and money(dollars(decision.granted_cents))
    amount = f" for {granted}" if granted else ""
    details = {
        "Statement": f"{run.period}, {statement_name or run.stage}, version {run.version}",
        "Charge": claim.charge,
        "Resource": claim.resource,
        "Location": claim.location,
        "Hours": claim.hours,
        "Intervals": claim.intervals,
        "Your reason": claim.reason,
        "Filed": f"{dispute.filed}"
        + (f", after the deadline of {dispute.deadline}" if dispute.is_late else ""),
        "Claimed": claimed,
        "Granted": granted,
    }
    # A coordinator's customer has no appeal to the ISO's board.
    follows = _WHAT_FOLLOWS[status if issuer == ISO or status is not Status.DENIED else Status.WITHDRAWN]
    rows = [(name, text) for name, text in details.items() if text]
    return Notice(
        NoticeKind.DISPUTE_DECISION,
        f"{dispute.number:06}",
        decision.date,
        customer,
        title="Decision on a dispute",
        section="SABP 4.4",
        summary=f"Dispute {dispute.number}, for {claimed}, is {status}{amount}.",
        paragraphs=[
            *([decision.note] if decision.note else []),
            f"{follows} Invoices remain payable as they were issued{issuer.cites('SABP 4.4.6')}.",
        ],
        tables=[NoticeTable("The dispute", ("Item", "Detail"), rows, texts=2)],
    )
