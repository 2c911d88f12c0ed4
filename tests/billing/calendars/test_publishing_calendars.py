from datetime import date

import icalendar
import pytest

from settlement.billing.calendars.events import icalendar_of
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules
from tests.support.cli import settlement
from tests.support.documents import pdf_text
from tests.support.faults import kill_at_each_write
from tests.support.small_market import DAY, SmallMarket, listed, succeed


def test_a_calendar_goes_from_draft_to_final_and_is_revised_with_a_notice(backend, tmp_path):
    market, store = SmallMarket(tmp_path / "market").write(DAY), backend.environment.store

    def command(edition, on, *more):
        return "calendar", 2010, "--market", market, "--publish", edition, "--date", on, *more

    revision = command("revised", "2010-01-04", "--reason", "A new holiday")
    assert "no final calendar to revise" in settlement(*revision).err
    succeed(settlement(*command("draft", "2009-10-01")))
    assert "until 2009-10-15" in succeed(settlement(*command("final", "2009-10-14"))).err
    assert "published before" in succeed(settlement(*command("final", "2009-10-20"))).out
    assert "nothing is revised" in settlement(*revision).err
    printed = settlement("calendar", 2010, "--market", market, "--format", "csv").out
    assert store.read("published/calendar/2010-final-v1.csv").decode() == printed

    market.table("reference/payments_calendar", "trading_day dispute_deadline", [(DAY, "2010-04-19")])
    for edition in ("draft", "final"):
        assert "publish a change as revised" in settlement(*command(edition, "2010-01-04")).err
    assert "give --reason" in settlement(*command("revised", "2010-01-04")).err
    if backend.postgres:
        kill_at_each_write(*revision)
    succeed(settlement(*revision))

    assert [row["key"] for row in listed("notices", "list", "--party", "BUYER")] == [
        *(f"published/calendar/2010-{edition}-v1.pdf" for edition in ("draft", "final", "revised")),
        "parties/BUYER/notices/calendar-2010-revised-v1.pdf",
    ]
    text = pdf_text(store.read("parties/BUYER/notices/calendar-2010-revised-v1.pdf"))
    assert "A new holiday" in text and f"{DAY} Dispute deadline 2010-04-16 2010-04-19" in text
    assert store.read("published/calendar/2010-revised-v1.ics").count(b"SEQUENCE:1") == 1
    succeed(settlement("verify"))


def events_of(file):
    return {event["uid"]: event for event in icalendar.Calendar.from_ical(file).walk("VEVENT")}


@pytest.mark.slow
def test_a_revision_keeps_each_uid_and_counts_up_the_events_that_moved():
    final = icalendar_of(PaymentsCalendar().under(Rules.CURRENT), 2027).decode()
    with_holiday = PaymentsCalendar(holidays={date(2027, 6, 18): False}).under(Rules.CURRENT)
    old, new = events_of(final), events_of(icalendar_of(with_holiday, 2027, final))

    moved = {uid for uid in old if old[uid].start != new[uid].start}
    assert moved and {new[uid]["sequence"] for uid in moved} == {1}
    assert {new[uid]["sequence"] for uid in old if "2027-12" in uid} == {0}
    assert not any("status" in event for event in new.values())

    monthly = events_of(icalendar_of(PaymentsCalendar().under(Rules.OF_2010), 2027, final))
    assert {monthly[uid]["status"] for uid in old if uid.startswith("T+11M")} == {"CANCELLED"}
