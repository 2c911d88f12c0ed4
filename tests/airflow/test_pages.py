"""`make airflow` with its demo, and the pages in Chromium. The tests share it, and the last stops it."""

import re
import shutil
import signal
import warnings
from decimal import Decimal
from functools import partial
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlencode, urlsplit

import httpx
import psutil
import pytest
import sqlalchemy as sa
from playwright.sync_api import expect

from settlement import calculate
from settlement.billing.books.environment import Environment
from settlement.billing.books.tables import acceptances
from settlement.billing.runs.requests import Request
from settlement.billing.runs.running import run
from settlement.core.errors import InputError
from settlement.core.period import Period, Stage
from settlement.core.rounding import money
from tests.airflow.browser import chromium, download, fields_of, make_airflow, open_window, visit
from tests.airflow.driver import command
from tests.airflow.month import correct_meter, runs, scale_meter, succeed
from tests.support.cli import settlement
from tests.support.servers import program

MARKUP = "<img src=x onerror=\"document.title='ran'\"> & {{ 7 * 7 }}"
DAY, BAD_DAY, LATE_CORRECTION = "2005-06-15", "2005-06-09", "2005-06-22"
JUNE = "?month=2005-06"


@pytest.fixture(scope="module")
def launched(tmp_path_factory):
    program("chromium")
    with make_airflow(tmp_path_factory.mktemp("launched")) as launched:
        yield launched


@pytest.fixture(autouse=True)
def home(launched, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_HOME", str(launched.demo / "home"))


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def window(browser, launched):
    """In Honolulu, and logged in by way of a link to one of our pages, as from an alert."""
    page = open_window(browser, zone="Pacific/Honolulu")
    assert page.goto(launched.address(f"invoices{JUNE}")).status == 401
    page.get_by_role("link", name="Log in to Airflow").click()
    page.locator("[name=username]").fill("admin")
    page.locator("[name=password]").fill(launched.airflow.password)
    page.locator("[type=submit]").click()
    expect(page.get_by_role("heading", name="Invoices for June 2005")).to_be_visible()
    return page


@pytest.fixture
def pages(window, launched):
    """June's calendar, on its own."""
    visit(window, launched.address(JUNE))
    expect(window.get_by_role("link", name="Compare again")).to_be_visible()
    return window


def cell(pages, day, stage):
    return pages.locator(f"#day-{day} [data-stage={stage}]")


def run_shown(window):
    """The id of the DAG run whose activity is on show."""
    return parse_qs(urlsplit(window.url).query)["run"][0]


def rows_of(*arguments):
    return succeed(*arguments, "--format", "csv").rows()


def test_without_a_login_every_route_is_refused(launched, tmp_path):
    listing = (
        "from settlement.web.app import app\n"
        "for route in app.routes: print('route', *route.methods, route.path)"
    )
    variables = {"AIRFLOW_HOME": str(tmp_path)}
    routes = re.findall(
        r"^route (\w+) (.*)", command(variables, "python", "-c", listing).stdout, re.MULTILINE
    )
    viewer = launched.airflow.as_user("viewer")

    assert {("GET", "/"), ("GET", "/reports/{name}"), ("POST", "/settle")} < set(routes)
    with httpx.Client(timeout=300, trust_env=False) as stranger:
        for method, route in routes:
            url = launched.address(re.sub("{.*?}", "1", route[1:]))
            assert stranger.request(method, url).status_code == 401, route
            assert stranger.request(method, url, headers={"Cookie": "_token=stale"}).status_code == 403, route
            if method == "POST":
                assert launched.airflow.request(method, url).status_code == 403, "it carries no form's key"
            elif route not in ("/desk", "/desk/month"):
                assert viewer.request(method, url).status_code in (200, 400, 404), route


def test_the_side_bar_opens_the_pages_and_each_can_be_linked_to(window, launched):
    asked = []

    def note(request):
        if request.frame != window.main_frame:
            asked.append(request.url)

    visit(window, launched.airflow.url)
    window.on("request", note)
    window.get_by_role("link", name="Settlement", exact=True).first.click()
    frame = window.frame_locator("iframe")
    expect(cell(frame, "2026-03-10", "preliminary")).to_contain_text("T+9B")
    frame.locator("#invoices").get_by_role("link", name="2026-03-25").click()
    expect(window).to_have_url(re.compile(r"/settlement/invoices\?day=2026-03-25"))
    window.reload()

    expect(frame.get_by_role("heading", name="Invoices of 2026-03-25")).to_be_visible()
    window.remove_listener("request", note)
    assert asked
    assert [url for url in asked if not url.startswith(launched.address())] == []


def test_the_calendar_leads_to_a_run_its_lines_and_their_explanation(pages):
    lines = rows_of("lines", DAY, "--stage", "final")
    net = sum(
        Decimal(line["amount"]) for line in lines if line["party"] == "ALDER" and line["billed"] == "true"
    )

    expect(cell(pages, LATE_CORRECTION, "final")).to_contain_text("out of date")
    expect(pages.locator("#invoices [data-stage=final]")).to_contain_text("issued")
    cell(pages, DAY, "final").get_by_role("link", name="published").click()

    expect(pages.get_by_role("heading", name=f"{DAY} final, version 1")).to_be_visible()
    expect(pages.locator("#families tfoot td.number").last).to_have_text("$0.00")
    expect(pages.locator("#residue")).to_contain_text("imbalance")
    party = pages.locator("#parties tr", has_text="ALDER")
    expect(party.locator("td.number").last).to_have_text(money(net))
    assert download(pages, party.get_by_role("link", name="PDF")).startswith(b"%PDF")

    party.get_by_role("link", name="ALDER").click()
    largest = max((Decimal(line["amount"]) for line in lines if line["party"] == "ALDER"), key=abs)
    first = pages.locator("#lines tbody tr").first
    expect(first).to_contain_text(money(largest))
    first.get_by_role("link", name="Explain").click()
    expect(pages.locator("#explanation")).to_contain_text(f"days/{DAY}/")
    expect(pages.locator("#explanation")).to_contain_text(
        re.compile(",?".join(map(re.escape, str(abs(largest)))))
    )
    below = pages.locator(".tree > details > .below")
    expect(below).to_be_visible()
    pages.locator(".tree summary").first.press("Enter")
    expect(below).to_be_hidden()


def test_lines_are_filtered_by_hour_sorted_and_paged(pages):
    lines = rows_of("lines", DAY, "--stage", "final")
    of_hour = sorted(Decimal(line["amount"]) for line in lines if line["hour"] == "9")
    amounts = pages.locator("#lines tbody td:nth-last-child(2)")
    cell(pages, DAY, "final").get_by_role("link", name="published").click()
    pages.get_by_role("link", name="Lines and their explanations").click()

    pages.get_by_role("link", name="Amount").click()
    expect(pages.locator("[aria-sort=ascending]")).to_be_visible()
    pages.get_by_role("link", name="Next").first.click()
    expect(amounts.first).to_contain_text(money(sorted(Decimal(line["amount"]) for line in lines)[200]))
    pages.locator("[name=hour]").select_option("9")
    pages.get_by_role("button", name="Show").click()

    expect(pages.locator("#count")).to_contain_text(f"{len(of_hour)} lines")
    expect(amounts).to_contain_text([money(amount) for amount in of_hour[:200]])


def test_a_run_has_its_quality_report(pages):
    cell(pages, DAY, "preliminary").get_by_role("link", name="published").click()
    pages.get_by_role("link", name="Quality report").click()

    expect(pages.locator("h1")).to_contain_text(re.compile("quality", re.IGNORECASE))


def test_a_runs_page_has_the_warnings_of_the_command_line(launched, window, tmp_path):
    market = shutil.copytree(launched.demo / "market", tmp_path / "market")
    day = market / "days" / "2005-07-02"
    (day / "<b>notes.csv").write_text("a,b\n")
    header, *rows = (
        correct_meter(market, by=50, day=day.name, resource="PEAKER").read_text().splitlines(keepends=True)
    )
    (day / "meter.csv").write_text("".join([header, *(row for row in rows if not row.startswith("GAS_01,"))]))

    printed = succeed("run", market, day.name, "--stage", "estimate", "--accept", "unread_table").err
    visit(window, launched.address(f"runs/{runs('estimate')[0]['id']}"))

    kinds = re.findall("^warning: (.*)", printed, re.MULTILINE)
    assert len(kinds) >= 3, printed
    for words in [*kinds, "<b>notes.csv"]:
        expect(window.locator("#warnings")).to_contain_text(words)
    window.get_by_role("link", name="Calendar of 2005-07").click()
    expect(window.locator(f"#day-{day.name}")).to_contain_text("⚠")


def test_an_invoice_is_downloaded_as_it_was_issued(pages):
    invoices = [row for row in rows_of("invoices") if row["month"] == "2005-06"]

    pages.locator("#invoices [data-stage=final]").get_by_role("link", name="final").click()

    rows = pages.locator("table#invoices tbody tr")
    expect(rows).to_have_count(len(invoices))
    expect(rows.first).to_contain_text(money(Decimal(invoices[0]["total"])))
    stored = Path(unquote(invoices[0]["uri"].removeprefix("file://"))).read_bytes()
    assert download(pages, rows.first.get_by_role("link", name="PDF")) == stored


def test_a_partys_statements_add_up_to_its_invoices(pages, launched):
    billed = [row for row in rows_of("invoices") if (row["party"], row["month"]) == ("BIRCH", "2005-06")]
    final = sum(Decimal(row["total"]) for row in billed if row["stage"] == "final")

    visit(pages, launched.address(f"parties{JUNE}"))
    pages.get_by_role("link", name="BIRCH").click()

    expect(pages.locator("#days a")).to_have_count(30)
    expect(pages.locator(".tally .stated").last).to_have_text(money(final))
    expect(pages.locator(".tally .tag")).to_have_text(["the statements add up to it"] * 2)
    expect(pages.locator("#disputes")).to_contain_text("accepted")
    pages.get_by_text("Earlier notices").click()
    notice = pages.locator("tr", has_text="dispute_decision").get_by_role("link", name="PDF")
    assert download(pages, notice).startswith(b"%PDF")

    pages.get_by_role("link", name="Balances").click()
    balances = [money(Decimal(row["balance"])) for row in rows_of("payments", "balances")]
    expect(pages.locator("#balances tbody td:nth-child(2)")).to_have_text(balances)


def test_the_desk_leads_from_the_overcharge_to_its_explanation(pages, launched):
    pages.get_by_role("link", name="Desk").click()

    expect(pages.locator("#status tbody tr")).to_have_count(7)
    expect(pages.locator("#findings li")).to_have_text([re.compile(r"6011.*LOAD_02.*\$500\.00", re.S)])
    pages.locator("#findings a").click()
    fields, address = fields_of(pages) | {"ticket": "T-1"}, pages.url
    viewer = launched.airflow.as_user("viewer")
    key = re.search(r'name="form_key" value="(.+?)"', viewer.request("GET", address).text)[1]
    assert viewer.request("POST", address, data=fields | {"form_key": key}).status_code == 403
    pages.get_by_label("The ISO's ticket").fill("T-2")
    pages.get_by_role("button", name="Mark as sent").click()
    expect(pages.locator(".tile", has_text="Ticket")).to_contain_text("T-2")
    assert "T-1" not in (launched.demo / "participant/reference/sent_disputes.csv").read_text()
    pages.locator("#hours").get_by_role("link", name="Explain").click()
    expect(pages.get_by_text(re.compile(r"feeds/awards/\S+ row \d+"))).to_be_visible()


def test_the_pages_fit_a_phone_and_the_keyboard_skips_to_their_content(browser, launched):
    phone, run = open_window(browser, launched.airflow, width=375), runs("final")[21]["id"]
    paths = [
        JUNE,
        f"runs/{run}",
        f"runs/{run}/lines",
        "party?id=BIRCH",
        "invoices",
        "disputes/1",
        "disputes/new",
        "balances",
        "activity",
        "dry-run?day=2026-04-01",
    ]

    for path in [*paths, f"settle?stage=rerun&period={LATE_CORRECTION}"]:
        phone.goto(launched.address(path))
        expect(phone.locator("progress")).to_have_count(0)
        assert phone.evaluate("document.documentElement.scrollWidth") <= 375, path
    for key in ("Tab", "Enter", "Tab"):
        phone.keyboard.press(key)
    expect(phone.get_by_label("First trading day")).to_be_focused()
    phone.close()


def test_a_dispute_is_filed_and_decided_once_and_its_text_stays_text(pages, launched):
    visit(pages, launched.address("disputes/new?party=BIRCH&period=2005-06-03&charge=neutrality"))
    pages.get_by_label("Reason").fill(MARKUP)
    pages.get_by_label("Amount").fill("twelve")
    pages.get_by_role("button", name="File the dispute").click()
    expect(pages.get_by_role("alert")).to_contain_text("twelve")
    pages.get_by_label("Amount").fill("$1,234.50")
    pages.get_by_label("Received on").fill("2005-11-01")
    expect(pages.locator("#charge-options option[value=neutrality]")).to_have_attribute(
        "label", re.compile("eutrality")
    )
    filing = fields_of(pages)

    pages.get_by_role("button", name="File the dispute").click()
    expect(pages.locator("#history")).to_contain_text(MARKUP)
    expect(pages.locator("#history")).to_contain_text("2005-11-01")
    pages.reload()
    expect(pages.locator(".notice", has_text="large_claim")).to_be_visible()
    pages.get_by_label("Note").press("Enter")
    expect(pages.get_by_role("alert")).to_contain_text("choose a decision")
    pages.get_by_label("Decision").select_option("accepted")
    pages.get_by_label("Amount granted").fill("300")
    deciding = fields_of(pages)
    assert pages.request.post(launched.address("disputes/new"), form=filing).ok
    pages.get_by_role("button", name="Record the decision").click()
    expect(pages.locator("h1")).to_contain_text("accepted in part")
    assert pages.request.post(launched.address("disputes/3"), form=deciding).ok

    pages.reload()
    expect(pages.locator("#history tbody td:nth-child(3)")).to_have_text(["admin", "admin"])
    expect(pages.locator("img")).to_have_count(0)
    assert [(row["claimed"], row["status"]) for row in rows_of("dispute", "list")[2:]] == [
        ("1234.50", "accepted")
    ]
    visit(pages, launched.address("disputes?status=accepted"))
    expect(pages.locator("#disputes tr", has_text="Dispute 3")).to_contain_text(
        re.compile(r"\$1,234.50\s+\$300.00")
    )


def test_a_viewer_and_a_forged_form_start_nothing(browser, window, launched):
    address = launched.address("settle?first=2026-03-16")
    viewer = open_window(browser, launched.airflow.as_user("viewer"))
    visit(window, address)
    expect(window.locator("form.acting")).to_be_visible()
    form = fields_of(window)

    viewer.goto(address)
    expect(viewer.get_by_role("button", name="Settle and publish")).to_be_disabled()
    own_form = form | {"form_key": viewer.locator("[name=form_key]").get_attribute("value")}
    refused = viewer.request.post(launched.address("settle"), form=own_form)
    assert (refused.status, "viewer may not trigger" in refused.text()) == (403, True)
    assert window.request.post(launched.address("settle"), form=own_form).status == 403
    from_elsewhere = {"Sec-Fetch-Site": "cross-site"}
    assert window.request.post(launched.address("settle"), form=form, headers=from_elsewhere).status == 403
    assert launched.airflow.runs("settle_day_preliminary") == {}
    viewer.close()


def test_a_form_that_is_refused_comes_back_as_it_was_typed(browser, launched):
    window = open_window(browser, launched.airflow)
    window.goto(launched.address("settle?first=2005-06-14&last=2005-06-15&stage=rerun"))
    reason, days = window.get_by_label("Reason"), window.locator("#days input")
    start = window.get_by_role("button", name="Start the re-run")

    def refused(words):
        start.click()
        expect(window.get_by_role("alert")).to_contain_text(words)
        expect(window.get_by_label("Approver")).to_have_value("Controller")
        assert "--" not in window.get_by_role("alert").inner_text()

    reason.fill(" ")
    window.get_by_label("Approver").fill("Controller")
    days.first.uncheck()
    refused("needs a reason")
    assert [day.is_checked() for day in days.all()] == [False, True]
    reason.fill(MARKUP)
    days.last.uncheck()
    refused("no day is ticked")
    window.get_by_label("Last trading day").fill("2005-06-16")
    refused("changed after they were listed")
    expect(days).to_have_count(3)

    days.first.uncheck()
    window.context.clear_cookies()
    start.click()
    window.get_by_role("link", name="Log in to Airflow").click()
    window.locator("[name=username]").fill("admin")
    window.locator("[name=password]").fill(launched.airflow.password)
    window.locator("[type=submit]").click()
    expect(reason).to_have_value(MARKUP)
    assert [day.is_checked() for day in days.all()] == [False, True, True]
    assert launched.airflow.runs("rerun") == {}
    window.close()


def test_a_frozen_day_ends_in_its_refusal(window, launched):
    visit(window, launched.address(f"settle?first={LATE_CORRECTION}&stage=final"))

    window.get_by_role("button", name="Settle and publish").click()

    expect(window.get_by_role("alert")).to_contain_text("freezes the final stage")
    expect(window.locator(".attempt")).to_contain_text("Asked for by admin")
    assert launched.airflow.audited("trigger_dag_run") == [("admin", "settle_day_final")]


def test_a_day_is_corrected_from_the_calendar_and_a_second_person_approves(pages, browser, launched):
    airflow, day = launched.airflow, pages.locator(f"#day-{LATE_CORRECTION}")
    expect(day).to_contain_text("changed: meter")
    expect(cell(pages, LATE_CORRECTION, "final")).not_to_have_class(re.compile("up-to-date"))
    foreseen = day.locator("tr", has_text="BIRCH").locator(".number").inner_text().removeprefix("+")
    cell(pages, LATE_CORRECTION, "final").get_by_role("link", name="final").click()
    expect(pages.locator("#changes")).to_contain_text("resource LOAD_03, hour 8")

    pages.get_by_role("link", name=f"Re-run {LATE_CORRECTION}").click()
    expect(pages.locator("#days")).to_contain_text("Wednesday, 22 June 2005")
    pages.get_by_label("Reason").fill(MARKUP)
    pages.get_by_label("Approver").fill("admin")
    pages.get_by_role("button", name="Start the re-run").click()
    expect(pages.get_by_role("alert")).to_contain_text("admin")
    pages.get_by_label("Approver").fill("Controller")
    form = fields_of(pages)
    pages.get_by_role("button", name="Start the re-run").click()
    expect(pages.get_by_role("heading", name=f"{LATE_CORRECTION} rerun")).to_be_visible()
    assert pages.request.post(launched.address("settle"), form=form).ok
    assert list(airflow.runs("rerun")) == [LATE_CORRECTION]

    airflow.wait_for_approval()
    assert "asks for approval" in airflow.request("GET", launched.address("invoices")).text
    approver = open_window(browser, airflow.as_user("approver"))
    approver.goto(launched.address("dry-run?month=2005-06&stage=rerun"))
    approver.get_by_role("button", name="Reject").click()
    expect(approver.get_by_role("heading", name="Rejected", exact=True)).to_be_visible()
    visit(pages, launched.address("dry-run?month=2005-06&stage=rerun"))
    expect(pages.locator("#rejected")).to_contain_text("rejected by approver")
    pages.get_by_role("button", name="Ask for approval").click()
    expect(pages.locator(".attempt")).to_contain_text("Nothing has changed since")
    airflow.wait_for_approval(run_shown(pages))

    for user in (pages, approver):
        visit(user, launched.address("invoices"))
        user.get_by_role("link", name="2005-06 at the rerun stage").click()
        expect(user.locator("#proposed")).to_contain_text(foreseen)
    expect(pages.get_by_role("button", name="Approve")).to_have_count(0)
    assert (
        pages.request.post(launched.address("dry-run"), form=fields_of(pages) | {"action": "Approve"}).status
        == 400
    )
    unapproved = pages.request.post(launched.address("dry-run"), form=fields_of(pages) | {"action": "issue"})
    assert (unapproved.status, "approval_required" in unapproved.text()) == (400, True)
    too_late = fields_of(approver) | {"action": "Reject"}
    approver.get_by_role("button", name="Approve").click()
    expect(approver.locator(".attempt")).to_contain_text(re.compile("are issued.*Approved by approver", re.S))
    assert "answered already" in approver.request.post(launched.address("dry-run"), form=too_late).text()

    assert airflow.finished("rerun") == {LATE_CORRECTION: "failed", "2005-06-30": "success"}
    visit(pages, launched.address(JUNE))
    expect(cell(pages, LATE_CORRECTION, "rerun")).to_have_text(re.compile(r"rerun\s+published"))
    expect(pages.locator("#invoices [data-stage=rerun]")).to_have_text(re.compile(r"rerun\s+issued"))
    recorded = {(run["period"], run["run_by"], run["reason"], run["approver"]) for run in runs("rerun")}
    assert recorded == {(period, "admin", MARKUP, "Controller") for period in (LATE_CORRECTION, "2005-06")}
    visit(pages, launched.address(f"invoices{JUNE}"))
    issued = (
        pages.locator("#invoices tr", has_text="rerun").filter(has_text="BIRCH").filter(has_text="market")
    )
    expect(issued).to_contain_text(re.compile(rf"{re.escape(foreseen)}\s*admin\s*approver"))
    approver.close()


def test_a_day_of_today_is_settled_at_the_stage_on_the_screen(window, launched):
    visit(window, launched.address("settle"))
    window.get_by_label("First trading day").fill("2026-03-16")
    window.get_by_label("Last trading day").fill("2026-03-18")
    window.get_by_label("Stage").select_option("final")
    window.get_by_role("button", name="List the days").click()
    for left_out in ("Tuesday, 17 March", "Wednesday, 18 March"):
        window.get_by_label(left_out).uncheck()
    window.get_by_label("Stage").select_option("preliminary")

    window.get_by_role("button", name="Settle and publish").click()

    expect(window.locator(".attempt")).to_contain_text("The statements of 2026-03-16 are published")
    assert launched.airflow.finished("settle_day_preliminary") == {"2026-03-16": "success"}
    assert [run["stage"] for run in rows_of("runs") if run["period"] == "2026-03-16"] == ["preliminary"]


def test_a_week_has_one_request_which_a_newer_one_replaces_and_a_rejection_ends(window, browser, launched):
    airflow, address, before = (
        launched.airflow,
        launched.address("dry-run?day=2026-04-01"),
        rows_of("invoices"),
    )

    def ask():
        visit(window, address)
        window.get_by_label("accept statements_missing").check()
        form = fields_of(window) | {"action": "ask"}
        window.get_by_role("button", name="Ask for approval").click()
        expect(window.locator(".attempt")).to_contain_text("Asked for by admin")
        assert (
            window.request.post(launched.address("dry-run"), form=form | {"nonce": "other"}).url == window.url
        )
        airflow.wait_for_approval(run_shown(window), "invoice_week")
        return window.url

    first = ask()
    succeed("run", launched.demo / "market", "2026-03-17", "--stage", "preliminary")
    visit(window, launched.address("invoices"))
    expect(window.locator(".notice", has_text="asks for approval")).to_contain_text("out of date")
    ask()
    visit(window, first)
    expect(window.locator(".attempt")).to_contain_text("admin replaced it")

    clerk, approver = (open_window(browser, airflow.as_user(name)) for name in ("clerk", "approver"))
    for user in (clerk, approver):
        user.goto(address)
        expect(user.locator("#billed")).to_contain_text(re.compile("preliminary .*2026-03-17"))
    expect(clerk.get_by_role("button")).to_have_count(0)
    assert (
        clerk.request.post(launched.address("dry-run"), form=fields_of(clerk) | {"action": "Approve"}).status
        == 403
    )
    approver.get_by_role("button", name="Reject").click()

    expect(approver.get_by_role("heading", name="Rejected", exact=True)).to_be_visible()
    expect(approver.locator(".attempt")).to_contain_text("Rejected by approver")
    ended = airflow.api("GET", "dags/invoice_week/dagRuns")["dag_runs"]
    assert sorted(run["state"] for run in ended) == ["failed", "success"]
    assert airflow.audited("update_hitl_detail")[-1] == ("approver", "invoice_week")
    assert rows_of("invoices") == before
    clerk.close()
    approver.close()


def test_a_week_is_invoiced_from_its_dry_run_and_leads_to_each_partys_month(window, launched):
    before, proposed = rows_of("invoices"), rows_of("invoice", "--date", "2026-04-01", "--dry-run")
    issue = window.get_by_role("button", name="Approve and issue")

    with launched.without_approval() as address:
        visit(window, f"{address}?month=2026-03")
        window.locator("#invoices").get_by_role("link", name="2026-04-01").click()
        expect(window.locator("#proposed > tbody > tr")).to_have_count(len(proposed))
        issue.click()
        expect(window.get_by_role("alert")).to_contain_text("statements_missing")
        assert rows_of("invoices") == before

        window.get_by_label("accept statements_missing").check()
        form = fields_of(window) | {"action": "issue"}
        issue.dblclick()
        expect(window.get_by_role("heading", name="Invoices of 2026-04-01")).to_be_visible()
        assert window.request.post(f"{address}dry-run", form=form).ok
        expect(window.locator("#invoices tbody tr").first).to_contain_text("admin")

    issued = rows_of("invoices")[len(before) :]
    assert [(row["party"], row["total"]) for row in issued] == [
        (row["party"], row["total"]) for row in proposed
    ]
    # The last run that was made is now of another year.
    succeed("run", launched.demo / "market", "2005-07-01", "--stage", "estimate")
    visit(window, launched.address("invoices?day=2026-04-01"))
    window.get_by_role("link", name=issued[0]["party"]).first.click()
    expect(window.locator("h1")).to_contain_text("March 2026")
    expect(window.get_by_role("link", name=f"Invoice {issued[0]['number']}", exact=True)).to_be_visible()

    visit(window, launched.address(f"invoices?day={before[0]['date']}"))
    dated = [row for row in before if row["date"] == before[0]["date"]]
    expect(window.locator("#invoices tbody tr")).to_have_count(len(dated))


def codes_refused_by(step):
    try:
        with warnings.catch_warnings(action="ignore"):
            step()
    except InputError as error:
        return {problem.code for problem in error.problems}
    return set()


def test_bad_markets_get_the_same_refusals_on_every_front_and_a_tick_accepts_one(window, launched):
    market, airflow = launched.demo / "market", launched.airflow
    in_kwh, bad_cell, copied, far_load = days = ["2005-07-01", "2005-07-02", "2005-07-03", "2026-03-18"]
    correct_meter(market, by="1000000.5", day=in_kwh, resource="GAS")
    correct_meter(market, by="lots", day=bad_cell)
    shutil.copy(market / "days" / copied / "meter.csv", market / "days" / copied / "meter (1).csv")
    scale_meter(market, far_load, "LOAD", 200)
    before = runs("preliminary")

    visit(window, launched.address(f"settle?{urlencode({'period': days}, doseq=True)}"))
    window.get_by_role("button", name="Settle and publish").click()
    expect(window.get_by_role("heading", name="Not done")).to_be_visible()

    notes, found = {day: run["note"] for day, run in airflow.runs("settle_day_preliminary").items()}, {}
    for day in days:
        request = Request(str(market), Period.parse(day), Stage.PRELIMINARY)
        found[day] = codes = codes_refused_by(partial(run, Environment.from_variables(), request))
        printed = settlement("run", market, day, "--stage", "preliminary").err
        on_page = window.locator(".problem", has_text=f"{day}:").evaluate_all(
            "all => all.map(each => each.dataset.code)"
        )
        assert codes, day
        assert set(re.findall(r"^(\w+) \(\d+\):$", printed, re.MULTILINE)) == codes
        assert set(re.search(r"\(([\w, ]+)[;)]", notes[day])[1].split(", ")) == codes
        assert set(on_page) == codes
        # A look only warns of what is suspect.
        looked = codes_refused_by(partial(calculate, market, day))
        assert looked == (set() if day == far_load else codes)
        assert bool(settlement("calculate", market, day).code) == bool(looked)
    assert runs("preliminary") == before
    offered = window.locator("[type=checkbox][name=accept]").evaluate_all(
        "all => all.map(each => each.value)"
    )
    assert set(offered) == found[copied] | found[far_load]

    [code] = found[copied]
    window.get_by_label(f"accept {code}").check()
    window.get_by_role("button", name="Settle and publish").click()

    expect(window.locator(".attempt[data-status=done]")).to_contain_text(f"Accepted: {code}")
    expect(window.locator(".attempt[data-status=failed]")).to_have_count(3)
    assert [each["period"] for each in runs("preliminary") if each not in before] == [copied]
    with Environment.from_variables().books.read() as connection:
        assert (code, "admin") in connection.execute(sa.select(acceptances.c["code", "accepted_by"])).all()


def test_a_failed_day_is_on_the_calendar_and_its_log_links_to_the_report(launched, window):
    airflow, before, form = launched.airflow, runs("rerun"), launched.address(f"settle?first={BAD_DAY}")
    assert "no change" in airflow.request("GET", form).text
    correct_meter(launched.demo / "market", by=MARKUP, day=BAD_DAY)
    assert "no change" not in airflow.request("GET", form).text
    run_id = airflow.trigger("rerun", period=BAD_DAY, reason="Meter", approver="Controller")
    log = airflow.log(airflow.wait_for_task("rerun", "snapshot", "failed", run_id=run_id))
    assert airflow.ended("rerun", run_id) == "failed"

    visit(window, f"{airflow.url}/plugin/settlement/settlement/check{JUNE}")
    pages = window.frame_locator("iframe")
    expect(cell(pages, BAD_DAY, "final")).to_contain_text("out of date")
    cell(pages, BAD_DAY, "rerun").get_by_role("link", name="failed").click()
    pages.get_by_role("link", name="Tasks and logs in Airflow").click()
    expect(window).to_have_url(re.compile("/dags/rerun/runs/manual__"))
    expect(window.locator("iframe")).to_have_count(0)

    visit(window, re.search(r"http\S+/settlement/reports/\w+", log)[0])
    expect(window.locator("body")).to_contain_text("days/2005-06-09/meter.csv, row")
    expect(window.locator("body")).to_contain_text("<img src=x")
    assert runs("rerun") == before


def test_clear_payments_books_a_receipt_once_and_balances_lists_defaults_and_calls(launched, window):
    def balances():
        return {row["party"]: Decimal(row["balance"]) for row in rows_of("payments", "balances")}

    before, payments = balances(), launched.demo / "market" / "payments"
    debtor = max(before, key=before.get)
    payments.mkdir(exist_ok=True)
    (payments / "receipts.csv").write_text(
        f"reference,party,date,amount\nwire-x,{debtor},2006-03-01,100.00\n"
    )

    for day in ("2006-03-01", "2006-03-02"):
        launched.airflow.trigger("clear_payments", period=day, accept=["no_receipts", "far_date"])

    assert set(launched.airflow.finished("clear_payments").values()) == {"success"}
    after = balances()
    assert after[debtor] == before[debtor] - 100
    assert any(row["overdue"] != "0.00" for row in rows_of("payments", "balances"))

    (payments / "security.csv").write_text(f"party,kind,amount\n{debtor},cash,1\n")
    succeed("payments", "load", payments / "security.csv")
    visit(window, launched.address(f"party?id={debtor}"))
    expect(window.locator("#call")).to_have_text("No call for security is running.")
    succeed("payments", "credit", "--notify")
    visit(window, launched.address("balances"))
    standing = window.locator(".standing", has_text=debtor)
    expect(standing).to_contain_text(re.compile(r"in default for \$.*called on", re.S))
    assert download(window, standing.locator("li a").first).startswith(b"%PDF")
    standing.get_by_role("link", name=debtor).click()
    expect(window.locator("#call")).to_contain_text("A call was sent on")
    dates = window.locator("#notices tbody td:nth-child(2)").all_inner_texts()
    assert dates == sorted(dates, reverse=True) != []


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("runs/99999999999999999999", 404, "there is no run"),
        ("runs/first", 400, "run_id"),
        ("invoices/1/docx", 404, "invoice 1 has no docx file"),
        ("reports/none", 404, "does not exist"),
        ("?month=<b>June", 400, "&lt;b&gt;June"),
        ("?month=1999-12", 400, "2001-01-01"),
        ("party?id=<b>", 404, "no party &lt;b&gt;"),
        ("settle?first=07/05/2005", 400, "07/05/2005"),
        ("dry-run?day=0001-01-01", 400, 'value="0001-01-01"'),
        ("dry-run?month=June&stage=final", 400, 'value="June"'),
        ("dry-run?month=2026-03", 400, "the dry run of an invoice day"),
        ("invoices?day=0001-01-01", 400, 'value="0001-01-01"'),
        ("parties?month=0001-01", 400, 'value="0001-01"'),
        ("settle?first=0001-01-01", 400, 'value="0001-01-01"'),
        ("activity?dag=rerun&run=none", 404, "no such run"),
        ("?month=2031-02", 200, "February 2031"),
    ],
)
def test_a_mistyped_address_is_told_why(launched, path, status, words):
    response = launched.airflow.request("GET", launched.address(path))

    assert (response.status_code, words in response.text) == (status, True)


def test_it_listens_on_loopback_only_and_ctrl_c_leaves_nothing_running(launched):
    services = psutil.Process(launched.process.pid).children(recursive=True)
    pids = {service.pid for service in services}
    listening = {
        each.laddr for each in psutil.net_connections() if each.pid in pids and each.status == "LISTEN"
    }
    assert {f"http://{ip}:{port}" for ip, port in listening} == {launched.airflow.url}

    launched.process.send_signal(signal.SIGINT)

    assert launched.process.wait() == 0
    assert launched.process.stdout.read() == "Airflow has stopped.\n"
    _, left = psutil.wait_procs(services, timeout=30)
    assert [service for service in left if service.status() != psutil.STATUS_ZOMBIE] == []
