"""S3 servers that answer, but must not be trusted with documents. Each is a mock on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from settlement.core.errors import SettlementError, UnavailableError
from settlement.storage.location import open_location
from tests.support.cli import settlement
from tests.support.servers import HOST
from tests.support.small_market import listed
from tests.support.treasury import DUE, Treasury


class SameAnswer(BaseHTTPRequestHandler):
    """Gives every request the server's `status`, and notes the keys that it is asked to write."""

    protocol_version = "HTTP/1.1"

    def do_GET(self):
        status = self.server.status
        body = b"<ListBucketResult/>" if status == 200 else b"<Error><Code>Refused</Code></Error>"
        self.answer(status, body)

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)

    def do_PUT(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        assert self.headers["Content-MD5"], "a bucket with Object Lock would refuse this"
        self.server.written.add(self.path)
        self.do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer((HOST, 0), SameAnswer) as server:
        server.status, server.written = 200, set()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{HOST}:{server.server_port}")
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            monkeypatch.setenv(name, "test")
        monkeypatch.setenv("no_proxy", HOST)
        yield server
        server.shutdown()


def test_a_server_that_ignores_if_none_match_gets_no_object(server):
    with pytest.raises(SettlementError, match="honours If-None-Match"):
        open_location("s3://bucket/prefix").create("payments/instructions.csv", b"pay")
    assert server.written == {"/bucket/prefix/.write-once-check"}


def test_no_payment_is_booked_for_such_a_server(server, tmp_path, monkeypatch):
    treasury = Treasury(tmp_path)
    treasury.invoice(("A", "market", 100), ("B", "market", -100))
    treasury.receive("A", 100)
    journal = listed("payments", "journal")
    monkeypatch.setenv("SETTLEMENT_STORE_URL", "s3://bucket/prefix")

    assert "honours If-None-Match" in settlement("payments", "clear", "--date", DUE).err
    assert listed("payments", "journal") == journal


@pytest.mark.parametrize(
    ("status", "action", "remedy"),
    [
        (501, lambda store: store.create("key", b""), "honours If-None-Match"),
        (403, lambda store: store.create("key", b""), r"s3:PutObject on bucket/prefix/\*"),
        (403, lambda store: store.try_write(), r"s3:PutObject on bucket/prefix/\*"),
        (403, lambda store: store.read("key"), "s3:ListBucket on bucket, and s3:GetObject on"),
    ],
)
def test_a_lasting_refusal_is_no_outage_and_names_its_remedy(server, status, action, remedy):
    server.status = status
    with pytest.raises(SettlementError, match=remedy) as refusal:
        action(open_location("s3://bucket/prefix"))
    assert not isinstance(refusal.value, UnavailableError)


class LostReply(SameAnswer):
    """Stores each new key, and then answers as if it had failed."""

    def do_PUT(self):
        body, stored = self.rfile.read(int(self.headers["Content-Length"])), self.server.stored
        status, code = (412, b"PreconditionFailed") if self.path in stored else (500, b"InternalError")
        stored.setdefault(self.path, body)
        self.answer(status, b"<Error><Code>%s</Code></Error>" % code)

    def do_GET(self):
        self.answer(200, self.server.stored[self.path])


def test_a_retried_write_of_our_own_bytes_is_a_success(server, monkeypatch):
    monkeypatch.setattr("botocore.retries.standard.ExponentialBackoff.delay_amount", lambda *_: 0)
    server.RequestHandlerClass, server.stored = LostReply, {}
    store = open_location("s3://bucket/prefix")

    assert [store.create("key", data) for data in (b"ours", b"ours", b"other")] == [True, False, False]
