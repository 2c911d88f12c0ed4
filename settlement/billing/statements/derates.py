"""The notice of a derate (SABP E 2.3.3), which goes out with the day's first statements."""

from collections.abc import Iterator, Sequence

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.giving import give_notices
from settlement.billing.notices.notice import Notice, NoticeTable, content_mark
from settlement.billing.runs.archive import load_snapshot
from settlement.billing.runs.records import Run
from settlement.billing.runs.reference import customers_of, latest_rows
from settlement.core.errors import Problem
from settlement.storage.location import Location

_COLUMNS = ("Interface", "Hour", "Day-ahead MW", "Hour-ahead MW", "Derate, MW")


def notify_derates(environment: Environment, runs: Sequence[Run]) -> Sequence[Problem]:
    """Tells every party of the derates in published runs. A later stage repeats none that is unchanged."""
    notices = [notice for run in runs for notice in _notices(environment.store, run)]
    return give_notices(environment, notices).warnings


def _notices(store: Location, run: Run) -> Iterator[Notice]:
    if run.period.is_month or run.parameter("scope") != "market" or not run.publication:
        return
    if not (rows := _derates(load_snapshot(store, run, ["interfaces"]).table("interfaces"))):
        return
    interfaces = ", ".join(dict.fromkeys(row[0] for row in rows))
    for customer in customers_of(store, [run], sorted(latest_rows(store, run, "parties", "party"))).values():
        yield Notice(
            NoticeKind.DERATE,
            f"{run.period}-{content_mark(rows)}",
            run.publication.date,
            customer,
            title="Notice of a derate",
            section="SABP E 2.3.3",
            summary=f"On {run.period}, capacity on {interfaces} was reduced after the day-ahead market.",
            paragraphs=[
                "Those who hold the interface return their day-ahead credit for the capacity that was lost. "
                "Those who scheduled in the direction of congestion bear the rest of the cost."
            ],
            tables=[NoticeTable("Loading outside Existing Rights", _COLUMNS, rows)],
        )


def _derates(interfaces: pl.DataFrame) -> list[list[str]]:
    """The hours that are marked as derated and lost loading, which are those that the charges settle."""
    ahead = interfaces.filter(market="DA").select("interface", "hour", before="loading_mw")
    found = interfaces.filter("derated", market="HA").join(ahead, on=["interface", "hour"], validate="1:1")
    return [
        [interface, str(hour), *(f"{mw.normalize():,f}" for mw in (before, after, before - after))]
        for interface, hour, before, after in sorted(
            found.select("interface", "hour", "before", "loading_mw").rows()
        )
        if after < before
    ]
