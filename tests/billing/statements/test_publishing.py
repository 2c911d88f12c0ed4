import csv
import io
import shutil
from decimal import Decimal

import polars as pl
import pytest

import settlement as package
from settlement.storage.keys import segment
from tests.support.cases import CASES
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed

STEM = f"statements/{MONTH}/{DAY}"


def publish(stage="preliminary"):
    return settlement("publish", DAY, "--stage", stage)


def test_each_party_gets_its_own_lines_and_nothing_of_another(backend, small_market):
    small_market.meter(DAY, plant=18)
    succeed(small_market.run(DAY, "preliminary"))
    shutil.rmtree(small_market.folder)
    succeed(publish())

    store = backend.environment.store
    ends = ("-summary.csv", ".csv", ".pdf", ".xlsx")
    assert store.list("parties/BUYER/") == [f"parties/BUYER/{STEM}-preliminary-v1{end}" for end in ends]
    text = store.read(f"parties/BUYER/{STEM}-preliminary-v1.csv").decode()
    assert sum(Decimal(row["amount"]) for row in csv.DictReader(io.StringIO(text))) == 660
    text += store.read(f"parties/BUYER/{STEM}-preliminary-v1-summary.csv").decode()
    assert "SELLER" not in text and "PLANT" not in text


def test_a_statement_shows_the_change_from_the_stage_before(small_market, home):
    for stage, plant in (("preliminary", 18), ("final", "13.2")):
        small_market.meter(DAY, plant=plant)
        succeed(small_market.run(DAY, stage))
        succeed(publish(stage))

    assert "-240.00" in (home / f"store/parties/BUYER/{STEM}-final-v1-summary.csv").read_text()


def test_a_repeat_restores_a_lost_file_and_overwrites_none(backend, small_market, afresh):
    succeed(small_market.run(DAY, "preliminary"))
    store = backend.environment.store
    key = f"parties/BUYER/{STEM}-preliminary-v1.pdf"
    store.write(key, b"someone else's")
    refused = publish()
    assert refused.code == 1 and "holds another document" in refused.err
    assert store.read(key) == b"someone else's"

    backend.delete(key)
    succeed(publish())
    given = store.read(key)
    assert "Already published" in succeed(publish()).out
    backend.delete(key)
    assert "1 file" in succeed(publish()).out
    assert store.read(key) == given


@pytest.mark.slow
def test_odd_ids_stay_inside_their_own_prefix(backend, tmp_path):
    parties = ["../SELLER/..", 'a/<b>"Ü" Ωμ %2F #x ' + "Ж" * 30]
    market = SmallMarket(tmp_path / "market", *parties).write()

    assert set(market.bill("preliminary")) == {(party, "market") for party in parties}

    store = backend.environment.store
    assert store.children() == ["objects/", "parties/"]
    assert store.children("parties") == sorted(segment(party) + "/" for party in parties)
    assert {len(store.list(f"parties/{segment(party)}/")) for party in parties} == {28 * 4 + 2}
    assert all(
        row["uri"].startswith(store.uri(f"parties/{segment(row['party'])}")) for row in listed("invoices")
    )
    succeed(settlement("verify", "--no-replay"))


@pytest.mark.parametrize(("case", "day"), [("phase1b-day", "2005-10-30"), ("nodal-day", "2010-07-15")])
def test_a_participant_can_drop_the_published_tables_into_its_market(case, day, tmp_path, home):
    market = shutil.copytree(CASES / case / "market", tmp_path / "market")
    whole = package.calculate(market, day)
    succeed(settlement("run", market, day, "--stage", "preliminary"))
    succeed(settlement("publish", day, "--stage", "preliminary"))

    shutil.copytree(home / f"store/published/{day[:7]}/preliminary-v1", market, dirs_exist_ok=True)
    alone = settlement("calculate", market, day, "--set", "scope=participant").rows()

    shares = dict(whole.filter(pl.col("charge") == "neutrality").select("party", "amount").rows())
    own = {row["party"]: Decimal(row["amount"]) for row in alone if row["charge"] == "neutrality"}
    assert shares and own.keys() == shares.keys()
    assert all(abs(own[party] - share) <= Decimal("0.01") for party, share in shares.items())
    assert (market / "days" / day / "published_prices.csv").exists() == (case == "phase1b-day")


def test_a_lost_file_that_would_now_differ_is_not_rewritten_and_holds_nothing_back(
    small_market, home, monkeypatch
):
    succeed(small_market.run(DAY, "preliminary"))
    succeed(publish())
    lost = home / f"store/parties/BUYER/{STEM}-preliminary-v1.csv"
    lost.unlink()
    monkeypatch.setattr(
        "settlement.billing.statements.delivery.render_statement", lambda *_: {".csv": b"other figures"}
    )

    assert "restore it from a backup" in succeed(publish()).err
    assert not lost.exists()


def test_asking_for_a_rerun_that_was_never_made_does_not_freeze_the_final(small_market):
    succeed(small_market.run(DAY, "final"))

    refused = settlement("publish", DAY, "--stage", "rerun")
    assert refused.code == 1 and "has no re-run" in refused.err
    assert [row["status"] for row in listed("runs")] == ["committed"]
    succeed(settlement("publish", DAY, "--stage", "final"))
    assert "Already published" in succeed(settlement("publish", DAY, "--stage", "rerun")).out
