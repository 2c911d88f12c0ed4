"""Asks OASIS for one report. Nothing else in the project reaches the network for prices."""

import ssl
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt

from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.core.variables import OASIS_PAUSE, OASIS_URL
from settlement.core.version import VERSION
from settlement.market.fetching.queries import PriceQuery
from settlement.market.price_files.downloads import read_downloads
from settlement.market.price_files.quotes import Download
from settlement.reading import limits
from settlement.reading.formats.archive import is_archive

_TIMEOUT_SECONDS = 120
_TRIES = 4
# OASIS's codes for its own troubles: a timeout, memory, files, its system, and a report still being made.
_PASSING_CODES = {"1003", "1008", "1009", "1010", "1012", "1013", "1015"}
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
# Users report these as throttling. From a server that has never answered, they mean a wrong address.
_THROTTLING_STATUSES = {403, 404}


@dataclass(frozen=True)
class OasisReply:
    """One reply. `data` is as it came, and `downloads` is what the price readers make of it."""

    data: bytes
    downloads: list[Download]

    @property
    def errors(self) -> dict[str, Problem]:
        """OASIS's own errors, by their codes."""
        return {code: error for download in self.downloads for code, error in download.replies.items()}


class QueryFailedError(Exception):
    """One query got no usable reply. Another, or a shorter one, may."""


class _PassingError(QueryFailedError):
    """A failure that another try may not meet. `wait` is the pause that the server asked for, in seconds."""

    def __init__(self, cause: str, wait: int = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class _UnreachableError(_PassingError):
    """No connection was made, so no other query would do better."""


class OasisClient:
    def __init__(
        self,
        url: str,
        pause_seconds: float,
        sleep: Callable[[float], None] = time.sleep,
        timeout_seconds: float = _TIMEOUT_SECONDS,
    ) -> None:
        self._url, self._server = _endpoint(url)
        self._pause_seconds, self._sleep, self._timeout_seconds = pause_seconds, sleep, timeout_seconds
        self._has_asked = self._has_answered = False
        self._certificates = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if self._url.startswith("https"):
            # The system's, which hold a company's own.
            self._certificates = ssl.create_default_context()

    @classmethod
    def from_variables(cls) -> "OasisClient":
        return cls(OASIS_URL(), OASIS_PAUSE())

    def ask(self, query: PriceQuery) -> OasisReply:
        """Pauses before every request but the first, and twice as long after each failure.

        Raises QueryFailedError, UnavailableError if the server cannot be reached, and SettlementError if it
        is not OASIS.
        """
        if self._has_asked:
            self._sleep(self._pause_seconds)
        self._has_asked = True
        trying = Retrying(
            self._sleep,
            stop_after_attempt(_TRIES),
            wait=self._pause_after,
            retry=retry_if_exception_type(_PassingError),
            reraise=True,
        )
        try:
            reply = trying(lambda: _read_reply(self._get(query), query))
        except _UnreachableError as error:
            raise UnavailableError(f"OASIS at {self._server} cannot be reached: {error}") from None
        except _PassingError as error:
            raise QueryFailedError(f"OASIS at {self._server} failed {_TRIES} times: {error}") from None
        self._has_answered = True
        return reply

    def _pause_after(self, failure: RetryCallState) -> float:
        asked = getattr(failure.outcome and failure.outcome.exception(), "wait", 0)
        return float(min(max(asked, self._pause_seconds * 2**failure.attempt_number), OASIS_PAUSE.most))

    def _get(self, query: PriceQuery) -> bytes:
        url = f"{self._url}/{query.report.endpoint}?{urlencode(query.parameters, safe=':,')}"
        is_local = urlsplit(url).hostname in ("localhost", "127.0.0.1", "::1")
        try:
            with httpx.stream(
                "GET",
                url,
                headers={"User-Agent": f"settlement/{VERSION}", "Accept-Encoding": "identity"},
                timeout=self._timeout_seconds,
                verify=self._certificates,
                trust_env=not is_local,
            ) as response:
                self._check_status(response, query)
                return _body_of(response)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            raise _UnreachableError(str(error) or "it does not answer") from None
        except httpx.TimeoutException:
            # A long query may hang every time, where its halves do not.
            failure = QueryFailedError if len(query.days) > 1 else _PassingError
            raise failure(f"no reply came in {self._timeout_seconds:g} seconds") from None
        except httpx.HTTPError as error:
            raise _PassingError(f"the reply broke off: {error}") from None

    def _check_status(self, response: httpx.Response, query: PriceQuery) -> None:
        code, wait = response.status_code, response.headers.get("Retry-After", "")
        if code in _PASSING_STATUSES or (code in _THROTTLING_STATUSES and self._has_answered):
            raise _PassingError(f"HTTP status {code}", int(wait[:9]) if wait.isdecimal() else 0)
        if code in _THROTTLING_STATUSES or 300 <= code < 400:
            # Only the server that the user named is asked.
            moved = f", and points to {place}" if (place := response.headers.get("Location")) else ""
            raise SettlementError(
                f"OASIS at {self._server} refused {query} with status {code}{moved}: check {OASIS_URL.name}"
            )
        if not response.is_success:
            raise QueryFailedError(f"OASIS at {self._server} refused it with HTTP status {code}")


def _body_of(response: httpx.Response) -> bytes:
    too_large = QueryFailedError(f"the reply is over the limit of {limits.FILE_BYTES:,} bytes")
    if int(response.headers.get("Content-Length", 0)) > limits.FILE_BYTES:
        raise too_large
    data = bytearray()
    for chunk in response.iter_raw():
        data += chunk
        if len(data) > limits.FILE_BYTES:
            raise too_large
    return bytes(data)


def _endpoint(url: str) -> tuple[str, str]:
    """The address of the interface, from that of the server or of SingleZip; and the server's name."""
    try:
        parts = urlsplit(url.strip())
        sound = (
            parts.scheme in ("http", "https")
            and parts.hostname
            and parts.port != 0
            and httpx.URL(url.strip())
        )
    except (ValueError, httpx.InvalidURL):
        sound = False
    if not sound or parts.query or parts.fragment or parts.username or not url.isascii():
        raise SettlementError(
            f"{OASIS_URL.name} must be the address of a server, such as {OASIS_URL.default}"
        )
    path = parts.path.rstrip("/").removesuffix("/SingleZip").removesuffix("/oasisapi")
    return f"{parts.scheme}://{parts.netloc}{path}/oasisapi", parts.netloc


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
