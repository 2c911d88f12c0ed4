from dataclasses import replace
from datetime import date

import pytest

from settlement.billing.statements.files import render_statement
from settlement.billing.statements.statement import StageBefore
from settlement.billing.statements.tables import tables_of
from settlement.core.period import Period, Stage
from settlement.render.customer import Customer
from settlement.tables.result import ALLOCATIONS, COMPONENTS, ESTIMATES, LINES
from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.rules import Rules
from tests.support.documents import AWKWARD, csv_rows, frame_of, lines_of, opened, pdf_text, statement_of

DAY = "2010-07-15"
ENERGY = {"charge": "energy.day_ahead", "resource": "TOWN", "hour": 1, "quantity": "10", "price": "30"}
SHARE = {"charge": "neutrality", "quantity": "10", "amount": "-2.50"}
ADVISORY = {"charge": "adjustment", "location": "Trial", "amount": "7.00", "billed": False}


def rendered(statement):
    return render_statement(statement, *tables_of([statement]))


def full_statement():
    day = date.fromisoformat(DAY)
    pools = [
        {"charge": "neutrality", "pool": "-10.00", "total_weight": "40", "basis": "demand and exports"},
        {"charge": "voltage.allocation", "pool": "777.77", "total_weight": "1", "location": "ELSEWHERE"},
    ]
    before = lines_of(DAY, ENERGY | {"amount": "270.00"}, ENERGY | {"hour": 2, "amount": "5.00"})
    estimate = {"kind": "meter", "resource": "TOWN", "hour": 1, "note": "from its schedule"}
    return statement_of(
        lines_of(DAY, ADVISORY, ENERGY | {"amount": "300.00"}, SHARE),
        stage=Stage.FINAL,
        before=StageBefore(Stage.PRELIMINARY, "3", before),
        allocations=frame_of(ALLOCATIONS, pools, day=day),
        estimates=frame_of(ESTIMATES, [estimate | {"interval": 1}, estimate | {"interval": 2}], day=day),
        components=frame_of(COMPONENTS, [{"charge": "energy.day_ahead", "component": "loss", "amount": "9"}]),
        left_out={"ufe": "it needs the whole market"},
    )


@pytest.fixture(scope="module")
def files():
    return rendered(full_statement())


def test_lines_show_their_change_and_one_that_has_gone_stays_at_zero(files):
    rows = [
        (row["hour"], row["amount"], row["amount_before"], row["change"]) for row in csv_rows(files[".csv"])
    ]
    assert rows[1:] == [
        ("1", "300.00", "270.00", "30.00"),
        ("2", "0.00", "5.00", "-5.00"),
        ("", "-2.50", "0.00", "-2.50"),
    ]


def test_a_share_shows_its_pool_and_no_other(files):
    share = csv_rows(files[".csv"])[-1]
    assert (share["pool"], share["total_weight"], share["user_rate"]) == ("-10.00", "40.000000", "-0.25000")
    cells = [cell for page in opened(files[".xlsx"]) for row in page.values for cell in row]
    assert "ELSEWHERE" not in cells
    assert b"777.77" not in files[".csv"] + files["-summary.csv"]


def test_each_format_has_the_total_without_advisory_lines(files):
    (total,) = [row for row in csv_rows(files["-summary.csv"]) if row["section"] == "total"]
    assert (total["amount"], total["amount_before"], total["change"]) == ("297.50", "275.00", "22.50")
    assert "Statement Total $275.00 $22.50 $297.50" in pdf_text(files[".pdf"])
    assert "Total: $297.50" in opened(files[".xlsx"]).active["A2"].value


def test_each_format_says_what_was_estimated_or_left_out(files):
    cells = " ".join(str(cell) for page in opened(files[".xlsx"]) for row in page.values for cell in row)
    for text in (files["-summary.csv"].decode(), pdf_text(files[".pdf"]), cells):
        assert "from its schedule" in text
        assert "it needs the whole market" in text
        assert "2010-09-20" in text


def test_a_real_time_reserve_line_has_intervals_of_fifteen_minutes():
    lines = lines_of("2026-03-10", {"charge": "ancillary.spin_rt", "hour": 16, "interval": 4, "amount": "1"})
    statement = statement_of(lines, catalogue=CATALOGUES[Rules.CURRENT])
    assert csv_rows(rendered(statement)[".csv"])[0]["local_time"] == "15:45 PDT"


def test_rendering_again_gives_the_same_bytes(files):
    assert rendered(full_statement()) == files


@pytest.mark.parametrize(
    ("day", "charge", "hour", "interval", "expected"),
    [
        ("2019-11-03", "energy.day_ahead", 2, None, "01:00 PDT"),
        ("2019-11-03", "energy.day_ahead", 3, None, "01:00 PST"),
        ("2019-11-03", "energy.uninstructed", 25, 12, "23:55 PST"),
        ("2024-03-10", "energy.fifteen_minute", 3, 4, "03:45 PDT"),
        ("2003-04-06", "neutrality", 23, 6, "23:50 PDT"),
        ("2003-04-06", "neutrality", None, None, ""),
    ],
)
def test_local_times(day, charge, hour, interval, expected):
    lines = lines_of(day, {"charge": charge, "hour": hour, "interval": interval, "amount": "1.00"})
    assert csv_rows(rendered(statement_of(lines))[".csv"])[0]["local_time"] == expected


def test_a_party_whose_lines_have_all_gone_still_gets_a_statement():
    before = StageBefore(
        Stage.PRELIMINARY, "3", lines_of("2010-07-01", {"charge": "gmc.smcr", "amount": "1000"})
    )
    statement = statement_of(
        LINES.to_frame(), period=Period.parse("2010-07"), stage=Stage.FINAL, before=before
    )
    assert "Statement Total $1,000.00 -$1,000.00 $0.00" in pdf_text(rendered(statement)[".pdf"])
    assert csv_rows(rendered(replace(statement, before=None))[".csv"]) == []


@pytest.mark.parametrize("text", AWKWARD)
def test_a_users_text_stays_text(text):
    lines = lines_of(DAY, ENERGY | {"resource": text, "amount": "1.00"}, party=text)
    files = rendered(statement_of(lines, customer=Customer(text, text)))
    guarded = f"'{text}" if text[0] in "=+-@" else text
    assert csv_rows(files[".csv"])[0]["resource"] == guarded
    assert guarded in [row["detail"] for row in csv_rows(files["-summary.csv"])]
    assert "f" not in {cell.data_type for page in opened(files[".xlsx"]) for row in page for cell in row}
    assert "".join(text.split()) in "".join(pdf_text(files[".pdf"]).split())


def test_a_minus_sign_stays_with_the_change():
    before = StageBefore(Stage.FINAL, "3", lines_of(DAY, ENERGY | {"amount": "660.00"}))
    statement = statement_of(lines_of(DAY, ENERGY | {"amount": "300.00"}), stage=Stage.RERUN, before=before)
    assert "Change from the final statement: -$360.00" in pdf_text(rendered(statement)[".pdf"])
