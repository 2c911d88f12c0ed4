"""`prices fetch`: downloads the prices that a market lacks, or that may have changed, into `price_files/`.

Each reply is stored as soon as it has come, and what is wanted is worked out from the files, so a fetch that
was interrupted goes on where it stopped.
"""

from collections import Counter, deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import polars as pl

from settlement.core import clock
from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.core.words import counted
from settlement.market.fetching.corrections import KEPT_MONTHS, is_too_old, outdated_prices
from settlement.market.fetching.missing import missing_prices
from settlement.market.fetching.oasis_client import OasisClient, OasisReply, QueryFailedError
from settlement.market.fetching.queries import HOUR, PriceQuery, plan_queries
from settlement.market.fetching.replies import StoredReply
from settlement.market.files import PRICE_FILES
from settlement.market.folder import MarketFiles
from settlement.market.price_files.quotes import quotes_of
from settlement.market.price_files.reports import PRC_INTVL_AS
from settlement.market.source import STORED
from settlement.market.statements.iso_statements import statement_days
from settlement.reading.values.dates import minute_of
from settlement.storage.location import Location
from settlement.tariff.eras import NODAL, era_of

_FILES = pl.Schema({"file": pl.String(), "report": pl.String(), "prices": pl.Int64()})
_NO_DATA = "1000"
# After so many failures in a row, each within one day, a report is not asked for again in this fetch.
_MOST_FAILURES = 3


@dataclass(frozen=True)
class FetchedPrices:
    """What a fetch did.

    `files` lists the replies that were stored, and `missing` is what the days still lack.
    """

    files: pl.DataFrame
    missing: pl.DataFrame
    warnings: list[Problem]

    @property
    def is_whole(self) -> bool:
        """Whether every price is there that the days cannot settle without."""
        return not self.missing["required"].any()


def fetch_prices(
    market_url: str, period: Period, progress: Progress = quietly, client: OasisClient | None = None
) -> FetchedPrices:
    """Fetches what the period lacks, and again any day that the ISO may have corrected since we fetched it.

    Raises UnavailableError if OASIS cannot be reached, or if its failures leave a day without a price.
    """
    if market_url.startswith(STORED):
        raise SettlementError("a run's kept input never changes: give the market's folder or s3:// prefix")
    if era_of(period.last) is not NODAL:
        raise SettlementError(f"{period} is before the nodal market, so OASIS has no LMPs for it")
    market = MarketFiles(market_url)
    missing, stated = _missing(market, period.days), set(statement_days(market))
    wanted = pl.concat([missing, outdated_prices(market, period.days, stated, clock.now())])
    fetch = _Fetch(market.location, stated, client or OasisClient.from_variables(), progress)
    # A reply's name says whether its days had a statement, so no query has days of both kinds.
    is_stated = pl.col("day").is_in(sorted(stated))
    fetch.ask_all([*plan_queries(wanted.filter(~is_stated)), *plan_queries(wanted.filter(is_stated))])
    if missing.height:
        missing = _missing(MarketFiles(market_url), period.days)
    if by_hour := _hour_by_hour(missing, fetch.answered_hours):
        fetch.ask_all(by_hour, stop_if_refused=True)
        missing = _missing(MarketFiles(market_url), period.days)
    files = pl.DataFrame(fetch.files, _FILES, orient="row")
    fetched = FetchedPrices(files, missing, [*fetch.warnings, *_still_missing(missing), *_too_old(missing)])
    if fetch.failures and not fetched.is_whole:
        raise UnavailableError(fetch.with_advice("\n".join(fetch.failures)))
    return fetched


def _missing(market: MarketFiles, days: Sequence[date]) -> pl.DataFrame:
    return pl.concat(missing_prices(market, day, contracts=True) for day in days)


class _Fetch:
    """`answered_hours` are those of PRC_INTVL_AS that need no query of their own, by their first minute."""

    def __init__(
        self, location: Location, stated: Collection[date], client: OasisClient, progress: Progress
    ) -> None:
        self._location, self._stated, self._client, self._progress = location, stated, client, progress
        self.files: list[tuple[str, str, int]] = []
        self.warnings: list[Problem] = []
        self.failures: list[str] = []
        self.answered_hours: set[int] = set()
        self._failures_in_a_row: Counter[str] = Counter()

    def ask_all(self, queries: Sequence[PriceQuery], *, stop_if_refused: bool = False) -> None:
        """Goes on past a query that fails. One of several days is asked again in halves."""
        waiting, done = deque(queries), 0
        while waiting:
            query = waiting.popleft()
            self._progress(f"Fetching {query.report.name}", done, done + len(waiting) + 1)
            done += 1
            reply = self._ask(query)
            if stop_if_refused and (reply is None or set(reply.errors) - {_NO_DATA}):
                return
            if rest := self._keep(query, reply):
                waiting.extendleft(reversed(rest.halves()))

    def with_advice(self, failure: str) -> str:
        return f"{failure}\n{counted(len(self.files), 'file')} came all the same: fetch again for the rest"

    def _ask(self, query: PriceQuery) -> OasisReply | None:
        name = query.report.name
        if self._failures_in_a_row[name] >= _MOST_FAILURES:
            return None
        try:
            reply = self._client.ask(query)
        except QueryFailedError as error:
            if not _may_halve(query):
                self._failures_in_a_row[name] += 1
                self.failures.append(f"{query}: {error}")
                self.warnings.append(Problem("prices_not_fetched", self.failures[-1]))
            return None
        except UnavailableError as error:
            raise UnavailableError(self.with_advice(str(error))) from None
        self._failures_in_a_row[name] = 0
        return reply

    def _keep(self, query: PriceQuery, reply: OasisReply | None) -> PriceQuery | None:
        """Stores a reply with prices that were asked for. Gives the part of a long query that it lacks."""
        quotes = _prices_asked_for(query, reply)
        if query.report is PRC_INTVL_AS:
            self._note_hours(query, reply, quotes)
        if reply and quotes.height:
            after_statement = all(day in self._stated for day in query.days)
            fetched = clock.now().astimezone(UTC)
            name = StoredReply(query.report.name, query.start, query.end, fetched, after_statement)
            key = PRICE_FILES + name.file_name(reply.data)
            self._location.create(key, reply.data)
            self.files.append((key, query.report.name, quotes.height))
        elif reply and not _may_halve(query):
            causes = [*reply.errors.values(), *(found for one in reply.downloads for found in one.warnings)]
            cause = causes[0].cause if causes else "the reply holds none of these prices"
            self.warnings.append(Problem("prices_not_fetched", f"{query}: {cause}"))
        return _lacking_part(query, quotes) if _may_halve(query) else None

    def _note_hours(self, query: PriceQuery, reply: OasisReply | None, quotes: pl.DataFrame) -> None:
        is_conclusive = reply is None or _NO_DATA in reply.errors or not (quotes.height or reply.errors)
        if (is_conclusive and not _may_halve(query)) or query.end - query.start == HOUR:
            self.answered_hours.update(range(minute_of(query.start), minute_of(query.end), 60))
        self.answered_hours.update(quotes["start"] // 60 * 60)


def _may_halve(query: PriceQuery) -> bool:
    """Whether a shorter query might do better. None would for days that are too old, or yet to come."""
    days, today = query.days, clock.today()
    return len(days) > 1 and not is_too_old(days[-1], today) and (days[0] - today).days <= 1


def _prices_asked_for(query: PriceQuery, reply: OasisReply | None) -> pl.DataFrame:
    """The reply's quotes of the report, range and nodes that were asked for. One with an error has none."""
    quotes = quotes_of(reply.downloads if reply and not reply.errors else ()).drop_nulls("value")
    quotes = quotes.filter(
        pl.col("start").is_between(minute_of(query.start), minute_of(query.end), "left"),
        pl.col("market") == query.report.market,
        pl.col("part").is_in(query.report.parts),
    )
    return quotes.filter(pl.col("node").is_in(query.nodes)) if query.nodes else quotes


def _lacking_part(query: PriceQuery, quotes: pl.DataFrame) -> PriceQuery | None:
    """From the first hour that the reply lacks to the last. A node that it lacks altogether is unknown."""
    nodes = quotes.group_by(hour=pl.col("start") // 60).agg(pl.col("node").n_unique())
    given = set(nodes.filter(pl.col("node") >= (quotes["node"].n_unique() if query.nodes else 1))["hour"])
    lacking = sorted(set(range(minute_of(query.start) // 60, minute_of(query.end) // 60)) - given)
    if not lacking:
        return None
    start, end = (datetime.fromtimestamp(hour * 3600, UTC) for hour in (lacking[0], lacking[-1] + 1))
    return replace(query, start=start, end=end)


def _hour_by_hour(missing: pl.DataFrame, answered: set[int]) -> list[PriceQuery]:
    """A query for each hour that PRC_INTVL_AS left out. Open clients differ on whether it gives several."""
    hours = missing.filter(report=PRC_INTVL_AS.name).select("day", "hour").rows()
    starts = (clock.day_start(day) + (hour - 1) * HOUR for day, hour in hours)
    return [PriceQuery(PRC_INTVL_AS, at, at + HOUR) for at in starts if minute_of(at) not in answered]


def _still_missing(missing: pl.DataFrame) -> list[Problem]:
    places = missing.group_by("required", "report", "location").agg(
        hours=pl.len(), first=pl.min("day"), last=pl.max("day")
    )
    return [
        Problem(
            "price_still_missing" if required else "optional_price_missing",
            f"{report} at {location} lacks {counted(hours, 'hour')} of {_span(first, last)}",
        )
        for required, report, location, hours, first, last in places.sort(pl.all()).rows()
    ]


def _too_old(missing: pl.DataFrame) -> list[Problem]:
    days = [day for day in missing["day"].unique().sort() if is_too_old(day, clock.today())]
    if not days:
        return []
    cause = (
        f"{_span(days[0], days[-1])} is older than the {KEPT_MONTHS} months or so that OASIS keeps:"
        " put its prices in price_files/ from another source"
    )
    return [Problem("older_than_oasis_keeps", cause)]


def _span(first: date, last: date) -> str:
    return f"{first} to {last}" if last > first else str(first)
