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
    for row in listings["invoices"]:
        del row["uri"]
    Path("listings.json").write_text(json.dumps(listings, indent=1))


def write_open_month():
    """A month invoiced and partly paid, a dispute, and a corrected day's final run."""
    market = SmallMarket(Path("market")).write()
    market.parameters({"ferc.annual_charge": "0.0381", "whole_dollar_invoices": "true"})
    market.bill("preliminary")
    market.table("payments/receipts", "reference party date amount", [("W1", "BUYER", "2010-04-28", 9000)])
    market.meter(DAY, plant=18)
    _do(
        "payments load market/payments",
        "payments clear --date 2010-04-28",
        f"dispute file {DAY} --party SELLER --charge energy.day_ahead --amount 300 --reason Meter"
        " --date 2010-04-12",
        f"run market {DAY} --stage final",
        "verify",
    )
    _keep_listings(_LISTINGS)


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
        # The routing number has lost its leading zero, which this release let through.
        ("settlement_accounts", "party payee bank account routing", [("SELLER", "S", "B", "77", "21000021")]),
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
        "payments clear --date 2010-06-30",
        "payments publish 2010-04",
        "verify",
    )
    _keep_listings([*_LISTINGS, "payments defaults", "payments journal"])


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
    for name, write in {VERSION: write_open_month, f"{VERSION}-rerun": write_rerun_month}.items():
        if not (archive := RELEASES / f"{name}.tar.xz").exists():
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
