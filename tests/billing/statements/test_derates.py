from tests.support.cli import settlement
from tests.support.documents import pdf_text
from tests.support.scenarios import PARTIES, Scenario
from tests.support.small_market import listed, succeed


def test_every_party_is_told_of_a_derate_once(tmp_path, home):
    market = Scenario("derate").write(tmp_path / "market")
    for stage in ("preliminary", "final"):
        succeed(settlement("run", market, "2005-06-15", "--stage", stage, "--allow-estimates"))
        succeed(settlement("publish", "2005-06-15", "--stage", stage))

    notices = listed("notices", "list", "--kind", "derate")

    assert [row["party"] for row in notices] == sorted(PARTIES)
    assert "PATH15 1 80 60 20" in pdf_text((home / "store" / notices[0]["key"]).read_bytes())
