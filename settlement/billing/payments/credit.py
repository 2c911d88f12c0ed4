"""`payments credit`: each party's exposure against its security, and calls for more.

The thresholds and the two Business Days are those of the ISO's manual for Credit Management, version 11.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from math import ceil

import polars as pl
import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.environment import Environment
from settlement.billing.books.ledger import Account
from settlement.billing.documents.folders import check_store
from settlement.billing.notices.notice import Notice, NoticeKind, NoticeTable
from settlement.billing.notices.records import add_notices, find_notices
from settlement.billing.notices.steps import deliver_notices
from settlement.billing.payments.exposure import Exposure, exposures
from settlement.billing.payments.frames import frame_of
from settlement.billing.payments.records import customer_of, last_run
from settlement.billing.payments.registers import SECURITY_REGISTER
from settlement.billing.payments.security import security_held
from settlement.billing.payments.tables import SECURITY_KINDS
from settlement.billing.runs.reference import calendar_of_run
from settlement.core.business_days import BANK_DAYS
from settlement.core.clock import refuse_after_today
from settlement.core.errors import Problem
from settlement.core.rounding import dollars, money, rounded

_RECOMMENDED_SHARE = Fraction(9, 10)
_DAYS_TO_POST = 2
_COVER = (*SECURITY_KINDS, "prepayments")


@dataclass(frozen=True)
class Credit:
    party: str
    exposure: Exposure
    # Cents by the names in `_COVER`. Prepayments count as security (SABP 6.1.2(e)).
    cover: Counter[str]
    # By when a call must be met, and whether the party has had notice of that.
    due: date
    is_notified: bool

    @property
    def called(self) -> int:
        return max(0, self.exposure.total - self.cover.total())

    @property
    def recommended(self) -> int:
        """What would bring the exposure down to the recommended share of the cover."""
        return max(0, ceil(self.exposure.total / _RECOMMENDED_SHARE) - self.cover.total())


def list_credit(environment: Environment, on: date, party: str | None = None) -> pl.DataFrame:
    with environment.books.read() as connection:
        credits = [each for each in _credits(environment, connection, on) if party in (None, each.party)]
    names = ("party", *Exposure._fields, "exposure", *_COVER, "security", "used_percent", "finding")
    rows = [
        (
            *(each.party, *each.exposure, each.exposure.total, *(each.cover[name] for name in _COVER)),
            each.cover.total(),
            rounded(Fraction(100 * each.exposure.total, each.cover.total()), 1)
            if each.cover.total()
            else None,
            "call" if each.called else "recommend" if each.recommended else "ok",
            *(each.recommended, each.called, each.due if each.called else None),
        )
        for each in credits
    ]
    return frame_of((*names, "recommended", "called", "due"), rows)


def keeps_security(environment: Environment) -> bool:
    """Whether any row of `security` was ever loaded."""
    with environment.books.read() as connection:
        return bool(SECURITY_REGISTER.latest(connection))


def call_for_security(environment: Environment, on: date) -> list[Problem]:
    """Gives notice to each party whose exposure exceeds its security, unless a call to it is still running.

    Returns the calls that are dated `on`, so a repeat returns the same. Books with no security call nobody.
    """
    refuse_after_today(on, "a call for security")
    if not keeps_security(environment):
        return []
    check_store(environment.store)
    with environment.books.transaction() as connection:
        calls = (
            each for each in _credits(environment, connection, on) if each.called and not each.is_notified
        )
        add_notices(connection, [_call_notice(connection, each, on) for each in calls])
        given = [each for each in find_notices(connection, [NoticeKind.SECURITY_CALL]) if each.date == on]
    deliver_notices(environment, NoticeKind.SECURITY_CALL)
    return [Problem("call_for_security", f"{each.party}: {each.summary}") for each in given]


def _credits(environment: Environment, connection: sa.Connection, on: date) -> list[Credit]:
    owed = exposures(connection, on)
    cover: dict[str, Counter[str]] = defaultdict(Counter)
    for row, cents in security_held(connection, on).items():
        cover[row.party][row.kind] += cents
    for item, cents in ledger.balances(connection, on).items():
        if item.party and item.account == Account.PREPAYMENT:
            cover[item.party]["prepayments"] -= cents
    # A call keeps its date until that has passed, or each day's review would put it off.
    running = {
        each.party: due
        for each in find_notices(connection, [NoticeKind.SECURITY_CALL])
        if each.date <= on <= (due := date.fromisoformat(each.notice.topic))
    }
    run = last_run(connection)
    business_days = calendar_of_run(environment.store, run).business_days(on) if run else BANK_DAYS
    new_due = business_days.after(on, _DAYS_TO_POST)
    return [
        Credit(
            party,
            owed.get(party, Exposure(0, 0, 0)),
            cover[party],
            running.get(party, new_due),
            party in running,
        )
        for party in sorted({*owed, *cover})
    ]


def _call_notice(connection: sa.Connection, credit: Credit, on: date) -> Notice:
    parts = ("Invoices unpaid", "Statements not yet billed", "Estimate for the days not yet stated", "Total")
    exposure = zip(parts, (*credit.exposure, credit.exposure.total), strict=True)
    cover = {name.replace("_", " ").capitalize(): credit.cover[name] for name in _COVER}
    cover["Total"] = credit.cover.total()
    return Notice(
        NoticeKind.SECURITY_CALL,
        str(credit.due),
        on,
        customer_of(connection, credit.party),
        title="call_for_security",
        section="SABP 6.1.2(e), 6.7",
        summary=f"Security of {money(dollars(credit.called))} more is required by {credit.due}.",
        paragraphs=[
            "Your exposure is above your security. You may post cash or a letter of credit, or prepay. "
            f"We recommend {money(dollars(credit.recommended))}, which would bring it down to 90%."
        ],
        tables=[
            NoticeTable(heading, ("Item", "Amount"), [(name, money(dollars(cents))) for name, cents in rows])
            for heading, rows in (("Exposure", exposure), ("Security", cover.items()))
        ],
    )
