"""Turns missing prices into as few queries as OASIS's limits allow."""

from collections import defaultdict
from datetime import datetime, timedelta

import polars as pl

from settlement.core.clock import day_start
from settlement.market.fetching.oasis_client import PriceQuery
from settlement.market.price_files.reports import LMPS, REPORTS

MOST_NODES = 10
# OASIS allows 31 days, but the month in which the clocks go back may be an hour longer.
LONGEST_RANGE = timedelta(days=30)
HOUR = timedelta(hours=1)


def plan_queries(missing: pl.DataFrame) -> list[PriceQuery]:
    """Asks, for each day, from its first missing hour to its last. Nodes that lack the same range share."""
    spans = missing.group_by("report", "location", "day").agg(first=pl.min("hour"), last=pl.max("hour"))
    ranges: dict[tuple[str, str], list[tuple[datetime, datetime]]] = defaultdict(list)
    for report, location, day, first, last in spans.sort("location", "day").rows():
        start, end = day_start(day) + (first - 1) * HOUR, day_start(day) + last * HOUR
        own = ranges[report, location]
        if own and own[-1][1] == start and end - own[-1][0] <= LONGEST_RANGE:
            start = own.pop()[0]
        own.append((start, end))
    sharing: dict[tuple[datetime, datetime, str], list[str]] = defaultdict(list)
    for (report, location), own in ranges.items():
        for start, end in own:
            sharing[start, end, report].append(location)
    queries = []
    for start, end, name in sorted(sharing, key=lambda key: (key[0], list(REPORTS).index(key[2]), key[1])):
        report, locations = REPORTS[name], sharing[start, end, name]
        for at in range(0, len(locations), MOST_NODES):
            nodes = tuple(locations[at : at + MOST_NODES]) if report.table == LMPS else ()
            queries.append(PriceQuery(report, start, end, nodes))
    return queries
