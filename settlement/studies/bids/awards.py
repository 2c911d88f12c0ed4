"""The merit order, in which equal bids share pro rata (Appendix E, 6)."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby

import polars as pl

from settlement.core.rounding import QUANTITY_PLACES, from_units, split, to_units
from settlement.studies.bids.submission import Submission
from settlement.studies.workpapers.workpaper import Row, Workpaper, plain
from settlement.tables import TABLES

_AWARDS = TABLES["as_awards"].empty().drop("interval", "_file", "_row").schema
_MW = _AWARDS["mw"]
_MERIT_ORDER = {
    "hour": pl.Int32(),
    "service": pl.Categorical(),
    "party": pl.String(),
    "bid": pl.String(),
    "resource": pl.Categorical(),
    "self_provided": pl.Boolean(),
    "price": pl.Decimal(38, 5),
    "offered": _MW,
    "all_at_this_price": _MW,
    "still_needed": _MW,
    "awarded": _MW,
}


def award(
    paper: Workpaper, submissions: Sequence[Submission], requirements: pl.DataFrame, auction: str
) -> pl.DataFrame:
    """Awards each requirement to the cheapest valid bids, as rows of `as_awards`."""
    offers: dict[tuple[int, str], list[Submission]] = defaultdict(list)
    for submission in submissions:
        if submission.status == "accepted" and submission.mw:
            offers[submission.bid["hour"], submission.bid["service"]].append(submission)
    rows: list[Row] = []
    for needed in requirements.sort("hour", "service").to_dicts():
        rows += _merit_order(paper, offers[needed["hour"], needed["service"]], needed)
    order = pl.DataFrame(rows, schema=_MERIT_ORDER)
    paper.begin("Awards")
    note = "Self-provision first, then by price; awarded = offered * min(1, still_needed / all_at_this_price)"
    paper.exhibit("Merit order", note, "Appendix E, 6 (R)", order)
    awarded, own = pl.col("awarded"), pl.col("self_provided")
    awards = (
        order.filter(awarded > 0)
        .group_by("resource", "hour", "service")
        .agg(mw=awarded.filter(~own).sum(), self_provided_mw=awarded.filter(own).sum())
    )
    return awards.with_columns(market=pl.lit(auction)).select(*_AWARDS).sort("hour", "service", "resource")


def _rank(offer: Submission) -> tuple[bool, Decimal]:
    return (False, Decimal(0)) if offer.bid["self_provided"] else (True, offer.bid["price"])


def _merit_order(paper: Workpaper, offers: Sequence[Submission], requirement: Row) -> list[Row]:
    needed = requirement["mw"]
    rows: list[Row] = []
    for _, group in groupby(sorted(offers, key=_rank), _rank):
        equal = {(offer.bid["party"], offer.bid["bid"]): offer for offer in group}
        offered = sum(offer.mw for offer in equal.values())
        taken = min(needed, offered)
        shares = split(to_units(taken, QUANTITY_PLACES), {key: offer.mw for key, offer in equal.items()})
        for key, offer in sorted(equal.items()):
            figures = {"offered": offer.mw, "all_at_this_price": offered, "still_needed": needed}
            rows.append({**offer.bid, **figures, "awarded": from_units(shares[key], QUANTITY_PLACES)})
        needed -= taken
    if needed:
        cause = f"{requirement['service']} is {plain(needed)} MW short in hour {requirement['hour']}"
        paper.warn("requirement_not_met", cause, requirement)
    return rows
