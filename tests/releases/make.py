"""Writes this release's books and store, which every later release must open: python -m tests.releases.make

Run it just before a release. It leaves an archive that exists as it is.
"""

import json
import os
import shutil
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

from settlement.core.version import VERSION
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed
from tests.support.weekly import GAPS, weekly_market

RELEASES = Path(__file__).parent
# What a later release must list again. It may add columns.
_LISTINGS = (
    "runs",
    "invoices",
    f"lines {DAY} --stage final",
    "dispute list",
    "payments balances --date 2010-05-01",
)
_GMC_RATES = (
    *("crs_demand", "crs_exports", "ets_net_energy", "ets_uninstructed", "tor"),
    *("forward_schedules", "forward_trades", "market_usage", "market_usage_day_ahead"),
)


def _do(*commands):
    for command in commands:
        succeed(settlement(*command.split()))


def _keep_listings(commands):
    listings = {command: listed(*command.split()) for command in commands}
    # An address names the folder in which the books were made.
    for row in (row for rows in listings.values() for row in rows):
        row.pop("uri", None)
    Path("listings.json").write_text(json.dumps(listings, indent=1))


def write_rerun_month():
    """A month invoiced at all three stages, with two decided disputes and a default that is partly met."""
    market = SmallMarket(Path("market")).write()
    market.parameters({"ferc.annual_charge": "0.0381"} | {f"gmc.{name}": "0.25" for name in _GMC_RATES})
    banks = [(kind, "The ISO", "First Bank", "0012345678", "021000021") for kind in ("market", "gmc")]
    market.table("reference/bank_accounts", "invoice_kind payee bank account routing", banks)
    market.bill("preliminary")
    for table, columns, rows in (
        ("receipts", "reference party date amount", [("000123", "BUYER", "2010-04-28", 9000)]),
        ("receipts-late", "reference party date amount", [("W2", "BUYER", "2010-05-05", 700)]),
        ("prepayments", "reference party date amount", [("P1", "BUYER", "2010-03-15", 500)]),
        ("interest_rates", "date annual_percent", [("2010-01-01", "3.25")]),
        ("settlement_accounts", "party payee bank account routing", [("SELLER", "S", "B", "7", "021000021")]),
    ):
        market.table(f"payments/{table}", columns, rows)
    disputed = f"dispute file {DAY} --party SELLER --reason Meter --date 2010-04-12"
    _do(
        "payments load market/payments",
        "payments clear --date 2010-04-28",
        f"{disputed} --charge energy.uninstructed --amount 300",
        f"{disputed} --charge energy.day_ahead --amount 25",
        "dispute accept 1 --date 2010-04-20",
        "dispute deny 2 --date 2010-04-20",
    )
    market.meter(DAY, plant=18)
    market.bill("final")
    market.meter("2010-02-20", town=15)
    succeed(market.run(MONTH, "rerun"))
    _do(
        f"invoice {MONTH} --stage rerun --date 2010-06-01",
        "payments clear --date 2010-06-30 --accept no_receipts",
        "payments publish 2010-04",
        "verify",
    )
    _keep_listings([*_LISTINGS, "payments defaults", "payments journal"])


def write_weeks():
    """Weekly invoices through a final and a re-run, with security, notices, a dispute and a closed month."""
    market, day = weekly_market(Path("market")), "2026-02-10"
    money = "reference party date amount"
    market.table("payments/receipts", money, [("W1", "BUYER", "2026-03-03", 4356)])
    market.table("payments/security", "party kind amount", [("BUYER", "cash", 600)])
    _do(
        "run market 2026-02 --stage preliminary",
        "calendar 2026 --market market --publish final --date 2025-12-01",
        f"invoice --date 2026-02-25 {' '.join(GAPS)}",
        "payments load market/payments",
        "payments clear --date 2026-03-03",
    )
    market.table("payments/receipts-back", f"{money} reverses", [("R1", "BUYER", "2026-03-04", -1000, "W1")])
    _do(
        "payments load market/payments",
        "payments clear --date 2026-03-04",
        "payments draw BUYER --date 2026-03-04",
        "payments credit --date 2026-03-05 --notify",
        f"dispute file {day} --party SELLER --charge 6011 --amount 300 --reason Meter --date 2026-03-05",
        "dispute note 1 Asked --contact Desk --date 2026-03-06",
        "dispute request-rerun 1 --reason Test --date 2026-03-09",
        "dispute accept 1 --date 2026-03-10",
        f"invoice --date 2026-03-18 {' '.join(GAPS)}",
        "payments clear --date 2026-03-24 --accept no_receipts",
        "payments close 2026-03",
    )
    for stage, plant, invoice_day in (("final", 18, "2026-05-27"), ("rerun", 24, "2026-06-03")):
        market.meter(day, plant=plant)
        succeed(market.run(day, stage))
        _do(f"invoice --date {invoice_day} {' '.join(GAPS)}")
    _do("verify")
    accounts = (f"payments {name} --date 2026-06-03" for name in ("balances", "ageing", "credit"))
    lists = ("runs", "invoices", "dispute history 1", "notices list", "payments defaults", "payments journal")
    _keep_listings([*lists, *accounts, f"lines {day} --stage rerun"])


def write_coordinator():
    """A day that is passed on to two customers, cleared, and passed on again as the ISO recalculates it."""
    day = "2026-03-11"
    market = SmallMarket(Path("market")).write(day)
    market.parameters({"scope": "coordinator"})
    market.table("reference/issuer", "name address", [("Granite Scheduling", "1 Example Way")])
    market.table("reference/fees", "fee code basis rate", [("service", 9801, "flow", "0.5")])
    for version, town, stage, invoice_day in (
        ("T+9B", 370, "preliminary", "2026-03-25"),
        ("T+70B", 365, "final", "2026-06-24"),
    ):
        stated = [(day, 6011, "PLANT", -360), (day, 6011, "TOWN", town), (day, 6636, "", "10.01")]
        market.table(f"statements/{version}", "day code resource amount", stated)
        succeed(market.run(day, stage, "--accept", "no_lap_price"))
        _do(f"invoice --date {invoice_day} {' '.join(GAPS)}")
    market.table(
        "payments/receipts", "reference party date amount", [("W1", "BUYER", "2026-03-31", "381.01")]
    )
    account = ("SELLER", "Seller Power", "First Bank", "7", "021000021")
    market.table("payments/settlement_accounts", "party payee bank account routing", [account])
    _do("payments load market/payments", "payments clear --date 2026-03-31", "verify")
    _keep_listings(["runs", "invoices", "payments journal", f"lines {day} --stage final"])


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main():
    for name in [name for name in os.environ if name.startswith("SETTLEMENT_")]:
        del os.environ[name]
    os.environ |= {
        "SETTLEMENT_HOME": "home",
        "SETTLEMENT_EXPECTATIONS": "expectations",
        "LOGNAME": "operator",
    }
    for name, write in {
        "rerun": write_rerun_month,
        "weeks": write_weeks,
        "coordinator": write_coordinator,
    }.items():
        if not (archive := RELEASES / f"{VERSION}-{name}.tar.xz").exists():
            _pack(write, archive)


def _pack(write, path):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        # A quality report names its suites' files, and must not name this checkout's.
        shutil.copytree(RELEASES.parents[1] / "expectations", "expectations")
        write()
        shutil.rmtree("expectations")
        with tarfile.open(path, "w:xz") as archive:
            archive.add(".", filter=_anonymous)


if __name__ == "__main__":
    main()
