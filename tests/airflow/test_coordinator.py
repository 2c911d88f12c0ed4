"""A coordinator's week under a real scheduler: from the ISO's statement, through a recalculation, to cash.

Airflow settles the week's last day at both stages, issues the invoices and clears. The command line settles
the other days, and does it all again in books of its own.
"""

import csv
from decimal import Decimal

from tests.airflow.driver import BACKFILLS_ONLY, local_airflow
from tests.airflow.month import all_invoices, succeed
from tests.support.small_market import SmallMarket, listed
from tests.support.weekly import GAPS

DAYS = [f"2026-03-{day:02}" for day in range(13, 20)]
WEEK, SPARED, LAST = f"{DAYS[0]}..{DAYS[-1]}", f"{DAYS[0]}..{DAYS[-2]}", DAYS[-1]
# The version, what it states for a code that we do not compute, and its invoice day.
STAGES = {"preliminary": ("T+9B", 10, "2026-04-01"), "final": ("T+70B", 30, "2026-07-01")}
LAST_PAYMENT = "2026-07-08"


def state(market, version, uplift):
    rows = [("6011", "PLANT", -360), ("6011", "TOWN", 360), ("6636", "", uplift)]
    market.table(
        f"statements/{version}", "day code resource amount", [(d, *row) for d in DAYS for row in rows]
    )


def test_a_week_goes_from_the_statement_through_a_recalculation_to_cash(tmp_path, home, monkeypatch):
    market = SmallMarket(tmp_path / "market")
    for day in DAYS:
        market.write(day)
    market.parameters({"scope": "coordinator"})
    market.table("reference/issuer", "name", [("Granite Scheduling",)])
    market.table("reference/fees", "fee code basis rate", [("service", 9801, "flow", "0.5")])
    account = ("SELLER", "Seller Power", "Example Bank", "000123456", "121000248")
    market.table("payments/settlement_accounts", "party payee bank account routing", [account])

    with local_airflow(tmp_path, **BACKFILLS_ONLY) as airflow:
        for stage, (version, uplift, invoice_day) in STAGES.items():
            dag_id = f"settle_day_{stage}"
            run_id = airflow.trigger(dag_id, period=LAST)
            if stage == "preliminary":
                airflow.wait_for_task(dag_id, "snapshot", "up_for_reschedule")
            state(market, version, uplift)
            with monkeypatch.context() as patch:
                patch.setenv("SETTLEMENT_HOME", str(tmp_path / "by-command-line"))
                succeed("run", market, WEEK, "--stage", stage)
                succeed("invoice", "--date", invoice_day, *GAPS)
                expected = all_invoices()
            succeed("run", market, SPARED, "--stage", stage)
            assert airflow.ended(dag_id, run_id) == "success", airflow.failures(dag_id)
            run_id = airflow.trigger("invoice_week", period=invoice_day)
            assert airflow.ended("invoice_week", run_id) == "success", airflow.failures("invoice_week")
            assert all_invoices() == expected

        owed = [(each["number"], each["party"], each["payment_date"], each["total"]) for each in expected]
        receipts = [row for row in owed if Decimal(row[-1]) > 0]
        market.table("payments/receipts", "reference party date amount", receipts)
        run_id = airflow.trigger("clear_payments", period=LAST_PAYMENT)
        assert airflow.ended("clear_payments", run_id) == "success", airflow.failures("clear_payments")
        page = airflow.request("GET", f"{airflow.url}/settlement/invoices").text
        assert ("due to Granite Scheduling" in page, "the ISO" in page) == (True, False)

    files = home.glob("store/payments/instructions/*.csv")
    paid = [row for file in files for row in csv.DictReader(file.read_text().splitlines())]
    to = {
        name: sum(Decimal(r["amount"]) for r in paid if r["payee"] == name) for name in ("ISO", "Coordinator")
    }
    assert to == {"ISO": 7 * 30, "Coordinator": 7 * 12}
    assert listed("payments", "balances") == []
    succeed("verify")
