"""Contracts, worked by hand on one Tuesday, and against a month that another program worked out."""

import shutil
import zipfile
from decimal import Decimal

import polars as pl
import pytest

from settlement import Market
from settlement.core.errors import Effect, InputError
from settlement.core.period import Period
from settlement.desk.contracts.listing import contracts
from settlement.desk.validation import validate
from settlement.engine.options import Options
from settlement.market.folder import MarketFiles
from tests.support.cases import beside_more_cases
from tests.support.cli import settlement

DAY, MONTH = "2026-09-01", "2026-09"
COLUMNS = (
    *("contract", "party", "counterparty", "side", "kind", "price", "resource", "share", "mw", "period"),
    *(
        "index_node",
        "index_market",
        "index_floor",
        "no_pay_below",
        "guaranteed_pct",
        "valid_from",
        "valid_to",
    ),
)
AT_THE_HUB = {"index_node": "HUB", "index_market": "DA"}
TOLL = {"kind": "capacity", "mw": 10, "price": 6}


def lmps():
    """$40 a day ahead. In real time it is $30, but -$10 in the first five minutes of hour 12."""
    rows = [f"DA,{node},{hour},,40" for node in ("HUB", "BUS") for hour in range(1, 25)]
    rows += [f"FMM,HUB,12,{quarter},{10 * quarter}" for quarter in range(1, 5)]
    rows += [f"RT,{node},12,{k},{30 if k > 1 else -10}" for node in ("HUB", "BUS") for k in range(1, 13)]
    return "\n".join(["market,node,hour,interval,lmp", *rows])


@pytest.fixture
def market(tmp_path):
    """A plant that gives 24 MWh in hour 12 and draws 1.2 in hour 1, with a contract for each set of terms."""

    def write(*terms, **tables):
        usual = {
            "contract": "C",
            "party": "A",
            "counterparty": "Other",
            "side": "buy",
            "kind": "fixed",
            "price": 50,
        }
        rows = [",".join(str((usual | each).get(name, "")) for name in COLUMNS) for each in terms]
        metered = "".join(f"\nSUN,{hour},{ {1: -1.2, 12: 24}.get(hour, 0) }" for hour in range(1, 25))
        files = {
            "reference/parties": "party,name\nA,Alder",
            "reference/parameters": "name,value\nscope,participant",
            "reference/resources": "resource,party,kind,node\nSUN,A,generator,BUS",
            "reference/contracts": "\n".join([",".join(COLUMNS), *rows]),
            f"days/{DAY}/schedules": "resource,market,hour,mwh\nSUN,DA,1,-1.2\nSUN,DA,12,24",
            f"days/{DAY}/meter": "resource,hour,mwh" + metered,
            f"days/{DAY}/lmps": lmps(),
        }
        for name, text in tables.items():
            is_monthly = name in ("availability", "contract_invoices")
            files[f"months/{MONTH}/{name}" if is_monthly else f"days/{DAY}/{name}"] = text
        for name, text in files.items():
            (tmp_path / "market" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "market" / f"{name}.csv").write_text(text + "\n")
        return tmp_path / "market"

    return write


@pytest.fixture
def month(market):
    """The same, where nothing happens on the month's other days."""

    def write(*terms, **tables):
        folder = market(*terms, **tables)
        (folder / "feeds/adjustments").mkdir(parents=True, exist_ok=True)
        rows = "".join(f"{day},A,Nothing,0\n" for day in Period.parse(MONTH).days)
        (folder / "feeds/adjustments/all.csv").write_text("day,party,reason,amount\n" + rows)
        return folder

    return write


def settled(folder, period=DAY, **options):
    return contracts(MarketFiles(folder), Period.parse_range(period), Options(**options))


def totals(folder, period=DAY, **options):
    return settled(folder, period, **options).listing.select("mwh", "amount").row(0)


DELIVERIES = "contract,hour,interval,mwh,deemed\n"


@pytest.mark.parametrize(
    ("terms", "deliveries", "mwh", "amount"),
    [
        # What the plant draws at night is no output.
        ({"resource": "SUN"}, "", 24, 24 * 50),
        ({"resource": "SUN", "share": 0.25, "side": "sell"}, "", 6, -6 * 50),
        ({"mw": 2, "period": "peak"}, "", 32, 32 * 50),
        ({"mw": 2, "period": "off_peak", "kind": "index", "price": 3, **AT_THE_HUB}, "", 16, 16 * 43),
        ({"mw": 1, "kind": "swap", "price": 40, **AT_THE_HUB}, "", 24, 0),
        # 6 MWh in each quarter, at $10, $20, $30 and $40.
        ({"resource": "SUN", "kind": "swap", "index_node": "HUB", "index_market": "FMM"}, "", 24, 1200 - 600),
        (
            {"resource": "SUN", "kind": "swap", "index_node": "HUB", "index_market": "RT", "index_floor": 0},
            "",
            24,
            2 * 50 + 22 * 20,
        ),
        # The first five minutes keep only their deemed 0.5 MWh.
        (
            {"resource": "SUN", "index_node": "HUB", "index_market": "RT", "no_pay_below": 0},
            "C,12,,6,true\nC,12,1,7,",
            28,
            28 * 50,
        ),
        ({}, "C,3,,1,\nC,4,2,0.5,", Decimal("1.5"), 75),
    ],
)
def test_each_kind_and_source_of_quantity(market, terms, deliveries, mwh, amount):
    assert totals(market(terms, deliveries=DELIVERIES + deliveries)) == (mwh, amount)


def test_deliveries_of_fifteen_minutes_take_their_own_quarters_index(market):
    terms = {"kind": "index", "price": 0, "index_node": "HUB", "index_market": "FMM"}
    rows = "contract,interval_start,interval_end,kwh\nC,2026-09-01T11:30-07:00,2026-09-01T11:45-07:00,3000"
    assert totals(market(terms, deliveries=rows)) == (3, 90)


@pytest.mark.slow
def test_each_dated_row_of_a_toll_is_cut_by_availability_and_rounded_alone(month):
    toll = TOLL | {"guaranteed_pct": 90}
    rows = toll | {"valid_to": "2026-09-10"}, toll | {"price": 7, "valid_from": "2026-09-11"}
    found = settled(month(*rows, availability="contract,availability_pct\nC,80"), MONTH)
    # 60,000 x 8/9 x 10/30, and 70,000 x 8/9 x 20/30
    assert found.lines["amount"].to_list() == [Decimal("17777.78"), Decimal("41481.48")]
    assert found.listing.select("mwh", "amount").row(0) == (None, Decimal("59259.26"))


def test_a_day_leaves_a_toll_out_and_says_so(market):
    found = settled(market(TOLL))
    assert found.listing.is_empty() and "monthly_contract" in {each.code for each in found.warnings}


@pytest.mark.slow
def test_invoices_are_set_against_ours_and_their_differences_split(month):
    invoices = {
        "SAME": ("1200,24", 0, None),
        "MORE": ("1250,25", 50, "quantity"),
        "DEARER": ("1224,24", 24, "price"),
        "BOTH": ("1275,25", 75, "quantity and price (50.00 and 25.00)"),
        "BARE": ("1300,", 100, "the invoice gives no mwh"),
        "SOLD": ("1150,23", 50, "quantity"),
    }
    terms = [
        {"contract": name, "mw": 1, "valid_to": DAY, "side": "sell" if name == "SOLD" else "buy"}
        for name in invoices
    ]
    rows = "".join(f"\n{name},{cells}" for name, (cells, *_) in invoices.items())
    listed = settled(month(*terms, contract_invoices="contract,amount,mwh" + rows), MONTH).listing
    assert {row[0]: row[1:] for row in listed.select("contract", "difference", "cause").rows()} == {
        name: tuple(expected) for name, (_, *expected) in invoices.items()
    }


@pytest.mark.parametrize(
    ("terms", "tables", "code"),
    [
        ([{"mw": 1, "kind": "swap"}], {}, "contract_without_index"),
        ([{"mw": 1, "no_pay_below": 0, "index_node": "HUB"}], {}, "contract_without_index"),
        ([{"mw": 1, "kind": "index", "index_node": "FAR", "index_market": "DA"}], {}, "row_without_a_price"),
        (
            [{"mw": 1, "no_pay_below": 0, "index_node": "HUB", "index_market": "RT"}],
            {},
            "row_without_a_price",
        ),
        ([{"resource": "SUN", "share": 0.1}, {"contract": "D", "resource": "SUN"}], {}, "shares_above_one"),
        ([{}], {}, "contract_without_quantity"),
        ([{"kind": "capacity"}], {}, "contract_without_quantity"),
        ([{"resource": "MOON"}], {}, "unknown_id"),
        ([{}], {"deliveries": DELIVERIES + "C,3,,1,\nC,3,2,1,"}, "overlapping_readings"),
        ([{}], {"deliveries": DELIVERIES + "C,3,13,1,"}, "outside_the_day"),
        ([{}], {"deliveries": DELIVERIES + "C,3,,45000,"}, "impossible_delivery"),
    ],
)
def test_a_bad_contract_is_refused_at_its_row(market, terms, tables, code):
    with pytest.raises(InputError) as refusal:
        settled(market(*terms, **tables))
    assert any(each.code == code and each.file and each.row for each in refusal.value.problems)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "tables", "code"),
    [
        (TOLL | {"guaranteed_pct": 97}, {}, "guarantee_without_availability"),
        (TOLL | {"valid_to": "2026-08-31"}, {"contract_invoices": "contract,amount\nC,1"}, "unknown_id"),
    ],
)
def test_a_bad_month_is_refused(month, terms, tables, code):
    with pytest.raises(InputError) as refusal:
        settled(month(terms, **tables), MONTH)
    assert [each.code for each in refusal.value.problems] == [code]


@pytest.mark.parametrize(
    ("terms", "errors"),
    [({"mw": 1}, []), ({"mw": 1, "kind": "lease"}, ["bad_value"]), ({}, ["contract_without_quantity"])],
)
def test_validating_a_day_checks_its_contracts_too(market, terms, errors):
    found = validate(MarketFiles(market(terms)), Period.parse(DAY), Options(estimate=True))
    assert [each.code for each in found.errors] == errors


def test_the_command_validate_names_a_bad_contract(market):
    outcome = settlement("validate", market({"mw": 1, "kind": "lease"}), DAY, "--stage", "estimate")
    assert outcome.code == 1 and "reference/contracts.csv, row 2" in outcome.err


def test_days_that_lack_deliveries_or_meter_data_are_stand_ins(month):
    folder = month({}, {"contract": "D", "resource": "SUN"}, deliveries=DELIVERIES + "C,3,,1,")
    found = {(each.code, each.effect) for each in settled(folder, f"{DAY}..2026-09-02").warnings}
    assert {("missing_deliveries", Effect.STAND_IN), ("estimated_meter_data", Effect.STAND_IN)} <= found


def test_an_estimate_takes_a_missing_index_from_the_market_before(market):
    terms = {"kind": "index", "price": 0, "index_node": "HUB", "index_market": "RT"}
    found = settled(market(terms, deliveries=DELIVERIES + "C,3,,2,"), estimate=True)
    assert found.listing["amount"].to_list() == [80]
    assert "estimated_price" in {each.code for each in found.warnings}


def test_contracts_change_neither_the_isos_lines_nor_a_runs_digest_even_when_they_are_wrong(market):
    def seen(folder):
        return MarketFiles(folder).snapshot(Period.parse(DAY)).digest(), settlement(
            "calculate", folder, DAY
        ).out

    without = seen(market())
    assert "energy.day_ahead" in without[1]
    assert seen(market({"kind": "swap", "party": "NOBODY"}, deliveries=DELIVERIES + "X,1,,y,")) == without


@pytest.mark.parametrize("charge", ["C", "contract.C", "contract"])
def test_explain_shows_an_hours_arithmetic(market, charge):
    folder = market({"resource": "SUN", "kind": "swap", **AT_THE_HUB})
    text = settlement("explain", folder, DAY, "--charge", charge, "--hour", 12).out
    assert "contracts.price - index = 50 - 40" in text
    assert "Due to the counterparty: 240.00" in text


def test_what_if_tries_another_price(market):
    folder = market({"resource": "SUN"})
    rows = settlement("what-if", folder, DAY, "--set", "contract.C.price=52.5", "--format", "csv").rows()
    assert [(row["charge"], row["change"]) for row in rows] == [("contract.energy", "60.00")]
    for setting in ("contract.D.price=1", "contract.C.kind=swap", "contract.C.share=2"):
        refused = settlement("what-if", folder, DAY, "--set", setting)
        assert (refused.code, "bad_value" in refused.err) == (1, True)


def test_the_command_lists_a_day_and_writes_its_hours(market, tmp_path):
    report = tmp_path / "contracts.xlsx"
    rows = settlement(
        "contracts", market({"resource": "SUN"}), DAY, "--format", "csv", "--report", report
    ).rows()
    assert rows == [{"contract": "C", "counterparty": "Other", "mwh": "24.000000", "amount": "1200.00"}]
    assert b'name="Hours"' in zipfile.ZipFile(report).read("xl/workbook.xml")


@pytest.mark.slow
def test_a_months_hours_are_listed_only_when_asked(month, tmp_path):
    folder, report = month({"mw": 1, "valid_to": DAY}), tmp_path / "contracts.xlsx"
    for by, rows, amount in (("contract", 1, "1200.00"), ("day", 1, "1200.00"), ("hour", 24, "50.00")):
        found = settlement("contracts", folder, MONTH, "--by", by, "--format", "csv", "--report", report)
        assert [row["amount"] for row in found.rows()] == [amount] * rows
        assert (b'name="Hours"' in zipfile.ZipFile(report).read("xl/workbook.xml")) == (by == "hour")


def test_an_invoice_is_refused_in_a_market_with_no_contracts(desk):
    desk.table("months/2026-03/contract_invoices", "contract amount", [("PPA", 5)])
    assert "unknown_id" in settlement("contracts", desk, "2026-03").err


def test_a_hedge_needs_only_price_files(market):
    folder = market({"mw": 1, "kind": "swap", **AT_THE_HUB})
    shutil.rmtree(folder / "days")
    (folder / "reference/resources.csv").unlink()
    (folder / "price_files").mkdir()
    prices = "".join(f"{DAY} {hour:02}:00-07:00,DAY_AHEAD_HOURLY,HUB,45\n" for hour in range(24))
    (folder / "price_files/frame.csv").write_text("Interval Start,Market,Location,LMP\n" + prices)
    assert totals(folder) == (24, 24 * 5)


def test_python_takes_the_contracts_as_a_frame(market):
    terms = {
        "contract": "C",
        "party": "A",
        "counterparty": "B",
        "side": "sell",
        "kind": "fixed",
        "price": 2.5,
    }
    listed = Market(market(), contracts=pl.DataFrame([terms | {"mw": 1}])).contracts(DAY)
    assert listed.rows() == [("C", "B", 24, -60)]


if (CASE := beside_more_cases("new-cases/bill-month")) is not None:

    def test_a_month_of_five_contracts_comes_to_the_cent():
        listed = settled(CASE / "market", MONTH).listing.select("contract", "mwh", "amount")
        assert listed.equals(pl.read_csv(CASE / "expected/contracts.csv", schema=listed.schema))
