"""What differs on Windows and macOS. Their file systems are simulated."""

import io
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from settlement.cli import main
from settlement.core.errors import SettlementError
from settlement.storage.location import open_location, path_of_file_url
from tests.support.cli import settlement
from tests.support.small_market import DAY, SmallMarket, listed, succeed

STAGE = ("--stage", "preliminary")


@pytest.fixture
def ignoring_case(monkeypatch):
    def exists(path, exists=Path.exists):
        return exists(path) or exists(path.with_name(path.name.lower()))

    monkeypatch.setattr(Path, "exists", exists)


def committed(folder, seller, buyer, day=DAY):
    succeed(SmallMarket(folder / seller, seller, buyer).write(day).run(day, "preliminary"))
    return day


def test_linux_holds_any_names_apart(tmp_path):
    open_location(tmp_path).check_keys(["parties/MESA", "parties/mesa", "parties/AUX"])
    assert list(tmp_path.iterdir()) == []


def test_parties_that_differ_in_case_are_refused_before_anything_is_frozen(tmp_path, home, ignoring_case):
    refused = settlement("publish", committed(tmp_path, "MESA", "mesa"), *STAGE)

    assert refused.code == 1 and "cannot hold MESA apart from mesa" in refused.err
    assert [path.name for path in (home / "store").iterdir()] == ["objects"]
    succeed(SmallMarket(tmp_path / "mended").write(DAY).run(DAY, "preliminary"))
    assert [run["version"] for run in listed("runs")] == ["1", "2"]


def test_a_new_party_cannot_take_the_folder_of_an_earlier_one(tmp_path, ignoring_case):
    succeed(settlement("publish", committed(tmp_path, "MESA", "TOWN"), *STAGE))

    refused = settlement("publish", committed(tmp_path, "Mesa", "TOWN", "2010-02-11"), *STAGE)

    assert "cannot hold Mesa apart from MESA" in refused.err


@pytest.mark.parametrize("name", ["AUX", "con", "COM1", "Nul.2"])
def test_windows_refuses_the_names_of_its_devices(tmp_path, monkeypatch, name):
    store = open_location(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        store.check_keys(["parties/AUX2", "parties/CONED"])
        with pytest.raises(SettlementError, match=f"cannot hold {name}, which Windows takes for a device"):
            store.check_keys([f"parties/{name}/statement.csv"])


@pytest.mark.parametrize(
    ("rest", "platform", "path"),
    [
        ("/C:/my%20books", "win32", "C:/my books"),
        ("localhost/c:/books", "win32", "c:/books"),
        ("C:/books", "win32", "C:/books"),
        ("server/share/books", "win32", "//server/share/books"),
        ("/srv/my%20books", "linux", "/srv/my books"),
    ],
)
def test_file_urls(rest, platform, path):
    assert path_of_file_url(rest, platform) == path


@pytest.mark.parametrize(
    "command", [("explain", "--charge", "energy.day_ahead"), ("lines", "--format", "json")]
)
def test_redirected_output_is_utf_8_whatever_the_systems_encoding(tmp_path, monkeypatch, command):
    committed(tmp_path, "ŁÓDŹ", "TOWN")
    source = [tmp_path / "ŁÓDŹ", DAY] if command[0] == "explain" else [DAY, *STAGE]
    arguments = [command[0], *map(str, source), "--party", "ŁÓDŹ", *command[1:]]
    monkeypatch.setattr(sys, "argv", ["settlement", *arguments])
    out = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)

    with redirect_stdout(out), pytest.raises(SystemExit, match="0"):
        main()

    assert "ŁÓDŹ" in out.buffer.getvalue().decode()
