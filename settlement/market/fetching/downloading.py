"""`prices fetch`: downloads the prices that a market lacks into its `price_files/`.

Each reply is stored as soon as it has come, and what is missing is worked out from the files, so a fetch that
was interrupted goes on where it stopped.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from settlement.core.clock import day_start
from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.core.words import counted
from settlement.market.fetching.missing import missing_prices
from settlement.market.fetching.oasis_client import OasisClient, OasisReply, PriceQuery
from settlement.market.fetching.queries import HOUR, plan_queries
from settlement.market.files import PRICE_FILES
from settlement.market.folder import MarketFiles
from settlement.market.price_files.quotes import LMP_PARTS, quotes_of
from settlement.market.price_files.reports import LMPS, PRC_INTVL_AS
from settlement.market.source import STORED
from settlement.reading.values.dates import minute_of
from settlement.tariff.eras import NODAL, era_of

_FILES = pl.Schema({"file": pl.String(), "report": pl.String(), "prices": pl.Int64()})
_NO_DATA = "1000"


@dataclass(frozen=True)
class FetchedPrices:
    """`files` lists the replies that were stored, and `missing` is what the days still lack."""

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
    """Fetches for each day of the period. Raises UnavailableError if OASIS keeps failing."""
    if market_url.startswith(STORED):
        raise SettlementError("a run's kept input never changes: give the market's folder or s3:// prefix")
    if era_of(period.last) is not NODAL:
        raise SettlementError(f"{period} is before the nodal market, so OASIS has no LMPs for it")
    fetch = _Fetch(MarketFiles(market_url), client or OasisClient.from_variables(), progress)
    missing = _missing(fetch.market, period.days)
    fetch.ask_all(plan_queries(missing))
    if fetch.files:
        missing = _missing(MarketFiles(market_url), period.days)
    if by_hour := _hour_by_hour(missing, fetch.answered_hours):
        fetch.ask_all(by_hour, stop_if_refused=True)
        missing = _missing(MarketFiles(market_url), period.days)
    files = pl.DataFrame(fetch.files, _FILES, orient="row")
    return FetchedPrices(files, missing, [*fetch.warnings, *_still_missing(missing)])


def _missing(market: MarketFiles, days: Sequence[date]) -> pl.DataFrame:
    return pl.concat(missing_prices(market, day) for day in days)


class _Fetch:
    """`answered_hours` are those of PRC_INTVL_AS that OASIS has answered for, by their first minute."""

    def __init__(self, market: MarketFiles, client: OasisClient, progress: Progress) -> None:
        self.market, self._client, self._progress = market, client, progress
        self.files: list[tuple[str, str, int]] = []
        self.warnings: list[Problem] = []
        self.answered_hours: set[int] = set()

    def ask_all(self, queries: Sequence[PriceQuery], *, stop_if_refused: bool = False) -> None:
        for done, query in enumerate(queries):
            self._progress(f"Fetching {query.report.name}", done, len(queries))
            try:
                reply = self._client.ask(query)
            except UnavailableError as error:
                kept = f"{counted(len(self.files), 'file')} came before that: fetch again for the rest"
                raise UnavailableError(f"{error}. {kept}") from None
            self._keep(query, reply)
            if stop_if_refused and set(reply.errors) - {_NO_DATA}:
                return

    def _keep(self, query: PriceQuery, reply: OasisReply) -> None:
        """Stores the reply if it holds prices that were asked for, and no error."""
        errors = reply.errors
        starts = _starts_of_prices(query, reply)
        prices = 0 if errors else len(starts)
        if query.report is PRC_INTVL_AS:
            is_conclusive = _NO_DATA in errors or query.end - query.start == HOUR or not (prices or errors)
            asked = range(minute_of(query.start), minute_of(query.end), 60)
            self.answered_hours.update(asked if is_conclusive else starts // 60 * 60)
        if not prices:
            causes = [*errors.values(), *(warning for one in reply.downloads for warning in one.warnings)]
            cause = causes[0].cause if causes else "the reply holds none of these prices"
            self.warnings.append(Problem("prices_not_fetched", f"{query}: {cause}"))
            return
        digest = hashlib.sha256(reply.data).hexdigest()[:12]
        key = f"{PRICE_FILES}{query.report.name}_{query.start:%Y%m%dT%H}_{query.end:%Y%m%dT%H}_{digest}.zip"
        if self.market.location.create(key, reply.data):
            self.files.append((key, query.report.name, prices))


def _starts_of_prices(query: PriceQuery, reply: OasisReply) -> pl.Series:
    """The start of each of the reply's prices that is of the report, range and nodes that were asked for."""
    asked = pl.col("part").is_in(LMP_PARTS).not_()
    if query.report.table == LMPS:
        asked = (pl.col("part") == "lmp") & pl.col("node").is_in(query.nodes)
    in_range = pl.col("start").is_between(minute_of(query.start), minute_of(query.end), "left")
    quotes = quotes_of(reply.downloads).drop_nulls("value")
    return quotes.filter(asked, in_range, pl.col("market") == query.report.market)["start"]


def _hour_by_hour(missing: pl.DataFrame, answered: set[int]) -> list[PriceQuery]:
    """A query for each hour that PRC_INTVL_AS left out. Open clients differ on whether it gives several."""
    hours = missing.filter(report=PRC_INTVL_AS.name).select("day", "hour").rows()
    starts = (day_start(day) + (hour - 1) * HOUR for day, hour in hours)
    return [PriceQuery(PRC_INTVL_AS, at, at + HOUR) for at in starts if minute_of(at) not in answered]


def _still_missing(missing: pl.DataFrame) -> list[Problem]:
    places = missing.group_by("required", "report", "location").agg(
        hours=pl.len(), first=pl.min("day"), last=pl.max("day")
    )
    return [
        Problem(
            "missing_price" if required else "missing_price_that_the_day_can_settle_without",
            f"{report} at {location} lacks {counted(hours, 'hour')} of {first}"
            + (f" to {last}" if last > first else ""),
        )
        for required, report, location, hours, first, last in places.sort(pl.all()).rows()
    ]
