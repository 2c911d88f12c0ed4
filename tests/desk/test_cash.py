import pytest

from settlement import Market, SettlementError
from tests.support.desk import FIRST, SECOND, printed

INVOICE = "invoice_date payment_date stated estimated total"
SECURITY = "unpaid unbilled estimated exposure security used_percent finding recommended called"


def test_an_invoice_has_its_statements_and_the_bill_of_its_days_that_have_none(desk):
    desk.statement(FIRST, c6636="10.00")
    desk.statement(SECOND, c6636="30.00")
    # On March 20 only the first is known. March 11 has input too, and the 12th is like the first.
    assert printed(INVOICE, "cash", desk, "--date", "2026-03-20", "--weeks", "2")[1] == [
        ("2026-03-18", "2026-03-24", "0.00", "0.00", "0.00"),
        ("2026-03-25", "2026-03-31", "190.00", "570.00", "760.00"),
    ]


@pytest.mark.slow
def test_a_recalculation_counts_as_its_change_once_it_has_come(desk):
    desk.statement(FIRST)
    desk.statement(FIRST, "T+70B", c6011="100.00")
    for on, stated in (("2026-06-15", "0.00"), ("2026-06-16", "-20.00")):
        assert printed("invoice_date stated", "cash", desk, "--date", on, "--weeks", "2")[1][1] == (
            "2026-06-17",
            stated,
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("posted", "expected"),
    [
        (3000, ("3100.00", "98.7", "recommend", "300.00", "0.00")),
        (2900, ("3000.00", "102.0", "call", "400.00", "60.00")),
    ],
)
def test_the_exposure_has_every_day_before_the_date_however_few_the_weeks(desk, posted, expected):
    for day in range(9, 14):
        desk.statement(f"2026-03-{day:02}")
    rows = [("cash", 100, ""), ("letter_of_credit", posted, ""), ("unsecured_limit", 9999, "2026-03-25")]
    desk.table("reference/security", "kind amount valid_to", rows)
    # Four days are invoiced, one more is stated, and twelve are not, at $180 each.
    _, found, _ = printed(SECURITY, "cash", desk, "--date", "2026-03-26", "--weeks", "1", "--security")
    assert found == [("720.00", "180.00", "2160.00", "3060.00", *expected)]


def test_too_many_weeks_are_refused(desk):
    with pytest.raises(SettlementError, match="weeks"):
        Market(desk.folder).cash(weeks=1000)
