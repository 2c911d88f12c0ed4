"""Statements that were given out after the backup from which the books are restored."""

import shutil
from datetime import date

import pytest

from settlement.billing.runs import commit
from settlement.billing.statements import tables
from settlement.core import clock
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, listed, succeed

STEM = f"store/parties/BUYER/statements/{MONTH}/{DAY}"


@pytest.fixture
def backup(home, tmp_path):
    def take():
        shutil.copy(home / "books.sqlite", tmp_path / "backup")
        return lambda: shutil.copy(tmp_path / "backup", home / "books.sqlite")

    return take


def publish(stage="preliminary"):
    return succeed(settlement("publish", DAY, "--stage", stage))


def given_out(home):
    return {path: path.read_bytes() for path in home.glob("store/p*/**/*.*")}


def recover():
    found = settlement("verify", "--no-replay")
    assert found.code == 1 and "forgotten_document" in found.out
    assert "would be entered" in succeed(settlement("recover", "--dry-run")).err
    succeed(settlement("recover"))
    assert succeed(settlement("verify", "--no-replay")).err == ""


def test_runs_that_the_books_hold_are_published_again_under_their_dates(
    small_market, home, backup, monkeypatch
):
    for stage, plant in (("final", 12), ("rerun", 18)):
        small_market.meter(DAY, plant=plant)
        succeed(small_market.run(DAY, stage))
    restore = backup()
    publish("final")
    with monkeypatch.context() as patch:
        patch.setattr(clock, "today", lambda: date(2010, 9, 1))
        publish("rerun")
    runs, files = listed("runs"), given_out(home)
    restore()

    recover()

    assert (listed("runs"), given_out(home)) == (runs, files)


@pytest.mark.parametrize("has_backup", [True, False])
def test_those_of_a_lost_run_stay_and_the_next_run_follows_them(small_market, home, backup, has_backup):
    succeed(small_market.run("2010-02-11", "preliminary"))
    restore = backup() if has_backup else (home / "books.sqlite").unlink
    succeed(small_market.run(DAY, "preliminary"))
    publish()
    files = given_out(home)
    restore()

    recover()

    small_market.meter(DAY, plant=18)
    succeed(small_market.run(DAY, "preliminary"))
    publish()
    assert files.items() < given_out(home).items() and (home / f"{STEM}-preliminary-v2.pdf").exists()
    succeed(settlement("verify", "--no-replay"))
    (home / f"{STEM}-preliminary-v1.csv").write_text("altered")
    assert "altered_object" in settlement("verify", "--no-replay").out


@pytest.mark.parametrize("plant", [12, 18])
def test_a_run_that_was_made_again_too_early_is_known_by_its_figures(small_market, home, backup, plant):
    succeed(small_market.run("2010-02-11", "preliminary"))
    restore = backup()
    for day in ("2010-02-12", DAY):
        succeed(small_market.run(day, "preliminary"))
    publish()
    restore()
    small_market.meter(DAY, plant=plant)
    succeed(small_market.run(DAY, "preliminary"))

    said = succeed(settlement("recover")).err

    is_other = plant != 12
    assert ("statement_not_recovered" in said, settlement("verify", "--no-replay").code) == (is_other,) * 2


@pytest.mark.usefixtures("afresh")
@pytest.mark.parametrize("software", ["0.2.0", commit.VERSION])
def test_a_lost_statement_may_change_its_words_only_across_releases(
    small_market, home, monkeypatch, software
):
    with monkeypatch.context() as patch:
        patch.setattr(commit, "VERSION", software)
        patch.setattr(tables, "_local_time", lambda _: tables.pl.lit("wrong"))
        succeed(small_market.run(DAY, "preliminary"))
        publish()
    (lost := home / f"{STEM}-preliminary-v1.csv").unlink()

    publish()

    assert lost.exists() == (software == "0.2.0") == (settlement("verify", "--no-replay").code == 0)
