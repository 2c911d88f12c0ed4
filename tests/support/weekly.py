"""The small market under the current rules, in February 2026, and what its invoices add up to."""

from collections import Counter
from decimal import Decimal

from settlement.core.period import Period
from tests.support.billed import issued
from tests.support.cli import settlement
from tests.support.small_market import SmallMarket

MONTH = "2026-02"
RATES = {
    "gmc.market_services": "0.25",
    "gmc.system_operations": 0,
    "gmc.scid_fee": 100,
    "ferc.annual_charge": "0.5",
}
# For tests that settle a day or two of a week, or pass over invoice days.
GAPS = ("--accept", "statements_missing", "--accept", "far_invoice_day")


def weekly_market(folder):
    """Each day BUYER owes $360 for energy, which SELLER is paid, and each owes $3 of GMC."""
    market = SmallMarket(folder).write(MONTH)
    prices = [
        ("DA", "N1", 1, "", 30, 0, 0),
        *(("RT", "N1", 1, interval, 50, 0, 0) for interval in range(1, 13)),
    ]
    for day in Period.parse(MONTH).days:
        market.table(f"days/{day}/lmps", "market node hour interval lmp congestion loss", prices)
    market.parameters({"rules": "current"} | RATES)
    market.table(
        "reference/bank_accounts", "invoice_kind payee bank account", [("market", "ISO", "Bank", "1")]
    )
    return market


def bill(day, *more):
    """The new invoices' totals, by party."""
    rows = settlement("invoice", "--date", day, "--format", "csv", *GAPS, *more).rows()
    return {row["party"]: row["total"] for row in rows}


def invoiced_by_period(store):
    """Dollars by period, party and charge, from the invoices' JSON alone."""
    sums = Counter()
    for invoice in issued(store):
        for row in (row for section in invoice.get("sections", ()) for row in section["rows"]):
            for period, net in row["net_by_period"].items():
                sums[period, invoice["party"], row["charge"]] += Decimal(net)
    return {key: amount for key, amount in sums.items() if amount}
