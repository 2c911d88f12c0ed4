"""The pages, on a year of books. A browser is answered with the page, or with its progress."""

import csv
import time
from collections.abc import Iterator
from urllib.parse import urlencode

import httpx

from benchmarks.markets import Setting
from benchmarks.processes import BenchmarkError, settlement
from benchmarks.scheduler import running_airflow
from benchmarks.table import Row
from benchmarks.weeks import Year, kept_year, weeks

_MOST_SECONDS = 2
_IN_PROGRESS = 202


def pages(setting: Setting) -> Iterator[Row]:
    """Each page's slowest answer and its whole time, on the books that `weeks` leaves."""
    year = kept_year(setting)
    if not year.home.exists():
        yield from weeks(setting)
    addresses, books = _addresses(setting, year), f"{setting.months} months"
    with running_airflow(setting, year.market, {"SETTLEMENT_HOME": str(year.home)}) as airflow:
        for name, address in addresses.items():
            answers = visit(airflow.client, f"/settlement/{address}")
            slowest = max(answers)
            result = f"progress, and the page after {sum(answers):.1f} s" if answers[1:] else "the page"
            target = f"an answer within {_MOST_SECONDS} s"
            is_met = slowest <= _MOST_SECONDS
            yield Row(f"Page: {name}", books, f"{slowest:.2f} s", "", result, target, is_met)


def _addresses(setting: Setting, year: Year) -> dict[str, str]:
    def last_row(*command: str) -> dict[str, str]:
        listing = setting.scratch("listing.csv")
        settlement(*command, "--format", "csv", output=listing, home=year.home).run()
        return list(csv.DictReader(listing.read_text().splitlines()))[-1]

    month, invoice = last_row("runs"), last_row("invoices")
    # The month's own run comes after that of its last day.
    day, party = f"runs/{int(month['id']) - 1}", urlencode({"id": invoice["party"]})
    return {
        "disputes, as the first page after a start": "disputes",
        "invoices": "invoices",
        "parties": "parties",
        "a party": f"party?{party}",
        "balances": "balances",
        "lines": f"{day}/lines",
        "an explanation": f"{day}/explain?charge=gmc.system_operations&{party.replace('id=', 'party=', 1)}",
        "a dry run of a week that is billed": f"dry-run?day={invoice['date']}",
        "calendar": "",
        "a run": day,
        "settle": f"settle?stage=final&period={month['period']}",
        "desk": f"desk?period={month['period']}-15",
    }


def visit(client: httpx.Client, address: str) -> list[float]:
    """The seconds of each answer, asking again as a browser does until the page is there."""
    answers = []
    while True:
        started = time.perf_counter()
        response = client.get(address, headers={"Accept": "text/html"})
        answers.append(time.perf_counter() - started)
        if not response.is_success:
            raise BenchmarkError(f"{address} answered {response.status_code}: {response.text[-500:]}")
        if response.status_code != _IN_PROGRESS:
            return answers
