"""A coordinator's pages in Chromium, with its books on PostgreSQL and its store on S3, through outages."""

import re

import pytest
from playwright.sync_api import expect

from tests.airflow.browser import chromium, download, open_window, visit
from tests.airflow.driver import BACKFILLS_ONLY, local_airflow
from tests.support.servers import PASSWORD
from tests.support.small_market import SmallMarket, listed

DAY, INVOICE_DAY, ISSUER = "2026-03-13", "2026-04-01", "Granite Scheduling"
PAGES = (
    *(
        "",
        "activity",
        f"settle?first={DAY}",
        "runs/1",
        "runs/1/lines",
        "invoices",
        "parties",
        "party?id=BUYER",
    ),
    *("runs/1/explain?charge=billed.6011&party=BUYER", "disputes", "disputes/1", "balances", "runs/99"),
)


@pytest.mark.parametrize("backend", ["servers"], indirect=True)
def test_a_day_is_settled_invoiced_and_disputed_and_an_outage_loses_nothing(backend, tmp_path):
    market = SmallMarket(tmp_path / "market")
    market.write(DAY)
    market.parameters({"scope": "coordinator"})
    market.table("reference/issuer", "name", [(ISSUER,)])
    rows = [(DAY, "6011", "PLANT", -360), (DAY, "6011", "TOWN", 360)]
    market.table("statements/T+9B", "day code resource amount", rows)

    with local_airflow(tmp_path, **BACKFILLS_ONLY) as airflow, chromium() as browser:
        window, pages = open_window(browser, airflow, width=375), f"{airflow.url}/settlement/"
        visit(window, f"{pages}settle?first={DAY}")
        window.get_by_role("button", name="Settle and publish").click()
        airflow.finished("settle_day_preliminary")
        expect(window.locator(".attempt")).to_contain_text(f"The statements of {DAY} are published")

        def refused_without(server, act):
            server.stop()
            try:
                with window.expect_response(lambda response: response.status == 503):
                    act()
                expect(window.get_by_role("alert")).to_be_visible()
                expect(window.get_by_role("navigation").first).to_contain_text(ISSUER)
                assert PASSWORD not in window.content()
            finally:
                server.start()

        def issue():
            window.get_by_label("accept statements_missing").check()
            window.get_by_role("button", name="Approve and issue").click()

        visit(window, f"{pages}dry-run?day={INVOICE_DAY}")
        expect(window.locator("#billed")).to_contain_text(DAY)
        refused_without(backend.s3, issue)
        assert listed("invoices") == []
        window.get_by_role("button", name="Dry run of the week").click()
        issue()
        expect(window.locator("#invoices tbody tr")).to_have_count(2)
        assert download(window, window.get_by_role("link", name="PDF").first).startswith(b"%PDF")

        visit(window, f"{pages}disputes/new?party=BUYER&period={DAY}&charge=6011&amount=50")
        window.get_by_label("Reason").fill("Too much")
        file = window.get_by_role("button", name="File the dispute")
        refused_without(backend.postgres, file.click)
        window.get_by_role("link", name="Back to the form").click()
        file.click()
        expect(window.locator("#history")).to_contain_text("Too much")

        for path in PAGES:
            visit(window, pages + path)
            expect(window.locator("progress")).to_have_count(0)
            expect(window.get_by_role("navigation").first).to_contain_text(ISSUER)
            assert not re.search("to the ISO|SABP|`settlement", window.locator("main").inner_text()), path
            assert window.get_by_role("alert").count() == (path == "runs/99"), path
            assert window.evaluate("document.documentElement.scrollWidth") <= 375, path
    assert len(listed("dispute", "list")) == 1
