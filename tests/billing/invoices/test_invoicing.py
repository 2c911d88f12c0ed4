import io
import json
import shutil
from decimal import Decimal

import pytest
from pypdf import PdfReader

from settlement.core import clock
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed


def invoice(stage, *more):
    return settlement("invoice", MONTH, "--stage", stage, *more)


def document(store, row, suffix):
    return store.read(row["uri"].removeprefix(store.uri().rstrip("/") + "/").removesuffix(".pdf") + suffix)


def rows_of(store, row):
    return {each["charge"]: each["amount"] for each in json.loads(document(store, row, ".json"))["rows"]}


def test_each_stage_bills_the_difference_from_all_before(backend, small_market):
    assert small_market.bill("preliminary") == {
        ("BUYER", "market"): "10080.00",
        ("SELLER", "market"): "-10080.00",
    }
    small_market.meter(DAY, plant=18)
    assert small_market.bill("final") == {("BUYER", "market"): "300.00", ("SELLER", "market"): "-300.00"}
    small_market.meter(DAY, plant="13.2")
    succeed(small_market.run(MONTH, "rerun"))
    shutil.rmtree(small_market.folder)
    early = succeed(invoice("rerun", "--date", "2010-05-07", "--dry-run"))
    assert "dated 2010-05-07, and the month's earlier ones 2010-05-10" in early.err
    assert "out of order" not in succeed(invoice("rerun", "--date", "2010-07-01")).err

    issued = listed("invoices", "--party", "BUYER")
    columns = ("number", "stage", "date", "payment_date", "total")
    assert [tuple(row[name] for name in columns) for row in issued] == [
        ("1", "preliminary", "2010-04-21", "2010-04-28", "10080.00"),
        ("3", "final", "2010-05-10", "2010-05-17", "300.00"),
        # Independence Day is kept on Monday the 5th.
        ("5", "rerun", "2010-07-01", "2010-07-09", "-240.00"),
    ]
    assert [row["period"] for row in listed("runs", "--stage", "rerun")] == [DAY, MONTH]
    store = backend.environment.store
    assert rows_of(store, issued[2]) == {"neutrality": "-240.00"}
    assert "$10,080.00" in PdfReader(io.BytesIO(document(store, issued[0], ".pdf"))).pages[0].extract_text()
    for stage in ("preliminary", "final", "rerun"):
        assert "nothing new to bill" in succeed(invoice(stage)).out
    assert len(listed("invoices")) == 6
    succeed(settlement("verify", "--no-replay"))


def test_invoices_are_numbered_by_party_then_kind(backend, small_market):
    rates = ("crs_demand", "ets_net_energy", "forward_schedules", "market_usage_day_ahead", "smcr")
    small_market.parameters(
        {f"gmc.{name}": 0 for name in rates} | {"gmc.ets_net_energy": "0.25", "ferc.annual_charge": "0.5"}
    )
    small_market.table(f"months/{MONTH}/refunds", "party reason amount", [("BUYER", "Order 1", "-7.00")])
    succeed(small_market.run(MONTH, "preliminary"))

    dry_run = invoice("preliminary", "--dry-run", "--format", "csv").rows()

    assert listed("invoices") == [] and not backend.environment.store.list("parties/")
    assert {row["status"] for row in listed("runs")} == {"committed"}
    issued = invoice("preliminary", "--format", "csv").rows()
    assert [(row["number"], row["party"], row["kind"], row["total"]) for row in issued] == [
        ("1", "BUYER", "market", "10080.00"),
        ("2", "BUYER", "gmc", "84.00"),
        ("3", "BUYER", "ferc_fee", "168.00"),
        ("4", "BUYER", "refund", "-7.00"),
        ("5", "SELLER", "market", "-10080.00"),
    ]
    assert [row | {"uri": ""} for row in dry_run] == [row | {"uri": ""} for row in issued]
    components = json.loads(document(backend.environment.store, issued[1], ".json"))["rows"]
    (gmc,) = (row for row in components if Decimal(row["amount"]))
    assert (Decimal(gmc["volume"]), Decimal(gmc["rate"])) == (336, Decimal("0.25"))


@pytest.mark.slow
def test_a_month_that_rests_on_a_superseded_day_is_not_billed(small_market):
    succeed(small_market.run(MONTH, "final"))
    for stage, plant in (("final", 18), ("rerun", 24)):
        small_market.meter(DAY, plant=plant)
        succeed(small_market.run(DAY, stage))

        for command in ("invoice", "publish"):
            refused = settlement(command, MONTH, "--stage", stage)
            assert refused.code == 1 and f"superseded version of {DAY}" in refused.err
        assert small_market.bill(stage)["BUYER", "market"] == {"final": "10380.00", "rerun": "300.00"}[stage]
    assert listed("invoices")[-1]["date"] == str(clock.today())


def test_what_may_not_be_invoiced_is_refused(small_market):
    succeed(small_market.run(DAY, "preliminary"))
    missing = invoice("preliminary")
    assert missing.code == 1 and "2010-02-09, 2010-02-11" in missing.err
    assert "never invoiced" in invoice("estimate").err

    small_market.bill("final")
    assert "before the month's last day" in invoice("rerun", "--date", "2010-01-31").err
    succeed(small_market.run(MONTH, "preliminary"))
    late = invoice("preliminary")
    assert late.code == 1 and "already invoiced at the final stage" in late.err
    assert "published" not in {row["status"] for row in listed("runs", "--stage", "preliminary")}


@pytest.mark.slow
def test_a_party_whose_resource_was_never_its_own_is_credited_in_full(small_market):
    small_market.bill("preliminary")
    SmallMarket(small_market.folder, seller="HEIR").write()

    assert small_market.bill("final") == {("HEIR", "market"): "-10080.00", ("SELLER", "market"): "10080.00"}


@pytest.mark.slow
def test_whole_dollars_and_their_rounding_on_the_next_invoice(small_market, home):
    small_market.parameters({"whole_dollar_invoices": "true", "ferc.annual_charge": "0.0001"})
    small_market.table(f"days/{DAY}/adjustments", "party reason amount", [("SELLER", "Fee", "-0.30")])
    assert small_market.bill("preliminary") == {
        ("BUYER", "market"): "10081.00",
        ("BUYER", "ferc_fee"): "1.00",
        ("SELLER", "market"): "-10081.00",
    }
    small_market.meter(DAY, plant=18)

    # The fee of $0.03 was rounded up by $0.97, which goes back to the only party with demand.
    assert small_market.bill("final") == {("BUYER", "market"): "300.00", ("SELLER", "market"): "-300.00"}
    data = json.loads((home / f"store/parties/BUYER/invoices/{MONTH}/000004-market.json").read_text())
    assert {row["charge"]: row["amount"] for row in data["rows"]} == {
        "neutrality": "300.00",
        "rounding.allocation": "-0.97",
        "rounding": "0.97",
    }
    succeed(settlement("verify", "--no-replay"))


@pytest.mark.slow
def test_a_published_calendar_dates_the_invoice(small_market):
    columns = "trading_day preliminary_invoice preliminary_payment"
    rows = [(DAY, "2010-05-04", ""), ("2010-02-28", "2010-05-03", "2010-05-14")]
    small_market.table("reference/payments_calendar", columns, rows)
    succeed(small_market.run(MONTH, "preliminary"))

    warnings = succeed(invoice("preliminary", "--date", "2011-01-01")).err
    assert "--date is for re-runs" in warnings and f"{DAY} has preliminary_invoice 2010-05-04" in warnings
    assert {(row["date"], row["payment_date"]) for row in listed("invoices")} == {
        ("2010-05-03", "2010-05-14")
    }
