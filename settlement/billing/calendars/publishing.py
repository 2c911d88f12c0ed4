"""Publishes a year's payments calendar: as a draft, as final, and as revised (SABP 2.3.3 to 2.3.5)."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from datetime import date, timedelta
from enum import StrEnum

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.environment import Environment
from settlement.billing.calendars.events import icalendar_of
from settlement.billing.calendars.loading import calendar_listing
from settlement.billing.documents.forgotten import refuse_forgotten
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.giving import Notified, deliver_notices
from settlement.billing.notices.notice import Notice, NoticeTable
from settlement.billing.notices.records import add_notices, find_notices
from settlement.billing.runs.markets import open_market
from settlement.billing.runs.requests import check_text
from settlement.core.clock import refuse_after_today
from settlement.core.errors import Problem, SettlementError
from settlement.core.words import counted
from settlement.market.folder import MarketFiles
from settlement.render.customer import ISO, Customer, Issuer
from settlement.render.printable import require_printable
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.tariff.payments_calendar import PaymentsCalendar

_COMMENT_PERIOD = timedelta(weeks=2)
_MOST_CHANGES_SHOWN = 100


class Edition(StrEnum):
    DRAFT = "draft"
    FINAL = "final"
    REVISED = "revised"


_SECTIONS = {Edition.DRAFT: "SABP 2.3.3", Edition.FINAL: "SABP 2.3.4", Edition.REVISED: "SABP 2.3.5"}


def publish_calendar(
    environment: Environment,
    calendar: PaymentsCalendar,
    year: int,
    edition: Edition,
    dated: date,
    reason: str | None = None,
    market_url: str | None = None,
) -> Notified:
    """Posts the calendar for all parties. A revision also goes to each party of the market and the books.

    Publishing the same dates again adds nothing.
    """
    refuse_after_today(dated, "a calendar")
    check_text("reason", reason)
    if edition is Edition.REVISED and not (reason and reason.strip()):
        raise SettlementError("a revised calendar needs a reason for its notice (SABP 2.3.5): give --reason")
    dates = spreadsheet_csv(calendar_listing(calendar, year)).decode()
    issuer, customers = _parties_of_market(market_url)
    # Asked first without the lock, so that a refusal creates no books.
    with environment.books.read() as connection:
        _is_new(_editions(connection, year), year, edition, dates, dated)
        settled = connection.scalars(sa.select(tables.totals.c.party).distinct())
        customers = {party: Customer(party, party) for party in settled} | customers
    told = [customers[party] for party in sorted(customers) if edition is Edition.REVISED]
    require_printable({"parties": map(asdict, told)})
    refuse_forgotten(environment)
    warnings: list[Problem] = []
    with environment.books.transaction() as connection:
        earlier = _editions(connection, year)
        if _is_new(earlier, year, edition, dates, dated):
            events = icalendar_of(calendar, year, earlier[-1].attachments[".ics"] if earlier else None)
            files = {".csv": dates, ".ics": events.decode()}
            notice = replace(_notice(earlier, year, edition, dated, reason, files), issuer=issuer)
            add_notices(
                connection,
                environment.store,
                [notice, *(replace(notice, customer=c, attachments={}) for c in told)],
            )
            warnings += _timing_doubts(earlier, year, dated) if edition is Edition.FINAL else ()
    delivered = deliver_notices(environment, NoticeKind.CALENDAR)
    return Notified(delivered.uris, (*warnings, *delivered.warnings))


def _parties_of_market(market_url: str | None) -> tuple[Issuer, dict[str, Customer]]:
    if market_url is None:
        return ISO, {}
    market = open_market(market_url)
    if not isinstance(market, MarketFiles):
        raise SettlementError(
            "a run keeps the calendar of its own period only: publish from the market's folder"
        )
    rows = (
        market.reference("parties").sort("valid_from").select("party", "name", "customer_number", "address")
    )
    issuers = market.reference("issuer").sort("valid_from").tail(1).to_dicts()
    return next(map(Issuer.of_row, issuers), ISO), {row[0]: Customer(*row) for row in rows.rows()}


def _editions(connection: sa.Connection, year: int) -> list[Notice]:
    """The year's posted calendars, oldest first."""
    posted = (each.notice for each in find_notices(connection, [NoticeKind.CALENDAR]) if each.party is None)
    return [each for each in posted if each.topic.startswith(f"{year}-")]


def _of_edition(posted: Sequence[Notice], edition: Edition) -> list[Notice]:
    return [each for each in posted if f"-{edition}-" in each.topic]


def _is_new(earlier: Sequence[Notice], year: int, edition: Edition, dates: str, dated: date) -> bool:
    """False for a repeat. Refuses an edition that cannot follow the earlier ones."""
    own, final = _of_edition(earlier, edition), _of_edition(earlier, Edition.FINAL)
    if own and own[-1].attachments[".csv"] == dates:
        return False
    if final and edition is not Edition.REVISED:
        raise SettlementError(
            f"the final calendar of {year} was published on {final[0].date} and binds (SABP 2.3.6): "
            "publish a change as revised"
        )
    if edition is Edition.REVISED and not final:
        raise SettlementError(f"{year} has no final calendar to revise: publish it as draft or final")
    if edition is Edition.REVISED and earlier[-1].attachments[".csv"] == dates:
        raise SettlementError(f"no date differs from the final calendar of {year}, so nothing is revised")
    if earlier and dated < earlier[-1].date:
        raise SettlementError(
            f"the calendar of {year} was last published on {earlier[-1].date}, after {dated}"
        )
    return True


def _timing_doubts(earlier: Sequence[Notice], year: int, dated: date) -> Iterator[Problem]:
    if not earlier:
        yield Problem("no_draft", f"parties had no draft of {year} to comment on (SABP 2.3.3)")
    elif dated < (end := earlier[-1].date + _COMMENT_PERIOD):
        yield Problem("comments_still_open", f"parties may comment on the draft until {end} (SABP 2.3.3)")
    if dated > (due := date(year - 1, 10, 31)):
        yield Problem("late_calendar", f"the final calendar of {year} was due by {due} (SABP 2.3.4)")


def _notice(
    earlier: Sequence[Notice],
    year: int,
    edition: Edition,
    dated: date,
    reason: str | None,
    files: dict[str, str],
) -> Notice:
    topic = f"{year}-{edition}-v{len(_of_edition(earlier, edition)) + 1}"
    summary = {
        Edition.DRAFT: f"A draft calendar of {year} is open to comment until {dated + _COMMENT_PERIOD}.",
        Edition.FINAL: f"The final calendar of {year} is posted. It is binding.",
        Edition.REVISED: f"The final calendar of {year} has been revised.",
    }[edition]
    changes = list(_changes(earlier[-1].attachments[".csv"], files[".csv"])) if earlier else []
    shown = changes[:_MOST_CHANGES_SHOWN]
    heading = f"{counted(len(changes), 'date')} changed" + f"; the first {len(shown)}" * (shown != changes)
    return Notice(
        NoticeKind.CALENDAR,
        topic,
        dated,
        None,
        title="Payments calendar",
        section=_SECTIONS[edition],
        summary=summary,
        paragraphs=[*filter(None, [reason]), f"Its dates are in published/calendar/{topic}.csv and .ics."],
        tables=[NoticeTable(heading, ("Trading day", "Event", "Was", "Is"), shown, texts=2)]
        if changes
        else [],
        attachments=files,
    )


def _changes(before: str, after: str) -> Iterator[tuple[str, str, str, str]]:
    for old, new in zip(*(csv.DictReader(io.StringIO(text)) for text in (before, after)), strict=True):
        for name in old | new:
            if (was := old.get(name, "")) != (now := new.get(name, "")):
                yield new["trading_day"], name.replace("_", " ").capitalize(), was, now
