"""A mock of OASIS on loopback, which has every price that it is asked for."""

import threading
from contextlib import contextmanager
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

from tests.market.downloads import ERROR_REPLY, ancillary_csv, oasis_csv, zipped

MINUTES = {
    "PRC_LMP": 60,
    "PRC_RTPD_LMP": 15,
    "PRC_INTVL_LMP": 5,
    "PRC_RTM_LAP": 60,
    "PRC_AS": 60,
    "PRC_INTVL_AS": 15,
}


def error_reply(code):
    return zipped({"INVALID_REQUEST.xml": ERROR_REPLY.replace(b"1000", code.encode())})


def prices_for(query):
    first, last = (datetime.fromisoformat(query[name][:14]) for name in ("startdatetime", "enddatetime"))
    step, run = timedelta(minutes=MINUTES[query["queryname"]]), query["market_run_id"]
    starts = [(first + step * n).isoformat() for n in range((last - first) // step)]
    if "node" not in query:
        quotes = [(at, "AS_CAISO_EXP", kind, "4") for at in starts for kind in ("SR", "NR", "RU", "RD")]
        return zipped({"a.csv": ancillary_csv(run, *quotes)})
    nodes = query["node"].split(",")
    parts = {"LMP": "30", "MCE": "27", "MCC": "2", "MCL": "1"}
    quotes = [(at, node, kind, price) for at in starts for node in nodes for kind, price in parts.items()]
    return zipped({"a.csv": oasis_csv(run, *quotes, minutes=step.seconds // 60)})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, mock = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        mock.queries.append(query)
        reply = (mock.script.pop(0) if mock.script else None) or mock.answer(query)
        status, headers, body = reply if isinstance(reply, tuple) else (200, {}, reply)
        mock.bodies.append(body)
        self.send_response(status if url.path == "/oasisapi/SingleZip" else 404)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def mock_oasis(monkeypatch):
    """Serves until the block ends, with the variables set. `script` holds the next replies.

    After those, and for None, `answer` gives them.
    """
    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.queries, mock.bodies, mock.script, mock.answer = [], [], [], prices_for
        mock.url = f"http://127.0.0.1:{mock.server_port}"
        monkeypatch.setenv("SETTLEMENT_OASIS_URL", mock.url)
        monkeypatch.setenv("SETTLEMENT_OASIS_PAUSE", "0")
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield mock
        finally:
            mock.shutdown()
