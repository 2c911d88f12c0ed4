"""The demo under `make airflow`, and its users' windows in Chromium."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Error, expect, sync_playwright

from settlement.operations.local import AIRFLOW, wait_until_healthy
from settlement.operations.processes import Processes
from tests.airflow.driver import PATIENT, PROJECT, Driver
from tests.support.servers import HOST, free_ports, program

_PATIENCE_MS = 120_000
_USERS = "admin:admin,approver:user,viewer:viewer,clerk:user"


@dataclass
class Launched:
    process: subprocess.Popen
    airflow: Driver
    folder: Path

    @property
    def demo(self):
        return self.folder / "demo"

    def address(self, path=""):
        return f"{self.airflow.url}/settlement/{path}"

    @contextmanager
    def without_approval(self):
        """The address of a second web server, of the same Airflow, that asks for no second person."""
        (port,) = free_ports(1)
        exports = (shlex.split(line)[1] for line in (self.folder / "env").read_text().splitlines()[:-1])
        url = f"http://{HOST}:{port}"
        own = {"AIRFLOW__API__PORT": str(port), "AIRFLOW__API__BASE_URL": url}
        variables = os.environ | dict(each.split("=", 1) for each in exports) | own
        with Processes(self.folder / "second", variables | {"SETTLEMENT_REQUIRE_APPROVAL": ""}) as processes:
            processes.start("api-server", [*AIRFLOW, "api-server"])
            wait_until_healthy(port, processes)
            yield f"{url}/settlement/"


@contextmanager
def make_airflow(folder):
    """With a Viewer and a clerk beside the two usual users, and with approval required."""
    (port,) = free_ports(1)
    arguments = [sys.executable, "-m", "settlement.operations", "--port", str(port), "--folder", folder]
    own = {
        "AIRFLOW__LOGGING__WORKER_LOG_SERVER_PORT": str(port),
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": _USERS,
        "AIRFLOW__CORE__AUTH_MANAGER": "tests.airflow.rights.ClerkMayNotAnswer",
        "SETTLEMENT_REQUIRE_APPROVAL": "true",
    }
    variables = os.environ | PATIENT | own
    with subprocess.Popen(
        arguments, cwd=PROJECT, env=variables, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            said = "".join(iter(lambda: process.stdout.readline().replace("Ctrl-C stops it.\n", ""), ""))
            url, logins = (
                re.search(r"Airflow: +(\S+)", said)[1],
                dict(re.findall(r"Login: +(\S+) / (\S+)", said)),
            )
            home = {"AIRFLOW_HOME": str(folder / "demo-airflow")}
            yield Launched(process, Driver(url, logins["admin"], home, logins=logins), folder)
        finally:
            process.terminate()


@contextmanager
def chromium():
    nowhere_else = f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}"
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program("chromium"),
            args=[nowhere_else, "--no-proxy-server"],
            timeout=_PATIENCE_MS,
        )


def open_window(browser, user=None, width=1500, zone="America/New_York"):
    """`user` is a driver, whose login the window shares."""
    window = browser.new_page(viewport={"width": width, "height": 1000}, timezone_id=zone)
    window.set_default_timeout(_PATIENCE_MS)
    if user:
        window.context.add_cookies([{"name": "_token", "value": user.token, "url": user.url}])
    return window


def visit(window, address):
    """By way of a blank page, since a page that refreshes itself may overtake the way to the next."""
    while window.url != "about:blank":
        with suppress(Error):
            window.goto("about:blank")
        assert not window.is_closed()
    window.goto(address)


def download(window, link):
    with window.expect_download() as started:
        link.click()
    return started.value.path().read_bytes()


def fields_of(window):
    """What the page's form would send, but for its button."""
    return window.locator("form.acting").evaluate("form => Object.fromEntries(new FormData(form))")
