"""Names and payment details that no PDF could show are refused while they can still be mended."""

import pytest

from tests.support.cli import settlement
from tests.support.documents import CHINESE
from tests.support.small_market import DAY, succeed

NAMES = ("parties", "party name", [("SELLER", CHINESE), ("BUYER", "Łódź")])
ACCOUNT = ("bank_accounts", "invoice_kind payee bank account", [("market", "ISO", "Bank", "1" * 601)])


@pytest.mark.parametrize(("table", "code"), [(NAMES, "no_font"), (ACCOUNT, "text_too_long")])
def test_nothing_is_published_until_it_is_mended(small_market, home, table, code):
    name, columns, rows = table
    small_market.table(f"reference/{name}", columns, rows)
    succeed(small_market.run(DAY, "preliminary"))

    refused = settlement("publish", DAY, "--stage", "preliminary")

    assert refused.code == 1 and code in refused.err
    assert not list(home.rglob("*.pdf"))
    small_market.table(f"reference/{name}", columns, [(*row[:-1], "Mended") for row in rows])
    succeed(small_market.run(DAY, "preliminary"))
    succeed(settlement("publish", DAY, "--stage", "preliminary"))
