"""The names under which `prices fetch` keeps OASIS's replies. They say what was asked for, and when.

The time is in the name because a copy or a sync changes a file's own.
"""

import hashlib
import re
from datetime import UTC, datetime
from typing import NamedTuple

from settlement.market.price_files.reports import REPORTS

_HOUR, _MOMENT = "%Y%m%dT%H", "%Y%m%dT%H%M%S%f"
_NAME = re.compile(
    r"(?:^|/)(?P<report>[A-Z_]+)_(?P<start>\d{8}T\d\d)_(?P<end>\d{8}T\d\d)"
    r"(?:_fetched_(?P<fetched>\d{8}T\d{12})Z)?(?P<stated>_stated)?_[0-9a-f]{12}\.zip(?:/|$)",
    re.ASCII,
)
# 0.2.0 put no time in a name.
LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)


class StoredReply(NamedTuple):
    """A reply of `report` from `start` up to `end`. All times are in UTC.

    `after_statement` is whether the market then had a statement for each of those days.
    """

    report: str
    start: datetime
    end: datetime
    fetched: datetime
    after_statement: bool

    def file_name(self, data: bytes) -> str:
        span = f"{self.start:{_HOUR}}_{self.end:{_HOUR}}"
        digest = hashlib.sha256(data).hexdigest()[:12]
        stated = "_stated" * self.after_statement
        return f"{self.report}_{span}_fetched_{self.fetched:{_MOMENT}}Z{stated}_{digest}.zip"


def stored_reply(file: str) -> StoredReply | None:
    """What the path of a reply, or of a member of one, says. None for a file that we did not fetch."""
    name = _NAME.search(file)
    if name is None or name["report"] not in REPORTS:
        return None
    try:
        start, end = (_in_utc(name[edge], _HOUR) for edge in ("start", "end"))
        fetched = _in_utc(name["fetched"], _MOMENT) if name["fetched"] else LONG_AGO
    except ValueError:
        return None
    return StoredReply(name["report"], start, end, fetched, bool(name["stated"]))


def fetched_at(file: str) -> datetime | None:
    """When we fetched a file. Of two replies that give one price, the later counts."""
    reply = stored_reply(file)
    return reply.fetched if reply else None


def _in_utc(text: str, form: str) -> datetime:
    return datetime.strptime(text, form).replace(tzinfo=UTC)
