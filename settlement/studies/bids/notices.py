"""Each bidder's own acknowledgements, as a notice (Appendix E, 4)."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.notice import Notice, NoticeTable, content_mark
from settlement.render.customer import Customer

_BID = (
    "bid",
    "received",
    "resource",
    "location",
    "service",
    "status",
    "self_provided",
    "hour",
    "mw",
    "price",
)


def acknowledgement_notices(
    acknowledgements: pl.DataFrame, day: date, auction: str, dated: date
) -> Iterator[Notice]:
    """Makes a notice for each party that bid. A change to its bids or their verdicts makes a new one."""
    for (party,), own in acknowledgements.drop_nulls("party").partition_by("party", as_dict=True).items():
        bids = [[_text(value) for value in row] for row in own.select(_BID).rows()]
        reasons = [[_text(value) for value in row] for row in own.select("bid", "status", "reason").rows()]
        counts = ", ".join(f"{count:,} {status}" for status, count in sorted(Counter(own["status"]).items()))
        columns = [{"mw": "MW", "self_provided": "Self"}.get(name, name.capitalize()) for name in _BID]
        yield Notice(
            NoticeKind.BID_ACKNOWLEDGEMENT,
            f"{day}-{auction}-{content_mark([bids, reasons])}",
            dated,
            Customer(party, party),
            title="Acknowledgement of bids",
            section="Appendix E, 4",
            summary=f"Your {auction} ancillary service bids for {day} were received: {counts}.",
            paragraphs=["A rejected bid may be corrected and submitted again."]
            * ("rejected" in own["status"]),
            tables=[
                NoticeTable("The bids as processed", columns, bids, texts=7),
                NoticeTable("Reasons", ("Bid", "Status", "Reason"), reasons, texts=3),
            ],
        )


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)
