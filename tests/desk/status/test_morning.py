from datetime import date

from settlement.core.period import Period
from settlement.desk.desk import Desk
from settlement.desk.status.morning import news_of, review
from settlement.market.folder import MarketFiles
from settlement.storage.folder import Folder
from tests.support.desk import FIRST, SECOND, THIRD


def test_only_findings_are_told_each_once_and_a_near_deadline_until_it_is_sent(desk, tmp_path):
    def alerts():
        # The first day's deadline is 21 April.
        found = review(Desk(MarketFiles(desk.folder)), Period.parse(THIRD), date(2026, 4, 14))
        news = news_of(store := Folder(tmp_path / "store"), found)
        news.remember(store)
        return news.alerts

    desk.statement(FIRST, c6011="620.00")
    desk.statement(SECOND, c6470="25.00", c6475="35.00")
    new, near = alerts()
    assert f"{FIRST} T+9B, $500.00 in 6011" in new and SECOND not in new and "2026-04-21" in near
    assert alerts() == [near]
    desk.table("reference/sent_disputes", "ticket day version code amount", [(7, FIRST, "T+9B", 6011, 500)])
    assert alerts() == []


def test_refused_statements_are_an_alert_for_each_day_that_may_still_be_disputed(desk, tmp_path):
    desk.statement(FIRST)
    (desk.folder / "statements/late.xls").write_text("an old workbook")
    found = review(Desk(MarketFiles(desk.folder)), Period.parse(THIRD), date(2026, 4, 14))
    (alert,) = news_of(Folder(tmp_path / "store"), found).alerts
    assert "refused" in alert and FIRST in alert and THIRD in alert
