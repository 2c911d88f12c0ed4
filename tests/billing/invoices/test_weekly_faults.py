"""However `invoice --date` is cut short or raced, nothing is lost or billed twice."""

import pytest

from settlement.billing.books.environment import Environment
from tests.support import faults
from tests.support.cli import settlement
from tests.support.small_market import listed, succeed
from tests.support.weekly import GAPS, weekly_market

pytestmark = pytest.mark.slow

DAY = "2026-02-02"
INVOICE = ("invoice", "--date", "2026-02-18", *GAPS)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return weekly_market(tmp_path_factory.mktemp("market"))


@pytest.fixture(scope="module")
def expected(market, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SETTLEMENT_HOME", str(tmp_path_factory.mktemp("home")))
        succeed(market.run(DAY, "preliminary"))
        succeed(settlement(*INVOICE))
        return faults.contents(Environment.from_variables())


def test_a_kill_at_each_write(expected, backend, market):
    succeed(market.run(DAY, "preliminary"))

    writes = " ".join(faults.kill_at_each_write(*INVOICE))

    assert faults.contents(backend.environment) == expected
    assert all(
        write in writes for write in ("INTO publications", "INTO invoice_items", "-market.pdf", "COMMIT")
    )


def test_racing_for_one_day(expected, backend, market):
    succeed(market.run(DAY, "preliminary"))

    outcomes = [succeed(outcome) for outcome in faults.at_once(INVOICE, INVOICE)]

    assert sum("nothing new to bill" in outcome.out for outcome in outcomes) == 1
    assert faults.contents(backend.environment) == expected


def test_racing_for_two_days(backend, market):
    succeed(market.run(f"{DAY}..2026-02-05", "preliminary"))

    earlier, later = faults.at_once(INVOICE, ("invoice", "--date", "2026-02-25", *GAPS))

    assert later.code == 0 and (earlier.code == 0 or "2026-02-25 are issued" in earlier.err)
    totals = [row["total"] for row in listed("invoices", "--party", "BUYER")]
    assert totals == (["1452.00"] if earlier.code else ["1089.00", "363.00"])
    succeed(settlement("verify", "--no-replay"))
