"""Asks OASIS for one report. Nothing else in the project reaches the network for prices."""

import http.client
import os
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlencode, urlsplit

from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.core.version import VERSION
from settlement.market.price_files.downloads import read_downloads
from settlement.market.price_files.quotes import Download
from settlement.market.price_files.reports import LMPS, PriceReport
from settlement.reading import limits
from settlement.reading.formats.archive import is_archive

URL_VARIABLE, PAUSE_VARIABLE = "SETTLEMENT_OASIS_URL", "SETTLEMENT_OASIS_PAUSE"
_LIVE_URL = "https://oasis.caiso.com"
_PAUSE_SECONDS = 5
_LONGEST_PAUSE_SECONDS = 300
_TIMEOUT_SECONDS = 120
_TRIES = 4
_CSV = 6
# OASIS's codes for its own troubles: a timeout, memory, files, its system, and a report still being made.
_PASSING_CODES = {"1003", "1008", "1009", "1010", "1012", "1013", "1015"}
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}


@dataclass(frozen=True)
class PriceQuery:
    """From `start` up to `end`, both in UTC. A query of ancillary prices takes all regions, not nodes."""

    report: PriceReport
    start: datetime
    end: datetime
    nodes: tuple[str, ...] = ()

    @property
    def parameters(self) -> dict[str, str | int]:
        places = (
            {"node": ",".join(self.nodes)}
            if self.report.table == LMPS
            else {"anc_type": "ALL", "anc_region": "ALL"}
        )
        return {
            "queryname": self.report.name,
            "version": self.report.version,
            "market_run_id": self.report.run,
            "startdatetime": f"{self.start:%Y%m%dT%H:%M}-0000",
            "enddatetime": f"{self.end:%Y%m%dT%H:%M}-0000",
            **places,
            "resultformat": _CSV,
        }

    def __str__(self) -> str:
        nodes = f" at {', '.join(self.nodes)}" if self.nodes else ""
        return f"{self.report.name} from {self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M} GMT{nodes}"


@dataclass(frozen=True)
class OasisReply:
    """`data` is as it came, and `downloads` is what the price readers make of it."""

    data: bytes
    downloads: list[Download]

    @property
    def errors(self) -> dict[str, Problem]:
        """OASIS's own errors, by their codes."""
        return {code: error for download in self.downloads for code, error in download.replies.items()}


class _PassingError(Exception):
    """A failure that another try may not meet. `wait` is the pause that the server asked for, in seconds."""

    def __init__(self, cause: str, wait: int = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Only the server that the user named is asked."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class OasisClient:
    def __init__(self, url: str, pause_seconds: float, sleep: Callable[[float], None] = time.sleep) -> None:
        self._url, self._server = _endpoint(url)
        self._pause_seconds, self._sleep = pause_seconds, sleep
        self._has_asked = False
        local = urlsplit(self._url).hostname in ("localhost", "127.0.0.1", "::1")
        proxies = urllib.request.ProxyHandler({} if local else None)
        self._opener = urllib.request.build_opener(proxies, _NoRedirects)

    @classmethod
    def from_variables(cls) -> "OasisClient":
        pause = os.environ.get(PAUSE_VARIABLE) or str(_PAUSE_SECONDS)
        if not pause.replace(".", "", 1).isdecimal() or float(pause) > _LONGEST_PAUSE_SECONDS:
            raise SettlementError(
                f"{PAUSE_VARIABLE} is {pause!r}: give seconds, from 0 to {_LONGEST_PAUSE_SECONDS}"
            )
        return cls(os.environ.get(URL_VARIABLE, _LIVE_URL), float(pause))

    def ask(self, query: PriceQuery) -> OasisReply:
        """Pauses before every request but the first, and twice as long after each failure.

        Raises UnavailableError if every try fails, and SettlementError if the server refuses for good.
        """
        wait = 0
        for attempt in range(_TRIES):
            if self._has_asked:
                self._sleep(min(max(wait, self._pause_seconds * 2**attempt), _LONGEST_PAUSE_SECONDS))
            self._has_asked = True
            try:
                return _read_reply(self._get(query), query)
            except _PassingError as error:
                cause, wait = str(error), error.wait
        raise UnavailableError(f"OASIS at {self._server} failed {_TRIES} times for {query}: {cause}")

    def _get(self, query: PriceQuery) -> bytes:
        url = f"{self._url}?{urlencode(query.parameters, safe=':,')}"
        request = urllib.request.Request(url, headers={"User-Agent": f"settlement/{VERSION}"})
        try:
            with self._opener.open(request, timeout=_TIMEOUT_SECONDS) as response:
                data: bytes = response.read(limits.FILE_BYTES + 1)
                if len(data) > limits.FILE_BYTES:
                    raise SettlementError(f"the reply to {query} is over {limits.FILE_BYTES:,} bytes")
                if response.length:
                    raise _PassingError("the reply was cut short")
                return data
        except urllib.error.HTTPError as error:
            error.close()
            status, wait = f"HTTP status {error.code}", error.headers.get("Retry-After", "")
            if error.code in _PASSING_STATUSES:
                raise _PassingError(status, int(wait[:9]) if wait.isdecimal() else 0) from None
            moved = f", and points to {place}" if (place := error.headers.get("Location")) else ""
            raise SettlementError(
                f"OASIS at {self._server} refused {query} with {status}{moved}: check {URL_VARIABLE}"
            ) from None
        except (OSError, http.client.HTTPException) as error:
            raise _PassingError(str(getattr(error, "reason", error)) or "the reply broke off") from None


def _endpoint(url: str) -> tuple[str, str]:
    """The address of SingleZip, from that of the server or any start of it; and the server's name."""
    try:
        parts = urlsplit(url.strip())
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or parts.query or parts.fragment or parts.username or not url.isascii():
        raise SettlementError(f"{URL_VARIABLE} must be the address of a server, such as {_LIVE_URL}")
    path = parts.path.rstrip("/").removesuffix("/SingleZip").removesuffix("/oasisapi")
    return f"{parts.scheme}://{parts.netloc}{path}/oasisapi/SingleZip", parts.netloc


def _read_reply(data: bytes, query: PriceQuery) -> OasisReply:
    reply = OasisReply(data, read_downloads(data, f"{query.report.name}.zip"))
    if passing := [error for code, error in reply.errors.items() if code in _PASSING_CODES]:
        raise _PassingError(passing[0].cause)
    if not reply.errors and not is_archive(data):
        # A busy server answers with a web page, and the status of success.
        raise _PassingError("the reply is not a zip archive")
    if damage := [error for download in reply.downloads for error in download.errors]:
        raise _PassingError(f"the reply cannot be read: {damage[0]}")
    return reply
