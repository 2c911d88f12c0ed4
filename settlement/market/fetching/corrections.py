"""The ISO corrects prices for days afterwards. Which of those that we fetched may be out of date?

A day-ahead price may change until the third Business Day after its trading day, and a real-time price until
the fifth. A rare later correction shows in the first statement, so a day is fetched again after each.
"""

from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta

import polars as pl

from settlement.core.clock import PACIFIC, day_start
from settlement.market.fetching.missing import MISSING
from settlement.market.fetching.queries import days_between
from settlement.market.fetching.replies import LONG_AGO, StoredReply, fetched_at, stored_reply
from settlement.market.files import PRICE_FILES
from settlement.market.folder import MarketFiles
from settlement.market.price_files.quotes import LMP_PARTS, lookup
from settlement.market.price_files.reports import REPORTS
from settlement.reading.values.dates import minute_of
from settlement.tables.calendar import calendar_of
from settlement.tables.problems import plain_text
from settlement.tables.schema import FILE, ROW
from settlement.tariff.eras import NODAL, era_of
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.regions import SYSTEM_REGION
from settlement.tariff.rules import Rules

KEPT_MONTHS = 39
_BUSINESS_DAYS = 5
# A day that was fetched this lately may have been left half done.
_LATELY = timedelta(days=7)
# Of the days that 0.2.0 fetched, at a time unknown, only these are fetched again unasked.
_RECENT = timedelta(days=60)


def is_too_old(day: date, today: date) -> bool:
    """Whether OASIS has probably dropped the day."""
    months = (today.year - day.year) * 12 + today.month - day.month
    return (months, today.day) > (KEPT_MONTHS, day.day)


def are_prices_final(market: MarketFiles, day: date, today: date) -> bool:
    """Whether the day's fifth Business Day is over, and none of its prices was fetched before then."""
    if era_of(day) is not NODAL:
        return True
    final = _final_from(calendar_of(market.reference), day)
    if day_start(today) < final:
        return False
    return is_too_old(day, today) or _outdated_hours(market, day, final, is_stated=False).is_empty()


def outdated_prices(
    market: MarketFiles, asked: Collection[date], stated: Collection[date], now: datetime
) -> pl.DataFrame:
    """The hours to fetch again, as MISSING: of the days `asked` for, and of any other that we have fetched.

    `stated` are the days that have a statement.
    """
    calendar, found = calendar_of(market.reference), [MISSING.to_frame()]
    for day, replies in _latest_replies(market.location.list(PRICE_FILES)).items():
        if is_too_old(day, now.date()):
            continue
        final = _final_from(calendar, day)
        due = final if final <= now else None
        known = [reply for reply in replies if reply.fetched > LONG_AGO or now.date() - day < _RECENT]
        # Names show most of what is due, and only for those days are the prices read.
        if day in asked or any(
            _is_outdated(reply, due, day in stated) or now - reply.fetched < _LATELY for reply in known
        ):
            found.append(_outdated_hours(market, day, due, is_stated=day in stated))
    return pl.concat(found)


def corrections_of(market: MarketFiles, day: date) -> dict[tuple[str, int], str]:
    """Words for each price that changed between our first fetch and our last, by its file and row."""
    quotes = market.quotes(day)
    times = {file: at for file in quotes[FILE].unique() if (at := fetched_at(file))}
    if len(set(times.values())) < 2:
        return {}
    key, part = ["market", "node", "start"], pl.col("part")
    quotes = quotes.with_columns(_fetched=lookup(FILE, times)).drop_nulls(["_fetched", "value"])
    quotes = quotes.with_columns(_text=plain_text("value", quotes.schema["value"])).sort("_fetched")
    changes = quotes.group_by(*key, part, maintain_order=True).agg(
        pl.col(FILE, ROW).last(), _old=pl.first("_text"), _new=pl.last("_text")
    )
    # A day's input cites the row of an LMP for its components too.
    lmp_row = pl.col(ROW).filter(part == "lmp").first().over(key)
    changes = changes.with_columns(pl.when(part.is_in(LMP_PARTS)).then(lmp_row).otherwise(ROW).alias(ROW))
    words = pl.format("{} from {} to {}", part, "_old", "_new")
    changed = changes.filter(pl.col("_old") != pl.col("_new")).group_by(FILE, ROW).agg(words=words)
    fetched = {file: at.astimezone(PACIFIC).date() for file, at in times.items()}
    return {
        (file, row): f"the ISO corrected {', '.join(said)}, as fetched on {fetched[file]}"
        for file, row, said in changed.rows()
    }


def _final_from(calendar: PaymentsCalendar, day: date) -> datetime:
    """The end of the day's fifth Business Day. Prices keep the ISO's calendar under any rules."""
    last = calendar.under(Rules.CURRENT).business_days(day).after(day, _BUSINESS_DAYS)
    return day_start(last + timedelta(days=1))


def _is_outdated(reply: StoredReply, final: datetime | None, is_stated: bool) -> bool:
    """`final` is when the day's prices became final, if they have."""
    return (final is not None and reply.fetched < final) or (is_stated and not reply.after_statement)


def _latest_replies(keys: Iterable[str]) -> dict[date, list[StoredReply]]:
    """For each day that we have fetched, each report's latest reply."""
    latest: dict[date, dict[str, StoredReply]] = {}
    for reply in sorted(filter(None, map(stored_reply, keys)), key=lambda reply: reply.fetched):
        for day in days_between(reply.start, reply.end):
            latest.setdefault(day, {})[reply.report] = reply
    return {day: list(latest[day].values()) for day in sorted(latest)}


def _outdated_hours(
    market: MarketFiles, day: date, final: datetime | None, *, is_stated: bool
) -> pl.DataFrame:
    """The hours, as MISSING, whose latest reply is out of date."""
    quotes = market.quotes(day)
    replies = [
        (
            file,
            reply.report,
            REPORTS[reply.report].by_node,
            reply.fetched,
            _is_outdated(reply, final, is_stated),
        )
        for file in quotes[FILE].unique()
        if (reply := stored_reply(file))
    ]
    if not any(is_outdated for *_, is_outdated in replies):
        return MISSING.to_frame()
    files = pl.DataFrame(replies, [FILE, "report", "by_node", "fetched", "is_outdated"], orient="row")
    hours = quotes.cast({pl.Categorical: pl.String}).join(files, on=FILE)
    hours = hours.group_by(
        "report",
        location=pl.when("by_node").then("node").otherwise(pl.lit(SYSTEM_REGION)),
        hour=(pl.col("start") - minute_of(day_start(day))) // 60 + 1,
    ).agg(pl.col("is_outdated").sort_by("fetched").last())
    return hours.filter("is_outdated").with_columns(day=day, required=False)[MISSING.names()].cast(MISSING)
