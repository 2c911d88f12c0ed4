"""Queries for prices: as few as OASIS's limits allow, and shorter ones where it fails."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import polars as pl

from settlement.core.clock import PACIFIC, day_start
from settlement.market.price_files.reports import REPORTS, PriceReport

MOST_NODES = 10
HOUR = timedelta(hours=1)
_CSV = 6


@dataclass(frozen=True)
class PriceQuery:
    """From `start` up to `end`, both in UTC. It has `nodes` only if its report is asked for by node."""

    report: PriceReport
    start: datetime
    end: datetime
    nodes: tuple[str, ...] = ()

    @property
    def days(self) -> list[date]:
        return days_between(self.start, self.end)

    @property
    def parameters(self) -> dict[str, str | int]:
        report = self.report
        shared: dict[str, str | int] = {
            "version": report.version,
            "startdatetime": f"{self.start:%Y%m%dT%H:%M}-0000",
            "enddatetime": f"{self.end:%Y%m%dT%H:%M}-0000",
            "resultformat": _CSV,
        }
        if report.is_group:
            return {"groupid": report.name, **shared}
        places = (
            {"node": ",".join(self.nodes)} if report.by_node else {"anc_type": "ALL", "anc_region": "ALL"}
        )
        return {"queryname": report.name, "market_run_id": report.run, **places, **shared}

    def halves(self) -> list["PriceQuery"]:
        """Cut at a midnight. A query within one day stays whole."""
        days = self.days
        if len(days) == 1:
            return [self]
        middle = day_start(days[len(days) // 2])
        return [replace(self, end=middle), replace(self, start=middle)]

    def __str__(self) -> str:
        nodes = f" at {', '.join(self.nodes)}" if self.nodes else ""
        return f"{self.report.name} from {self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M} GMT{nodes}"


def days_between(start: datetime, end: datetime) -> list[date]:
    """The trading days of the hours from `start` up to `end`."""
    first, last = (moment.astimezone(PACIFIC).date() for moment in (start, end - HOUR))
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


def plan_queries(wanted: pl.DataFrame) -> list[PriceQuery]:
    """Asks, for each day, from its first wanted hour to its last. Nodes that want the same range share."""
    spans = wanted.group_by("report", "location", "day").agg(first=pl.min("hour"), last=pl.max("hour"))
    ranges: dict[tuple[str, str], list[tuple[datetime, datetime]]] = defaultdict(list)
    for name, location, day, first, last in spans.sort("location", "day").rows():
        report = REPORTS[name]
        start, end = day_start(day) + (first - 1) * HOUR, day_start(day) + last * HOUR
        if report.is_group:
            start, end, location = day_start(day), day_start(day + timedelta(days=1)), ""
        own = ranges[name, location]
        if own and own[-1][1] == start and len(days_between(own[-1][0], end)) <= report.most_days:
            start = own.pop()[0]
        own.append((start, end))
    sharing: dict[tuple[datetime, datetime, str], list[str]] = defaultdict(list)
    for (name, location), own in ranges.items():
        for start, end in dict.fromkeys(own):
            sharing[start, end, name].append(location)
    queries = []
    for start, end, name in sorted(sharing, key=lambda key: (key[0], list(REPORTS).index(key[2]), key[1])):
        report, locations = REPORTS[name], sharing[start, end, name]
        for at in range(0, len(locations), MOST_NODES):
            nodes = tuple(locations[at : at + MOST_NODES]) if report.by_node else ()
            queries.append(PriceQuery(report, start, end, nodes))
    return queries
