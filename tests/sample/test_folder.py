"""`settlement sample`: the same files for the same seed, and none of the user's overwritten."""

import pytest

from tests.support.cli import settlement

SMALL = ("--resources", 4, "--parties", 1)


def files(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def sampled(folder, *periods, options=SMALL):
    for period in periods:
        outcome = settlement("sample", folder, period, *options)
        assert (outcome.code, outcome.out) == (0, ""), outcome.err
    return files(folder)


def test_the_seed_decides_the_files(tmp_path):
    first, again = (sampled(tmp_path / name, "2005-06-15") for name in "ab")
    other = sampled(tmp_path / "c", "2005-06-15", options=(*SMALL, "--seed", 2))
    assert first == again
    assert first["days/2005-06-15/meter.csv"] != other["days/2005-06-15/meter.csv"]


def test_the_sizes_are_those_asked_for(tmp_path):
    made = sampled(tmp_path, "2010-07-15", options=("--resources", 57, "--parties", 23))
    assert made["reference/resources.csv"].count(b"\n") == 1 + 57
    assert made["reference/parties.csv"].count(b",sc,") == 23


def test_every_party_has_bank_details_that_load(tmp_path):
    parties = sampled(tmp_path / "market", "2026-03-02")["reference/parties.csv"].count(b"\n") - 1
    loaded = settlement("payments", "load", tmp_path / "market/payments")
    assert (loaded.code, loaded.err) == (0, "") and f"booked: {parties}." in loaded.out


@pytest.mark.slow
def test_periods_of_any_era_join_a_folder_in_any_order(tmp_path):
    periods = ("2004-09-30", "2004-10-01", "2004-09", "2010-07-15", "2004-09-30")
    forwards = sampled(tmp_path / "a", *periods)
    assert forwards == sampled(tmp_path / "b", *reversed(periods))
    assert sampled(tmp_path / "c", "2004-09-30").items() <= forwards.items()


@pytest.mark.parametrize("own", ["days/2005-06-15/meter.csv", "reference/parties.xlsx"])
def test_a_user_s_file_is_never_overwritten(tmp_path, own):
    (tmp_path / own).parent.mkdir(parents=True)
    (tmp_path / own).write_text("mine")
    outcome = settlement("sample", tmp_path, "2005-06", *SMALL)
    assert outcome.code == 1
    assert f"{own} is already there" in outcome.err
    assert files(tmp_path) == {own: b"mine"}


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (("market", "2000-12-31"), 1, "before 2001-01-01"),
        (("market", "2005-13"), 2, "2005-13"),
        (("market", "2005-06", "--resources", 1), 2, "--resources"),
        (("market", "2005-06", "--parties", 0), 2, "--parties"),
        (("s3://bucket/market", "2005-06"), 2, "on disk"),
        (("file", "2005-06"), 1, "not a folder"),
    ],
)
def test_refusals_write_nothing(tmp_path, monkeypatch, arguments, code, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    outcome = settlement("sample", *arguments)
    assert (outcome.code, words in outcome.err) == (code, True), outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
