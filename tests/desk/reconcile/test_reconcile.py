import csv
import io
import random
from decimal import Decimal

import polars as pl
import pytest

from settlement.tables.result import LINE_KEY
from tests.support.cases import CASES, expected_lines
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed

CASE_DAYS = {"beep-day": "2003-04-06", "phase1b-day": "2005-10-30", "nodal-day": "2010-07-15"}
PHASE_1B = (CASES / "phase1b-day/market", "2005-10-30")


@pytest.fixture
def reconciled(tmp_path):
    """Gives the differences and what was said, having checked the exit code."""

    def run(market, period, statement, *more):
        path = tmp_path / "statement.csv"
        text = statement.write_csv() if isinstance(statement, pl.DataFrame) else statement
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        outcome = settlement("reconcile", market, period, path, "--format", "csv", *more)
        assert outcome.out.startswith(",".join([*LINE_KEY, "amount"])), outcome.err
        rows = list(csv.DictReader(io.StringIO(outcome.out)))
        assert outcome.code == bool(rows)
        return rows, outcome.err

    return run


def columns(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def key_of(line):
    return tuple("" if line[name] is None else str(line[name]) for name in LINE_KEY)


def test_a_statement_of_no_party_says_how_to_name_one(reconciled, day_market):
    statement = "charge,amount,billed\nenergy.day_ahead,360,Y\nneutrality,60,Y\n"
    rows, said = reconciled(day_market, DAY, statement)
    assert rows
    assert "set against the whole market: --party says whose it is" in said
    assert reconciled(day_market, DAY, statement, "--party", "BUYER")[0] == []


def planted(lines, seed):
    """The lines with errors of every kind, and what must be found at each key."""
    choose = random.Random(seed)
    rows, wanted = lines.to_dicts(), {}
    victims = iter(
        choose.sample(
            [row for row in rows if row["billed"] and row["price"] and row["interval"] and row["resource"]],
            30,
        )
    )
    for _ in range(5):
        for column, cause in (("quantity", "quantity"), ("price", "price"), (None, "amount only")):
            row, error = next(victims), Decimal(choose.choice([1, -1, 250, -99999])) / 100
            row["amount"] += error
            if column:
                row[column] += 1
            wanted[key_of(row)] = ("different", cause, error)
        rows.remove(row := next(victims))
        wanted[key_of(row)] = ("missing", "", -row["amount"])
        rows.append(row := next(victims))
        wanted[key_of(row)] = ("different", "repeated", row["amount"])
        rows.append(row := next(victims) | {"resource": "NOT_OURS"})
        wanted[key_of(row)] = ("extra", "", row["amount"])
    # All of a charge, so that nothing on the statement shows what its key is.
    for row in [row for row in rows if row["charge"] == "black_start.allocation"]:
        rows.remove(row)
        wanted[key_of(row)] = ("missing", "", -row["amount"])
    choose.shuffle(rows)
    return pl.DataFrame(rows, lines.schema), wanted


@pytest.mark.parametrize(("case", "day"), CASE_DAYS.items())
def test_planted_errors_are_all_found_largest_first_and_no_others(case, day, reconciled):
    statement, wanted = planted(expected_lines(case, day), case)
    rows, _ = reconciled(CASES / case / "market", day, statement)
    assert len(rows) == len(wanted) > 30
    assert {key_of(row): (row["finding"], row["cause"], Decimal(row["difference"])) for row in rows} == wanted
    sizes = [abs(Decimal(row["difference"])) for row in rows]
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize(
    "key", ["party", "charge", "party charge", "party charge hour", "day party charge resource"]
)
def test_totals_are_compared_at_their_own_key(key, reconciled):
    lines = expected_lines("phase1b-day", PHASE_1B[1]).filter("billed")
    totals = lines.group_by(key.split()).agg(pl.sum("amount")).sort(pl.col("amount").abs(), descending=True)
    dropped, changed = totals.head(2).to_dicts()
    statement = totals.slice(1).with_columns(pl.col("amount") + (pl.int_range(pl.len()) == 0).cast(pl.Int32))
    rows, _ = reconciled(*PHASE_1B, statement)
    assert columns(rows, "finding difference") == [
        ("missing", str(-dropped["amount"])),
        ("different", "1.00"),
    ]
    assert columns(rows, key)[1] == tuple(str(changed[name] or "") for name in key.split())


def test_one_charge_may_be_a_total_and_another_in_detail(day_market, reconciled):
    statement = (
        "charge,party,resource,hour,amount\n"
        "energy.day_ahead,SELLER,PLANT,1,-360\nenergy.uninstructed,SELLER,,,-59\n"
    )
    rows, said = reconciled(day_market, DAY, statement)
    assert columns(rows, "charge resource our_amount difference row") == [
        ("energy.uninstructed", "", "-60.00", "1.00", "3")
    ]
    assert "Only the lines of SELLER are compared." in said
    assert reconciled(day_market, DAY, statement, "--tolerance", "0.99")[0] == rows
    rows, said = reconciled(day_market, DAY, statement, "--tolerance", "1")
    assert not rows
    assert "Within the tolerance: 1 line, $1.00 in all." in said


def test_by_and_the_filters_narrow_a_detailed_statement(day_market, reconciled):
    statement = "charge,party,location,hour,amount\n0601,BUYER,N1,1,360\n0601,SELLER,N1,1,-360\n"
    assert reconciled(day_market, DAY, statement)[0]
    assert not reconciled(day_market, DAY, statement, "--charge", "0601")[0]
    assert not reconciled(day_market, DAY, statement, "--charge", "0601", "--by", "charge,party,hour")[0]
    rows, _ = reconciled(day_market, DAY, statement, "--by", "party", "--party", "BUYER")
    assert columns(rows, "party charge difference") == [("BUYER", "", "-60.00")]


def test_a_statement_as_a_spreadsheet_saves_it(day_market, reconciled):
    text = (
        "Statement for Seller Power\r\n\r\nAMOUNT;Hour Ending;Code;Party;Day\r\n"
        "(360,00);1;601;SELLER;10.02.2010\r\n\r\n-60,50;1;604;SELLER;10.02.2010\r\n"
    )
    rows, _ = reconciled(day_market, DAY, text.encode("utf-16"))
    assert columns(rows, "charge hour difference row") == [("energy.uninstructed", "1", "-0.50", "6")]


def test_hours_ending_are_placed_in_a_long_day(reconciled):
    lines = expected_lines("phase1b-day", PHASE_1B[1])
    hour = pl.col("hour")
    labelled = lines.with_columns(
        hour_ending=pl.when(hour == 3).then(25).otherwise(hour - (hour > 3).cast(pl.Int32))
    )
    assert not reconciled(*PHASE_1B, labelled.drop("hour"))[0]


def test_a_code_that_charges_share_is_compared_with_their_sum(day_market, reconciled):
    day_market.table(
        "reference/charge_codes", "charge code", [("energy.day_ahead", 6011), ("energy.uninstructed", 6011)]
    )
    rows, said = reconciled(day_market, DAY, "party,charge,amount\nSELLER,6011,-420\nSELLER,7777,5\n")
    assert not rows and "7777 (1 line, $5.00)" in said


def test_an_advisory_line_may_be_left_off_but_not_billed(reconciled):
    lines = expected_lines("phase1b-day", PHASE_1B[1])
    assert not reconciled(*PHASE_1B, lines.filter("billed").drop("billed"))[0]
    rows, said = reconciled(*PHASE_1B, lines.drop("billed"))
    assert not rows
    assert "the statement does not say if it bills them" in said
    rows, _ = reconciled(*PHASE_1B, lines.with_columns(billed=True))
    assert {row["cause"] for row in rows} == {"advisory in ours"}
    assert sum(Decimal(row["difference"]) for row in rows) == lines.filter(~pl.col("billed"))["amount"].sum()


def test_a_participant_s_share_is_unchecked_without_its_pool_and_within_a_cent_with_it(
    day_market, reconciled
):
    day_market.parameters({"scope": "participant"})
    statement = "party,charge,amount\nBUYER,energy.day_ahead,360\nBUYER,neutrality,{}\n".format
    rows, said = reconciled(day_market, DAY, statement("60.01"))
    assert not rows
    assert "(1 line, $60.01)" in said and "agrees" not in said
    day_market.table(f"days/{DAY}/allocations", "charge pool total_weight", [("neutrality", 120, 24)])
    assert not reconciled(day_market, DAY, statement("60.01"))[0]
    assert columns(reconciled(day_market, DAY, statement("60.02"))[0], "difference") == [("0.02",)]


def test_an_empty_statement_lacks_every_line(day_market, reconciled):
    rows, _ = reconciled(day_market, DAY, ",".join([*LINE_KEY, "amount"]))
    assert columns(rows, "finding") == [("missing",)] * 15


def test_a_month_s_statement_may_hold_its_days_its_monthly_lines_or_both(small_market, reconciled):
    small_market.parameters({"ferc.annual_charge": "0.5"})
    rows, _ = reconciled(small_market, MONTH, "party,charge,amount\nBUYER,0601,10080\nBUYER,0801,169\n")
    assert columns(rows, "day charge difference") == [("", "ferc.annual_charge", "1.00")]
    two_days = "day,party,charge,amount\n2010-02-01,BUYER,0601,360\n2010-02-02,BUYER,0601,361\n"
    rows, said = reconciled(small_market, MONTH, two_days)
    assert columns(rows, "day difference") == [("2010-02-02", "1.00")]
    assert "covers 2 days of 2010-02, without the monthly lines" in said
    rows, said = reconciled(small_market, "2010-02-01", two_days + "2010-02-01,BUYER,0801,168\n")
    assert not rows
    assert "outside 2010-02-01: 1 row" in said
    assert "settled by the month" in said and "(1 line, $168.00)" in said


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("charge,total\n0601,1\n", "column amount: the header lacks this column"),
        ("charge,amount\n0601,abc\n", "row 2, column amount, value 'abc'"),
        ("charge,hour,amount\n0601,1,1\n,2,1\n", "row 3, column charge: the cell is empty"),
        ("day,amount\n2010-03-01,1\n", "its rows are of 2010-03-01, and none is of 2010-02-10"),
        ("hour_ending,amount\n25,1\n", "has the hours ending 1 to 24"),
        ("", "it is empty"),
    ],
)
def test_a_bad_statement_is_refused_with_its_row_and_cause(day_market, tmp_path, text, said):
    (tmp_path / "bad.csv").write_text(text)
    outcome = settlement("reconcile", day_market, DAY, tmp_path / "bad.csv")
    assert (outcome.code, outcome.out) == (1, "")
    assert said in outcome.err


def test_a_report_never_takes_the_statement_s_place(day_market, tmp_path):
    path = tmp_path / "statement.csv"
    path.write_text("amount\n0\n")
    assert settlement("reconcile", day_market, DAY, path, "--report", path).code == 2
    assert path.read_text() == "amount\n0\n"


def test_our_own_statements_reconcile_as_they_are_published(home):
    succeed(settlement("run", *PHASE_1B, "--stage", "estimate"))
    succeed(settlement("run", *PHASE_1B, "--stage", "preliminary"))
    succeed(settlement("publish", PHASE_1B[1], "--stage", "preliminary"))
    folders = [home / "store/parties" / party for party in ("007", "NORTHTO")]
    files = [path for folder in folders for path in folder.rglob("*") if path.suffix in (".csv", ".xlsx")]
    statements = [path for path in files if not path.stem.endswith("summary")]
    assert len(statements) == 4
    for statement in statements:
        said = succeed(settlement("reconcile", "run:2", PHASE_1B[1], statement)).err
        assert "The statement agrees with ours" in said
        assert statement.name not in said


@pytest.mark.parametrize("name", ["drafts.csv", "drafts.xlsx"])
def test_draft_disputes_have_evidence_and_a_deadline_and_can_be_filed(day_market, home, tmp_path, name):
    succeed(day_market.run(DAY, "preliminary"))
    succeed(settlement("publish", DAY, "--stage", "preliminary"))
    statement = next(
        path for path in (home / "store/parties/SELLER").rglob("*.csv") if "summary" not in path.name
    )
    day_market.meter(DAY, plant="14.4")
    outcome = settlement("reconcile", day_market, DAY, statement, "--disputes", tmp_path / name)
    (deadline,) = (row["dispute_deadline"] for row in listed("calendar", 2010) if row["trading_day"] == DAY)
    assert f"the deadline has passed, on {deadline}" in outcome.err
    succeed(settlement("dispute", "file", "--from", tmp_path / name))
    (dispute,) = listed("dispute", "list")
    assert columns([dispute], "party charge resource hours intervals claimed deadline") == [
        ("SELLER", "energy.uninstructed", "PLANT", "1", "1-12", "60.00", deadline)
    ]
    assert "1.200 MWh less" in dispute["reason"]
    assert f"days/{DAY}/meter.csv, Rows 2" in dispute["evidence"]


def test_an_id_that_the_market_lacks_is_named_with_the_nearest(reconciled, tmp_path):
    market = SmallMarket(tmp_path / "market", seller="007").write(DAY)
    header = "charge,party,resource,amount\n"
    rows, said = reconciled(market, DAY, f"{header}energy.day_ahead,7,PLANTS,-360\n")
    assert columns(rows, "party finding") == [("7", "extra")]
    assert "party 7 is not in the market; did you mean 007? A spreadsheet drops leading zeros" in said
    assert "resource PLANTS is not in the market; did you mean PLANT?" in said
    assert "not in the market" not in reconciled(market, DAY, f"{header}adjustment,007,PLANT,1\n")[1]
