"""`payments credit`: each party's exposure against its security, and calls for more."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

import polars as pl
import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.environment import Environment
from settlement.billing.books.ledger import Account
from settlement.billing.books.parties import refuse_unknown_party
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.giving import deliver_notices
from settlement.billing.notices.notice import Notice, NoticeTable
from settlement.billing.notices.records import add_notices, find_notices
from settlement.billing.payments.accounts import frame_of
from settlement.billing.payments.completing import complete_store
from settlement.billing.payments.dates import refuse_before
from settlement.billing.payments.exposure import exposures
from settlement.billing.payments.records import customer_of, last_money_moved
from settlement.billing.payments.registers import SECURITY_REGISTER
from settlement.billing.payments.security import security_held
from settlement.billing.runs.records import last_run
from settlement.billing.runs.reference import calendar_of_run
from settlement.core.business_days import BANK_DAYS
from settlement.core.clock import refuse_after_today
from settlement.core.errors import Problem
from settlement.core.rounding import dollars, money, rounded
from settlement.tariff.credit import (
    BUSINESS_DAYS_TO_POST,
    SECURITY_KINDS,
    Exposure,
    SecurityNeeded,
    security_needed,
)

CALL = "call_for_security"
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
    def needed(self) -> SecurityNeeded:
        return security_needed(self.exposure.total, self.cover.total())


def list_credit(environment: Environment, on: date, party: str | None = None) -> pl.DataFrame:
    with environment.books.read() as connection:
        if party is not None:
            refuse_unknown_party(connection, party)
        credits = [each for each in _credits(environment, connection, on) if party in (None, each.party)]
    names = ("party", *Exposure._fields, "exposure", *_COVER, "security", "used_percent", "finding")
    rows = [
        (
            *(each.party, *each.exposure, each.exposure.total, *(each.cover[name] for name in _COVER)),
            each.cover.total(),
            rounded(Fraction(100 * each.exposure.total, each.cover.total()), 1)
            if each.cover.total()
            else None,
            each.needed.finding,
            *each.needed,
            each.due if each.needed.called_cents else None,
        )
        for each in credits
    ]
    return frame_of((*names, "recommended", "called", "due"), rows)


def keeps_security(environment: Environment) -> bool:
    """Whether any row of `security` was ever loaded."""
    with environment.books.read() as connection:
        return bool(SECURITY_REGISTER.latest(connection))


def credit_warnings(environment: Environment) -> list[Problem]:
    cause = "no table security has been loaded, so only prepayments count and no call is sent"
    return [] if keeps_security(environment) else [Problem("no_security", cause)]


def call_for_security(environment: Environment, on: date) -> list[Problem]:
    """Gives notice to each party whose exposure exceeds its security, unless a call to it is still running.

    Returns the calls that are dated `on`, so a repeat returns the same, and then any warnings of documents.
    Books with no security call nobody.
    """
    refuse_after_today(on, "a call for security")
    with environment.books.read() as connection:
        _refuse_out_of_order(connection, on)
    if not keeps_security(environment):
        return []
    warnings = complete_store(environment)
    with environment.books.transaction() as connection:
        _refuse_out_of_order(connection, on)
        credits = _credits(environment, connection, on)
        calls = (each for each in credits if each.needed.called_cents and not each.is_notified)
        add_notices(connection, environment.store, [_call_notice(connection, each, on) for each in calls])
        given = [each for each in find_notices(connection, [NoticeKind.SECURITY_CALL]) if each.date == on]
    warnings += deliver_notices(environment, NoticeKind.SECURITY_CALL).warnings
    return [*(Problem(CALL, f"{each.party}: {each.summary}") for each in given), *warnings]


def cover_of(connection: sa.Connection, on: date) -> dict[str, Counter[str]]:
    """The cents of each party's security and prepayments, by their kinds."""
    cover: dict[str, Counter[str]] = defaultdict(Counter)
    for row, cents in security_held(connection, on).items():
        cover[row.party][row.kind] += cents
    for item, cents in ledger.balances(connection, on).items():
        if item.party and item.account == Account.PREPAYMENT:
            cover[item.party]["prepayments"] -= cents
    return cover


def _refuse_out_of_order(connection: sa.Connection, on: date) -> None:
    called = (each.date for each in find_notices(connection, [NoticeKind.SECURITY_CALL]))
    refuse_before(on, max([last_money_moved(connection), *called]), "a call for security")


def _credits(environment: Environment, connection: sa.Connection, on: date) -> list[Credit]:
    owed, cover = exposures(connection, on), cover_of(connection, on)
    # A call keeps its date until that has passed, or each day's review would put it off.
    running = {
        each.party: due
        for each in find_notices(connection, [NoticeKind.SECURITY_CALL])
        if each.date <= on <= (due := date.fromisoformat(each.notice.topic[:10]))
    }
    run = last_run(connection)
    business_days = calendar_of_run(environment.store, run).business_days(on) if run else BANK_DAYS
    new_due = business_days.after(on, BUSINESS_DAYS_TO_POST)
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
        title="Call for security",
        section="SABP 6.1.2(e), 6.7",
        summary=f"Security of {money(dollars(credit.needed.called_cents))} more is required by {credit.due}.",
        paragraphs=[
            "Your exposure is above your security. You may post cash or a letter of credit, or prepay. "
            f"We recommend {money(dollars(credit.needed.recommended_cents))}, "
            "which would bring it down to 90%."
        ],
        tables=[
            NoticeTable(heading, ("Item", "Amount"), [(name, money(dollars(cents))) for name, cents in rows])
            for heading, rows in (("Exposure", exposure), ("Security", cover.items()))
        ],
    )
