"""What a statement says of the stand-ins that its amounts rest on, and of its lines' times."""

from settlement.billing.books.environment import Environment
from tests.support.cli import settlement
from tests.support.documents import csv_rows, pdf_text
from tests.support.small_market import succeed
from tests.support.weekly import weekly_market

DAY = "2026-02-04"


def published(market):
    succeed(market.run(DAY, "preliminary"))
    succeed(settlement("publish", DAY, "--stage", "preliminary"))
    store = Environment.from_variables().store
    return lambda party, end: store.read(f"parties/{party}/statements/2026-02/{DAY}-preliminary-v1{end}")


def test_a_stand_in_is_on_the_statement_of_its_own_party_alone(tmp_path):
    market = weekly_market(tmp_path / "market")
    market.meter(DAY, town=13)
    file = published(market)

    def stand_ins(party):
        rows = csv_rows(file(party, "-summary.csv"))
        return [row["description"] for row in rows if row["section"] == "stand_in"]

    assert (stand_ins("BUYER"), stand_ins("SELLER")) == (["no_lap_price"], [])
    assert "stand-in" in pdf_text(file("BUYER", ".pdf")) and "TOWN" not in pdf_text(file("SELLER", ".pdf"))
