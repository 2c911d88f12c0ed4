"""The same behaviour on a folder and on a real S3 server."""

import errno
import os
import socket
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from settlement.core.errors import SettlementError, UnavailableError
from settlement.storage.errors import FileTooLargeError, MissingObjectError
from settlement.storage.keys import segment
from settlement.storage.location import open_location
from tests.support.servers import HOST


@pytest.fixture(params=["folder", "s3"])
def url(request, tmp_path):
    return request.getfixturevalue("s3_url") if request.param == "s3" else str(tmp_path / "store")


@pytest.fixture
def location(url):
    return open_location(url)


def test_write_and_read(location):
    assert (location.list(), location.children(), location.exists("a/b")) == ([], [], False)
    location.write("a/b", b"old")
    location.write("a/b", b"new")
    location.write("empty", b"")
    assert (location.read("a/b"), location.read("empty"), location.exists("a/b")) == (b"new", b"", True)
    assert not location.exists("a")
    assert open_location(location.uri("a")).read("b") == b"new"


def test_a_folder_tells_when_anything_under_it_was_last_written(location):
    assert location.changed_at("days/") is None
    # S3 gives whole seconds.
    before = datetime.now(UTC) - timedelta(seconds=1)

    location.write("days/1/meter.csv", b"")

    assert before <= location.changed_at("days/") <= datetime.now(UTC)
    assert location.changed_at("days/2/") is None


def test_what_is_missing_or_too_large(location):
    with pytest.raises(MissingObjectError, match="absent does not exist"):
        location.read("absent")
    location.write("five", b"12345")
    assert location.read("five", most_bytes=5) == b"12345"
    with pytest.raises(FileTooLargeError):
        location.read("five", most_bytes=4)


def test_of_racing_creators_one_wins(url):
    locations = [open_location(url) for _ in range(6)]
    assert not any(location.exists("key") for location in locations)
    with ThreadPoolExecutor(6) as pool:
        won = list(pool.map(lambda n: locations[n].create("key", bytes([n])), range(6)))
    assert won.count(True) == 1
    assert locations[0].read("key") == bytes([won.index(True)])
    assert locations[0].list() == ["key"]


def test_listings(location, url):
    keys = ["a-b", "a.csv", "a/b", "a/c/d", "ab/c"]
    for key in keys:
        location.write(key, b"")
    open_location(f"{url}-sibling").write("x", b"")
    assert location.list() == location.list("a") == keys
    assert location.list("a/") == ["a/b", "a/c/d"]
    assert location.children() == ["a-b", "a.csv", "a/", "ab/"]
    assert location.children("a") == location.children("a/") == ["b", "c/"]


def test_a_listing_of_more_than_a_page(location):
    keys = [f"many/{n:04}" + "/x" * (n % 2) for n in range(1050)]
    location.write(keys[0], b"")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda key: location.write(key, b""), keys))
    assert location.list("many/") == keys
    assert location.children("many") == [key[5:].removesuffix("x") for key in keys]


def test_any_id_stays_under_its_own_prefix(location):
    ids = [
        "a",
        "a/b",
        "../a",
        "..",
        ".",
        "",
        "a\\b",
        "a b+c",
        "<b>'\"",
        "a%2Fb",
        "発電所",
        "Ж" * 300,
        ".unfinished-1",
    ]
    for text in ids:
        location.write(f"parties/{segment(text)}/statement.csv", text.encode())
    assert len(location.list()) == len(location.children("parties")) == len(ids)
    for text in ids:
        (key,) = location.list(f"parties/{segment(text)}/")
        assert location.read(key).decode() == text


@pytest.mark.parametrize("key", ["../x", "/x", "a//b", "a/./b", "", "a\0"])
def test_a_key_cannot_leave_its_location(location, key):
    with pytest.raises(SettlementError, match="not a valid object key"):
        location.write(key, b"")


def test_a_full_disk_leaves_the_old_object_and_no_litter(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    folder = open_location(tmp_path)
    folder.write("key", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UnavailableError, match="No space left"):
        folder.write("key", b"new")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("key", b"old")]


@pytest.mark.parametrize("url", ["ftp://host/x", "s3://key:hunter2@bucket/x", "s3://"])
def test_a_bad_address_is_refused_without_its_password(url):
    with pytest.raises(SettlementError, match="s3://bucket/prefix") as refusal:
        open_location(url)
    assert "hunter2" not in str(refusal.value)


def test_wrong_keys_and_a_missing_bucket_are_not_worth_retrying(s3_url, monkeypatch):
    with pytest.raises(SettlementError, match="NoSuchBucket"):
        open_location("s3://absent-bucket/x").read("key")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hunter2")
    with pytest.raises(SettlementError, match="SignatureDoesNotMatch") as refusal:
        open_location(s3_url).list()
    assert not isinstance(refusal.value, UnavailableError)


@pytest.mark.parametrize(
    ("action", "reply"),
    [
        (lambda location: location.list(), b""),
        (lambda location: location.write("key", b""), b"HTTP/1.1 503 Busy\r\nContent-Length: 0\r\n\r\n"),
        (lambda location: location.read("key"), b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf"),
    ],
    ids=["hangs up", "busy", "breaks off"],
)
def test_a_failing_server_is_tried_three_times_and_no_secret_is_shown(monkeypatch, action, reply):
    requests = []

    def serve():
        while True:
            with server.accept()[0] as connection:
                if not (request := connection.recv(65536)):
                    return
                requests.append(request)
                connection.sendall(reply)

    with socket.create_server((HOST, 0)) as server:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        point_at(server, monkeypatch)
        with pytest.raises(UnavailableError, match="s3://bucket/prefix/") as failure:
            action(open_location("s3://bucket/prefix"))
        socket.create_connection(server.getsockname()).close()
        thread.join()
    assert len(requests) == 3
    assert "hunter" not in "".join(traceback.format_exception(failure.value))


def test_a_server_that_is_down(monkeypatch):
    with socket.socket() as not_listening:
        not_listening.bind((HOST, 0))
        point_at(not_listening, monkeypatch)
        with pytest.raises(UnavailableError, match="cannot be reached") as failure:
            open_location("s3://bucket/prefix").exists("key")
    assert "hunter" not in "".join(traceback.format_exception(failure.value))


def point_at(server, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://user:hunter1@{HOST}:{server.getsockname()[1]}")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "hunter2")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hunter3")
    monkeypatch.setenv("no_proxy", HOST)
