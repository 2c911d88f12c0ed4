"""A mock of OASIS on loopback, with the habits that its specification and its users report."""

import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from settlement.core.clock import PACIFIC, day_start
from tests.market.downloads import ERROR_REPLY, ancillary_csv, oasis_csv, zipped

MINUTES = {
    "PRC_LMP": 60,
    "PRC_RTPD_LMP": 15,
    "PRC_INTVL_LMP": 5,
    "PRC_RTM_LAP": 60,
    "PRC_AS": 60,
    "PRC_INTVL_AS": 15,
}
ONE_DAY_ONLY = ("PRC_AS", "PRC_RTM_LAP")
TWO_DAYS = timedelta(days=2)


def error_reply(code):
    return zipped({"INVALID_REQUEST.xml": ERROR_REPLY.replace(b"1000", code.encode())})


def range_of(query):
    return [
        datetime.fromisoformat(query[name][:14]).replace(tzinfo=UTC)
        for name in ("startdatetime", "enddatetime")
    ]


def prices_for(query, lmp=30, span=None):
    first, last = span or range_of(query)
    step, run = timedelta(minutes=MINUTES[query["queryname"]]), query["market_run_id"]
    starts = [f"{first + step * n:%Y-%m-%dT%H:%M}" for n in range((last - first) // step)]
    if "node" not in query:
        quotes = [(at, "AS_CAISO_EXP", kind, "4") for at in starts for kind in ("SR", "NR", "RU", "RD")]
        return zipped({"a.csv": ancillary_csv(run, *quotes)})
    nodes = query["node"].split(",")
    parts = {"LMP": str(lmp), "MCE": str(lmp - 3), "MCC": "2", "MCL": "1"}
    quotes = [(at, node, kind, price) for at in starts for node in nodes for kind, price in parts.items()]
    return zipped({"a.csv": oasis_csv(run, *quotes, minutes=step.seconds // 60)})


def capacity_prices(first, last):
    hours = [first + timedelta(hours=n) for n in range((last - first) // timedelta(hours=1))]
    rows = [
        f"{at.isoformat()},N1,{product},2.5\n" for at in hours for product in ("IRU", "IRD", "RCU", "RCD")
    ]
    header = "INTERVALSTARTTIME_GMT,NODE,PRODUCT,MARGINAL_CLEARING_PRICE\n"
    return zipped({"a.csv": "".join([header, *rows]).encode()})


class MockOasis(ThreadingHTTPServer):
    """It has every price, until a test gives it a habit.

    `script` holds the next replies: bytes, or a status, headers and bytes. After those, and for None,
    `answer` gives them. `lmp` is every LMP, so a change is a correction. Days before `kept_from` have none.
    `long_queries` is what becomes of more than two days of several nodes: "cut", "error" or "hang".
    With `throttling`, every second request gets that status.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.queries, self.bodies, self.script = [], [], []
        self.lmp, self.kept_from, self.long_queries, self.throttling = 30, None, None, None
        self.closing = threading.Event()

    def answer(self, query):
        first, last = range_of(query)
        nodes = query.get("node", "").split(",")
        if self.throttling and len(self.queries) % 2 == 0:
            return self.throttling, {}, b""
        if len(nodes) > 10 or last - first > timedelta(days=31):
            return error_reply("1017" if len(nodes) > 10 else "1004")
        if "groupid" in query:
            return capacity_prices(first, last)
        if query["queryname"] in ONE_DAY_ONLY:
            last = min(last, day_start(first.astimezone(PACIFIC).date() + timedelta(days=1)))
        if self.long_queries and len(nodes) > 1 and last - first > TWO_DAYS:
            if self.long_queries == "hang":
                self.closing.wait()
            first = last - TWO_DAYS if self.long_queries == "cut" else last
        first = max(first, day_start(self.kept_from)) if self.kept_from else first
        return prices_for(query, self.lmp, (first, last)) if first < last else error_reply("1000")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, mock = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        mock.queries.append(query)
        reply = (mock.script.pop(0) if mock.script else None) or mock.answer(query)
        status, headers, body = reply if isinstance(reply, tuple) else (200, {}, reply)
        mock.bodies.append(body)
        path = "/oasisapi/GroupZip" if "groupid" in query else "/oasisapi/SingleZip"
        # The client may have given up.
        with suppress(ConnectionError):
            self.send_response(status if url.path == path else 404)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def mock_oasis(monkeypatch):
    """Serves until the block ends, with the variables set."""
    with MockOasis() as mock:
        monkeypatch.setenv("SETTLEMENT_OASIS_URL", mock.url)
        monkeypatch.setenv("SETTLEMENT_OASIS_PAUSE", "0")
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield mock
        finally:
            mock.closing.set()
            mock.shutdown()
