"""Which parties are in default or under a call for security, with the notices that told them so."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from settlement.billing.books.environment import Environment
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.records import NoticeRecord, find_notices
from settlement.billing.payments.credit import keeps_security, list_credit
from settlement.billing.payments.reporting import list_defaults

_KINDS = (NoticeKind.DEFAULT, NoticeKind.SECURITY_CALL, NoticeKind.SECURITY_DRAW)


@dataclass
class Standing:
    # What is still unpaid of the invoices on which the party defaulted.
    in_default: Decimal = Decimal(0)
    # Today's row of `payments credit`, which is a calculation and no call.
    credit: dict[str, Any] | None = None
    # Of default, calls and draws, the newest first.
    notices: list[NoticeRecord] = field(default_factory=list)
    # The last call that was sent, until its date has passed and the security is enough.
    call: NoticeRecord | None = None


def standings(environment: Environment, today: date) -> dict[str, Standing]:
    found: dict[str, Standing] = defaultdict(Standing)
    for party, outstanding in list_defaults(environment).select("party", "outstanding").rows():
        found[party].in_default += outstanding
    for row in list_credit(environment, today).to_dicts() if keeps_security(environment) else ():
        found[row["party"]].credit = row
    with environment.books.read() as connection:
        notices = find_notices(connection, _KINDS)
    for notice in sorted(notices, key=lambda each: (each.date, each.number), reverse=True):
        if notice.party:
            found[notice.party].notices.append(notice)
    for standing in found.values():
        call = next((each for each in standing.notices if each.kind == NoticeKind.SECURITY_CALL), None)
        # A call's topic is the date by which it must be met.
        if call and (
            (standing.credit and standing.credit["called"]) or today <= date.fromisoformat(call.notice.topic)
        ):
            standing.call = call
    return dict(sorted(found.items()))
