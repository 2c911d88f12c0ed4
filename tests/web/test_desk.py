"""`settlement desk` from an installed wheel, with no Airflow, in Chromium."""

import os
import re
import signal
import subprocess
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
from playwright.sync_api import expect

from tests.airflow.browser import chromium, download, open_window
from tests.support.desk import FIRST, SECOND, THIRD, DeskMarket
from tests.support.oasis import mock_oasis
from tests.support.wheel import install_wheel

pytestmark = pytest.mark.server

MARKUP = "<img src=x onerror=\"document.title='ran'\"> {{ 7 * 7 }}"
AWARDS = f"day,resource,market,product,hour,mw\n{FIRST},TOWN,DA,EN,1,12\n"
MISTYPED = (
    *("?period=soon", "?period=0001-01-01", "?period=2025-01-01..2026-01-01", "?known_on=0001-01-01"),
    *(
        "/month?month=x",
        f"/resource?month=2026-03&item=PLANT&day={10**30}",
        "/explain?period=0001-01&charge=6011",
    ),
)
FIELDS = "form => Object.fromEntries(new FormData(form))"
DROP = """text => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "export.csv"));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = install_wheel(tmp_path_factory.mktemp("wheel"))
    (site / "airflow.py").write_text("raise ImportError('a plain install has no Airflow')")
    (site / "browser").write_text('#!/bin/sh\necho "$1"\n')
    (site / "browser").chmod(0o700)
    return site


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@contextmanager
def desk_of(site, market):
    """The address that it prints, and the one that it gives the browser."""
    variables = os.environ | {"PYTHONPATH": str(site), "BROWSER": str(site / "browser")}
    command = [site / "bin" / "settlement", "desk", market]
    with subprocess.Popen(command, cwd=site, env=variables, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed, _, opened = (process.stdout.readline().split()[-1] for _ in range(3))
            listening = psutil.Process(process.pid).net_connections()
            assert [each.laddr.ip for each in listening] == ["127.0.0.1"]
            yield printed, opened
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Its second day's statement overcharges the town by $500 in hour 1, and its third has none."""
    market = DeskMarket(tmp_path_factory.mktemp("desk") / "market").write()
    for day, town in ((FIRST, 360), (SECOND, 860)):
        rows = [("6011", "TOWN", 1, town), ("6011", "PLANT", 1, -240), ("6475", "TOWN", 1, 60)]
        market.table(
            f"statements/{day}", "day version code resource hour amount", [(day, "T+9B", *r) for r in rows]
        )
    return market.folder


@pytest.fixture(scope="module")
def desk(site, market):
    with desk_of(site, market) as (printed, _):
        yield printed


def fits(window):
    return window.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_finding_leads_to_its_hours_its_explanation_and_its_draft_and_is_sent(browser, desk, market):
    window, asked = open_window(browser, width=375), []
    window.on("request", lambda request: asked.append(request.url))
    window.goto(f"{desk}?known_on=2026-03-25")
    expect(window.locator("#findings li")).to_have_text([re.compile(r"6011.*TOWN.*500\.00", re.S)])
    expect(window.locator("#missing")).to_contain_text(THIRD)
    expect(window.locator(".tile", has_text="Next payment")).to_contain_text("to the ISO on 2026-")
    assert fits(window)
    assert str(market) not in window.content()

    window.locator("#findings a").click()
    expect(window.locator("#hours tbody td")).to_have_text(["1", "Explain", "$860.00", "$360.00", "$500.00"])
    expect(window.get_by_role("img", name="The statement and Ours, by hour")).to_be_visible()
    assert download(window, window.get_by_role("link", name="Download the draft")).startswith(b"%PDF")
    assert fits(window)
    window.locator("#hours").get_by_role("link", name="Explain").click()
    expect(window.get_by_text(f"days/{SECOND}/schedules.csv row 3").first).to_be_visible()

    window.get_by_role("link", name="Its day at the desk").click()
    expect(window.locator("#codes .differs .number")).to_have_text(["$620.00", "$120.00", "$500.00"])
    assert fits(window)
    window.locator("#findings a").click()
    window.get_by_label("The ISO's ticket").fill(MARKUP)
    window.get_by_role("button", name="Mark as sent").click()
    expect(window.locator(".tile", has_text="Ticket")).to_contain_text(MARKUP)
    assert f"{SECOND},T+9B,6011,TOWN,500.00" in (market / "reference/sent_disputes.csv").read_text()
    window.get_by_role("link", name="Morning").click()
    expect(window.locator(".tile", has_text="To act on")).to_contain_text("0 findings")
    assert {urlsplit(url).netloc for url in asked} == {urlsplit(desk).netloc}


def test_the_month_has_its_bill_each_resource_and_its_downloads(browser, desk):
    window = open_window(browser, width=375)
    window.goto(f"{desk}/month?month=2026-03&known_on=2026-03-25")
    # The 20 days with no input are each estimated at the mean of the two statements, $430.
    totals = ["Total", "$9,640.00", "$860.00", "$180.00", "$8,600.00"]
    expect(window.locator("#bill tfoot td")).to_have_text(totals)
    expect(window.locator(".tile").first).to_contain_text("no figure for 8 of the days")
    assert fits(window)
    journal = download(window, window.get_by_role("link", name="The journal")).decode()
    assert f"statement,6011,,620.00,0.00,T+9B of {SECOND}" in journal
    assert download(window, window.get_by_role("link", name="The month's report")).startswith(b"PK")

    window.get_by_role("link", name="PLANT").click()
    expect(window.locator(".tile").first).to_contain_text("$5,520.00")
    window.get_by_role("link", name="Tue 10").click()
    expect(window.locator("#hours tbody tr").first).to_contain_text("240.00")
    assert fits(window)


def test_a_refusal_names_file_and_row_and_what_is_accepted_stays_on_its_page(browser, desk, market):
    window, meter = open_window(browser), market / f"days/{THIRD}/meter.csv"
    right, copy = meter.read_text(), meter.with_name("meter (1).csv")
    meter.write_text(right.replace("13.2", "lots"))
    window.goto(f"{desk}/month?month=2026-03")
    expect(window.get_by_role("alert")).to_contain_text(re.compile(rf"days/{THIRD}/meter.csv, row \d+"))

    meter.write_text(right)
    copy.write_text(right)
    window.reload()
    window.get_by_role("link", name="I have checked this").click()
    expect(window.locator("#bill")).to_be_visible()
    copy.unlink()


def test_it_answers_only_with_its_token_by_its_own_name_and_acts_only_on_its_own_forms(desk, market):
    host, row = f"http://{urlsplit(desk).netloc}", {"action": "parties", "party": "EVE", "name": "Eve"}
    with httpx.Client(trust_env=False, timeout=120) as client:
        key = {"form_key": re.search(r'name="form_key" value="(.+?)"', client.get(f"{desk}/files").text)[1]}
        refused = [
            *(client.get(host + path) for path in ("/", "/desk", f"/{'a' * 32}/desk")),
            client.get(desk, headers={"Host": "example.invalid"}),
            client.post(f"{desk}/files", data=row),
            client.post(f"{desk}/files", data=row | key, headers={"Sec-Fetch-Site": "same-site"}),
        ]
        client.get(f"{desk}/files", params=row | key)
        mistyped = [client.get(desk + path) for path in MISTYPED]

    assert {each.status_code for each in refused} == {403}
    assert {each.status_code for each in mistyped} == {400}
    assert "EVE" not in (market / "reference/parties.csv").read_text()


def test_a_new_user_is_walked_from_no_folder_to_a_first_morning(browser, site, desk, tmp_path, monkeypatch):
    window, folder = open_window(browser, width=375), tmp_path / "new"
    with mock_oasis(monkeypatch) as oasis, desk_of(site, folder) as (printed, opened):
        assert urlsplit(printed).path != urlsplit(desk).path
        window.goto(opened)
        assert httpx.get(opened, trust_env=False).status_code == 403
        window.get_by_label("A participant's").check()
        window.get_by_role("button", name="Start").click()
        window.get_by_label("Id").fill("CITY")
        window.get_by_label("Name").fill(MARKUP)
        window.get_by_role("button", name="Add the party").click()
        for name, text in (("resource", "TOWN"), ("node", "N1"), ("pmax_mw", "lots")):
            window.locator(f"[name={name}]").fill(text)
        window.get_by_label("Kind").select_option("load")
        window.get_by_role("button", name="Add the resource").click()
        expect(window.get_by_role("alert")).to_contain_text("bad_value")
        window.get_by_label("Pmax").fill("")
        window.get_by_role("button", name="Add the resource").click()
        expect(window.locator("#parties")).to_contain_text(MARKUP)

        bad = {"name": "bad.csv", "mimeType": "text/csv", "buffer": AWARDS.replace("12", "x").encode()}
        window.locator("[type=file]").set_input_files(bad)
        window.get_by_role("button", name="Add the files").click()
        expect(window.locator("#filed")).to_contain_text("bad.csv, row 2")
        window.get_by_role("link", name="Morning", exact=True).click()
        expect(window.locator(".tile", has_text="Next payment")).to_contain_text("Not known")
        window.evaluate(DROP, AWARDS)
        expect(window.locator("#filed")).to_contain_text("feeds/awards/export.csv")
        assert [path.name for path in folder.glob("feeds/*/*.csv")] == ["export.csv"]
        assert fits(window)

        window.get_by_role("link", name="Go to the morning").click()
        window.get_by_role("button", name="Fetch prices").click()
        expect(window.locator("#fetched")).to_contain_text("has the prices that it needs")
        assert {query["node"] for query in oasis.queries} == {"N1"}
        window.get_by_role("link", name="Go to the morning").click()
        expect(window.locator("#missing b")).to_have_text(["Meter data", "T+9B statements"])


def test_a_fetch_shows_its_progress_and_ctrl_c_ends_one(browser, site, tmp_path, monkeypatch):
    window, folder = open_window(browser), DeskMarket(tmp_path / "market").write().folder
    with mock_oasis(monkeypatch) as oasis:
        answer, may_answer = oasis.answer, threading.Event()
        oasis.answer = lambda query: may_answer.wait() and answer(query)
        with desk_of(site, folder) as (printed, _):
            window.goto(f"{printed}/files")
            form = window.locator("form", has_text="Fetch prices").evaluate(FIELDS)
            started = window.request.post(f"{printed}/files", form=form | {"period": "2026-04-01"})
            # A plain refresh would only scroll at such an address.
            assert window.goto(f"{started.url}#fetched").status == 202
            may_answer.set()
            expect(window.locator("#fetched")).to_contain_text("has the prices that it needs")

            oasis.answer = lambda query: oasis.closing.wait(1) or answer(query)
            oasis.queries.clear()
            assert window.request.post(f"{printed}/files", form=form | {"period": "2026-05"}).status == 202

    # PRC_RTM_LAP alone takes a query for each day.
    assert len(oasis.queries) < 31
