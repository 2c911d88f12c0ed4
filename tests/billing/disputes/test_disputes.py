from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from settlement.billing.books import schema
from settlement.billing.disputes import steps
from settlement.billing.disputes.records import Status
from settlement.core.period import Period
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import Sheet, workbook
from settlement.tables.dispute_drafts import DisputeDraft
from tests.support.cli import settlement
from tests.support.desk import DeskMarket
from tests.support.documents import pdf_text
from tests.support.faults import at_once, kill_at_each_write
from tests.support.small_market import DAY, SmallMarket, listed, succeed

CLAIM = {"party": "SELLER", "charge": "energy.uninstructed", "amount": "300", "reason": "The meter failed"}
only_embedded = pytest.mark.parametrize("backend", ["embedded"], indirect=True)


@pytest.fixture
def market(backend, tmp_path):
    """The preliminary statement charges SELLER $300 for 6 MWh, and may be disputed until April 16."""
    market = SmallMarket(tmp_path / "market").write(DAY)
    state(market, "preliminary", plant=6)
    return market


def state(market, stage, plant, town=12):
    market.meter(DAY, plant, town)
    succeed(market.run(DAY, stage))
    succeed(settlement("publish", DAY, "--stage", stage))


def arguments(period=DAY, **changes):
    options = CLAIM | {"date": "2010-04-16"} | changes
    return ("dispute", "file", period, *(f"--{name}={value}" for name, value in options.items()))


def file(period=DAY, **changes):
    return settlement(*arguments(period, **changes))


def shown(*columns):
    return [tuple(row[name] for name in columns) for row in listed("dispute", "list")]


def test_a_dispute_is_filed_once_and_late_after_its_deadline(market):
    assert succeed(file(resource="PLANT", hours="3, 1-2,7", intervals="1-12", evidence="Log")).err == ""
    assert "Already filed as dispute 1" in file(resource="PLANT", hours="1-3,7", intervals="1-12").out
    assert "due by 2010-04-16" in succeed(file(charge="604", date="2010-04-17")).err
    assert shown("number", "charge", "hours", "claimed", "evidence", "late", "status") == [
        ("1", "energy.uninstructed", "1-3,7", "300.00", "Log", "false", "open"),
        ("2", "energy.uninstructed", "", "300.00", "", "true", "open"),
    ]
    assert len(listed("dispute", "list", "2010-02", "--party", "SELLER", "--status", "open")) == 2
    for only in (["2010-03"], ["--party", "BUYER"], ["--status", "denied"]):
        assert listed("dispute", "list", *only) == []


def test_a_decision_is_final(market):
    for amount in (300, 200, 100):
        succeed(file(amount=amount))
    for amount in (301, 0, -5):
        assert "grant all or part" in settlement("dispute", "accept", 1, f"--amount={amount}").err
    assert "was filed on" in settlement("dispute", "deny", 1, "--date", "2010-04-01").err
    assert "has not come yet" in settlement("dispute", "deny", 1, "--date", "2062-01-05").err
    for _ in range(2):
        succeed(settlement("dispute", "accept", 1, "--amount", "120.50"))
    succeed(settlement("dispute", "deny", 2, "--note", "The meter was sound"))
    succeed(settlement("dispute", "withdraw", 3))
    assert "already accepted for $120.50" in settlement("dispute", "withdraw", 1).err
    assert "already denied" in settlement("dispute", "accept", 2).err
    assert "no dispute 99999999999" in settlement("dispute", "deny", 99_999_999_999).err
    assert "Filed dispute 4" in file(amount=100).out
    assert shown("status", "granted", "note")[:3] == [
        ("accepted", "120.50", ""),
        ("denied", "", "The meter was sound"),
        ("withdrawn", "", ""),
    ]


@only_embedded
def test_a_later_statement_opens_a_window_only_for_the_lines_that_changed(market):
    state(market, "final", plant=9)
    assert succeed(file(date="2010-04-26")).err == ""
    unchanged = succeed(file(date="2010-04-26", charge="energy.day_ahead")).err
    assert "did not change these lines" in unchanged and "its own, 2010-05-05" in unchanged
    assert [bool(why) for (why,) in shown("deadline_reason")] == [False, True]
    succeed(file(date="2010-04-26", hours="2"))
    succeed(file(date="2010-04-26", stage="preliminary"))
    assert shown("stage", "deadline", "late") == [
        ("final", "2010-05-05", "false"),
        ("final", "2010-04-16", "true"),
        ("final", "2010-04-16", "true"),
        ("preliminary", "2010-04-16", "true"),
    ]


def test_the_correcting_run_is_the_first_that_moves_the_disputed_lines(market):
    for amount in (300, 150, 100):
        succeed(file(amount=amount))
    succeed(settlement("dispute", "accept", 1))
    state(market, "final", plant=6, town=13)
    assert shown("correcting_run") == [("",)] * 3
    state(market, "rerun", plant=9)
    # Accepted after the run, which gave $150.
    assert "corrected by run 3" in settlement("dispute", "accept", 2).out
    assert "only an accepted one" in settlement("dispute", "link", 3, 3).err
    succeed(settlement("dispute", "accept", 3))
    assert shown("correcting_run") == [("3",), ("3",), ("",)]
    assert "cannot correct" in settlement("dispute", "link", 3, 1).err
    succeed(settlement("dispute", "link", 3, 2))
    assert shown("correcting_run")[2] == ("2",)


@only_embedded
def test_what_cannot_be_filed(market):
    for changes, said in [
        ({"party": "SELER"}, "did you mean SELLER?"),
        ({"charge": "energy.uninstucted"}, "did you mean energy.uninstructed?"),
        ({"charge": "gmc.smcr"}, "statement of 2010-02 has been published"),
        ({"resource": "TOWN"}, "TOWN is not one of SELLER's"),
        ({"hours": "25"}, "from 1 to 24"),
        ({"hours": "3-1"}, "such as 7"),
        ({"intervals": "0"}, "from 1 to 12"),
        ({"amount": "0"}, "is zero"),
        ({"reason": " "}, "needs a reason"),
        ({"reason": "\udcff"}, "not text"),
        ({"stage": "final"}, "no final statement of 2010-02-10"),
        ({"stage": "estimate"}, "no estimate statement"),
        ({"date": "2010-02-01"}, "comes before the preliminary"),
        ({"date": "2062-01-05"}, "has not come yet"),
        ({"period": "2010-02-11"}, "statement of 2010-02-11"),
        ({"period": "2010-02"}, "name the day"),
    ]:
        outcome = file(**changes)
        assert outcome.code == 1 and said in outcome.err, outcome.err
    assert file(amount="1e3").code == settlement("dispute", "file", DAY).code == 2
    assert shown("number") == []


@only_embedded
@pytest.mark.parametrize("write", [spreadsheet_csv, lambda frame: workbook([Sheet("Drafts", frame)])])
def test_a_table_of_drafts_is_filed_whole_or_not_at_all(market, tmp_path, write):
    path = tmp_path / "drafts"
    draft = CLAIM | {"day": DAY, "amount": Decimal("25.00"), "reason": "=1+1", "hours": "1"}
    drafts = [draft | {"intervals": "1"}, draft | {"intervals": "2"}]
    path.write_bytes(write(pl.DataFrame([*drafts, draft | {"party": "NOBODY"}])))
    assert "row 4, column party, value 'NOBODY'" in settlement("dispute", "file", "--from", path).err
    assert shown("number") == []
    path.write_bytes(write(pl.DataFrame(drafts)))
    for _ in range(2):
        succeed(settlement("dispute", "file", "--from", path))
    # The listing guards it again, once.
    assert shown("intervals", "reason") == [("1", "'=1+1"), ("2", "'=1+1")]


@only_embedded
def test_a_claim_far_above_its_lines_is_filed_with_a_warning(market):
    assert succeed(file(amount="600")).err == ""
    assert (
        "claims $30,000.00, but the lines that it names come to $300.00" in succeed(file(amount="30000")).err
    )
    assert "come to $0.00" in succeed(file(hours="2")).err


def test_a_dispute_keeps_who_acted_its_contacts_and_its_request_for_a_rerun(market, backend):
    draft = DisputeDraft("SELLER", Period.parse(DAY), "604.0", Decimal(300), "The meter failed")
    steps.file_disputes(backend.environment, [draft], date(2010, 4, 12), by="clerk")
    contact = ("dispute", "note", 1, "Asked for the log", "--contact", "Meter desk", "--date", "2010-04-13")
    kill_at_each_write(*contact)
    assert "Already recorded" in succeed(settlement(*contact)).out
    succeed(settlement("dispute", "note", 1, "The log shows no fault", "--date", "2010-04-14"))
    steps.decide(backend.environment, 1, Status.DENIED, date(2010, 4, 15), by="analyst")
    succeed(settlement("dispute", "request-rerun", 1, "--reason", "New log", "--date", "2010-04-15"))
    assert "was filed on" in settlement("dispute", "note", 1, "x", "--date", "2010-04-01").err
    assert "needs its text" in settlement("dispute", "note", 1, " ").err

    assert [(row["event"], row["contact"], row["text"]) for row in listed("dispute", "history", 1)] == [
        ("filed", "", "The meter failed"),
        ("contact", "Meter desk", "Asked for the log"),
        ("note", "", "The log shows no fault"),
        ("denied", "", ""),
        ("rerun_request", "", "New log"),
    ]
    assert shown("filed_by", "decided_by", "rerun_requested", "rerun") == [
        ("clerk", "analyst", "2010-04-15", "")
    ]
    state(market, "final", plant=6)
    state(market, "rerun", plant=9)
    assert shown("rerun") == [("3",)]


def test_the_party_gets_one_notice_of_the_decision_whatever_stops_it(market, backend):
    succeed(file())

    kill_at_each_write("dispute", "accept", 1, "--amount", "120.50", "--note", "#Half of *it*")

    (notice,) = listed("notices", "list")
    assert notice["key"] == "parties/SELLER/notices/dispute_decision-000001.pdf"
    text = pdf_text(backend.environment.store.read(notice["key"]))
    assert "Seller Power" in text and "is accepted for $120.50" in text and "#Half of *it*" in text
    succeed(settlement("verify", "--no-replay"))


@only_embedded
def test_restored_books_decide_nothing_until_the_old_notice_is_recovered(market, backend):
    succeed(file())
    books = backend.environment.books.file
    backup = books.read_bytes()
    succeed(settlement("dispute", "deny", 1, "--note", "It is right"))
    books.write_bytes(backup)

    assert "forgotten_document" in settlement("dispute", "accept", 1).err
    assert shown("status") == [("open",)]

    succeed(settlement("recover"))
    succeed(settlement("dispute", "accept", 1))
    assert len(listed("notices", "list")) == 2
    succeed(settlement("verify", "--no-replay"))


def test_two_filings_at_once_leave_one_dispute(market):
    for outcome in at_once(arguments(), arguments()):
        succeed(outcome)
    assert shown("number") == [("1",)]


def test_verify_names_an_altered_dispute(market, backend):
    def change(*statements):
        with backend.environment.books.transaction() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)

    succeed(file())
    succeed(settlement("dispute", "accept", 1))
    state(market, "final", plant=12)
    succeed(settlement("verify", "--no-replay"))

    change(
        "UPDATE disputes SET filed = '2010-04-15'",
        "UPDATE dispute_decisions SET granted_cents = 1",
        "DELETE FROM dispute_corrections",
    )

    assert settlement("verify", "--no-replay").out.splitlines() == [
        "altered_row (3):",
        "  the row of disputes with the key 1 was altered",
        "  the row of dispute_decisions with the key 1 was altered",
        "  the row of dispute_corrections with the key 1 is missing",
    ]


def test_an_upgrade_seals_the_rows_that_there_are(backend):
    books = backend.environment.books
    with books._locked() as connection:
        schema.upgrade(connection, "0002")
        connection.exec_driver_sql("INSERT INTO interest_rates VALUES ('2010-01-01', '3.250000')")

    succeed(settlement("migrate"))

    succeed(settlement("verify"))
    with books.transaction() as connection:
        connection.exec_driver_sql("UPDATE interest_rates SET annual_percent = 'much'")
    assert "'much' is not a number" in settlement("verify").out


def test_under_the_current_rules_a_dispute_has_the_isos_codes_names_and_window(tmp_path):
    day = "2026-03-10"
    market = DeskMarket(tmp_path / "market").write(day)
    for stage, town in (("preliminary", "13.2"), ("final", "14")):
        market.meter(day, plant=8, town=town)
        succeed(market.run(day, stage))
        succeed(settlement("publish", day, "--stage", stage))
    claim = {"party": "CITY", "amount": "40"}

    succeed(file(day, **claim, charge="6475", stage="preliminary", date="2026-04-22"))
    succeed(file(day, **claim, charge="6475", date="2026-07-01"))
    succeed(file(day, **claim, charge="6011", date="2026-07-01"))

    assert shown("charge", "version", "deadline", "late") == [
        ("energy.uninstructed", "T+9B", "2026-04-22", "false"),
        ("energy.uninstructed", "T+70B", "2026-07-20", "false"),
        ("energy.day_ahead", "T+70B", "2026-04-22", "true"),
    ]
    assert "the ledger shows the ISO's side" in succeed(settlement("payments", "journal")).err


@only_embedded
def test_new_evidence_is_kept_as_a_note_and_no_dispute_precedes_its_statement(market):
    assert file(date="2010-04-05").code == 1 and not listed("dispute", "list")
    for evidence in ("Log", "Log", "Photo", "Photo"):
        succeed(file(evidence=evidence, date="2010-04-06"))

    assert shown("number", "evidence") == [("1", "Log")]
    notes = [row["text"] for row in listed("dispute", "history", 1) if row["event"] == "note"]
    assert notes == ["Evidence: Photo"]
