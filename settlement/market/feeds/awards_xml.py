"""A `MarketAwards` reply of the ISO's results system (CMRI), as the cells of an awards file."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.reading import limits
from settlement.reading.formats.cells import Cells, Header
from settlement.reading.formats.xml import XmlReader
from settlement.tables.problems import past_limit, unreadable
from settlement.tables.schema import ROW

# Each column, and the element that gives it.
_ELEMENTS = {
    "resource": "resource",
    "market": "marketType",
    "product": "product",
    "interval_start": "intervalStartTime",
    "interval_end": "intervalEndTime",
    "mw": "MW",
    "self_provided_mw": "MW",
}
_REAL_TIME = {"RTUC": "FMM", "RTPD": "FMM", "RTD": "RT"}
_BOUGHT_IN_RUC = ("RCU", "RCD")
_NO_DATA = "FMWK0008"
_CLEARED, _MARKET, _SELF = "CLEARED", "MARKET", "SELF"


class _Award(NamedTuple):
    resource: str | None
    market: str
    product: str
    start: str | None
    end: str | None


class _Megawatts(NamedTuple):
    text: str | None
    line: int
    number: int


def read_awards_xml(data: bytes, file: str) -> Cells:
    """Reads a reply as the cells of an awards file.

    A row is cited by its line, or, where a line holds several, by its number among the intervals.
    """
    reply = _Reply(file)
    reply.read(data)
    warnings = list(reply.skipped.values())
    if not reply.is_awards:
        warnings.append(_no_data(reply.event, file))
    rows = [row for award, parts in reply.awards.items() for row in _rows(award, parts, reply)]
    frame = pl.DataFrame(
        rows, {**dict.fromkeys(_ELEMENTS, pl.String), "line": pl.Int32, "number": pl.Int32}, orient="row"
    )
    frame = frame.with_columns(pl.col("number" if frame["line"].is_duplicated().any() else "line").alias(ROW))
    header = Header(None, list(_ELEMENTS.values()), {name: at for at, name in enumerate(_ELEMENTS)})
    return Cells(header, frame.select(ROW, *_ELEMENTS).sort(ROW), problems=warnings)


def _no_data(event: Mapping[str, str], file: str) -> Problem:
    """The note for a reply that says that there are no awards. Raises InputError for any other."""
    if "result" not in event:
        raise unreadable(file, "it is XML, but no MarketAwards reply")
    said = f"{event['result'][:20]}, {event.get('description', '')[:200]!r}"
    if event["result"] != _NO_DATA:
        raise unreadable(file, f"it holds no awards, but the ISO's error {said}: ask for them again")
    return Problem("no_data_reply", f"it holds no awards: the ISO replied {said}", file)


class _Reply(XmlReader):
    def __init__(self, file: str) -> None:
        super().__init__(file)
        self.is_awards, self.count = False, 0
        self.record: dict[str, str] = {}
        self.interval: dict[str, str] = {}
        self.intervals: list[tuple[dict[str, str], int]] = []
        self.line_of_mw = 0
        # For each award, its megawatts by schedule type.
        self.awards: dict[_Award, dict[str, list[_Megawatts]]] = defaultdict(lambda: defaultdict(list))
        self.skipped: dict[str, Problem] = {}
        # What the ISO says in place of awards.
        self.event: dict[str, str] = {}

    def closed(self, name: str, text: str) -> None:
        parent = self.path[-1] if self.path else ""
        if parent == "TradeIntervalData":
            self.interval[name] = text.strip()
            if name == "MW":
                self.line_of_mw = self.line
        elif name == "TradeIntervalData":
            self.intervals.append((self.interval, self.line_of_mw or self.line))
            self.interval, self.line_of_mw = {}, 0
            if self.count + len(self.intervals) > limits.XML_AWARDS:
                raise past_limit(self.file, "intervals", limits.XML_AWARDS)
        elif parent == "MarketResultRecord":
            self.record[name] = text.strip()
        elif name == "MarketResultRecord":
            self._take(defaultdict(str, self.record))
            self.count += len(self.intervals)
            self.record, self.intervals = {}, []
        elif parent == "Event":
            self.event.setdefault(name, text.strip())
        elif name == "MarketAwards":
            self.is_awards = True

    def _take(self, record: dict[str, str]) -> None:
        kind, run, part = (
            record[name].upper()[:20] for name in ("marketType", "executionType", "scheduleType")
        )
        is_settled = run != "RUC" or record["product"].upper() in _BOUGHT_IN_RUC
        market = _REAL_TIME.get(run) if kind == "RTM" else "DA" if kind == "DAM" and is_settled else None
        if market is None:
            self.skip(f"records of the marketType {kind!r} with the executionType {run!r}", self.line)
        elif part not in (_CLEARED, _MARKET, _SELF):
            self.skip(f"records of the scheduleType {part!r}", self.line)
        elif record["bindingFlag"].upper() == "N":
            self.skip("records that are not binding", self.line)
        else:
            for number, (given, line) in enumerate(self.intervals, self.count + 1):
                times = given.get("intervalStartTime"), given.get("intervalEndTime")
                award = _Award(record["resource"] or None, market, record["product"].upper(), *times)
                self.awards[award][part].append(_Megawatts(given.get("MW") or None, line, number))

    def skip(self, what: str, line: int) -> None:
        self.skipped.setdefault(what, Problem("row_not_used", f"{what} are skipped", self.file, line))


def _rows(award: _Award, parts: dict[str, list[_Megawatts]], reply: _Reply) -> list[tuple[object, ...]]:
    """One row, or several where the reply repeats a record, so that repeats are compared as files are."""
    cleared, bid, own = (parts.get(part, []) for part in (_CLEARED, _MARKET, _SELF))
    if award.product == "EN":
        if not cleared:
            cause, line = "energy intervals that have no CLEARED record are not read", (bid or own)[0].line
            lost = Problem("award_not_cleared", cause, reply.file, line, effect=Effect.DROPPED)
            reply.skipped.setdefault(cause, lost)
        return [(*award, mw.text, None, mw.line, mw.number) for mw in cleared]
    rows: list[tuple[object, ...]] = []
    for at in range(max(len(cleared or bid), len(own))):
        whole, part = (given[min(at, len(given) - 1)] if given else None for given in (cleared or bid, own))
        sold, provided = whole.text if whole else "0", part.text if part else None
        with suppress(ArithmeticError):
            if cleared and sold and provided:
                sold = f"{Decimal(sold) - Decimal(provided):g}"
            if provided and (not Decimal(provided) or award.market != "DA"):
                if Decimal(provided) and award.market == "FMM":
                    reply.skip("self-provided megawatts after the day-ahead market", own[0].line)
                provided = None
        cited = whole or own[at]
        rows.append((*award, sold, provided, cited.line, cited.number))
    return rows
