"""`settlement rerun`: starts the backfill of Airflow's `rerun` DAG."""

import json
import re
import subprocess
import sys
from importlib.util import find_spec
from typing import Annotated

import typer

from settlement.billing.runs.requests import check_over, login
from settlement.cli.arguments import AcceptOption, parse_period
from settlement.cli.output import note
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.operations.starting import check_rerun

app = typer.Typer()


@app.command()
def rerun(
    first: Annotated[
        Period, typer.Argument(parser=parse_period, metavar="FIRST", help="The first trading day, or month.")
    ],
    reason: Annotated[str, typer.Option(help="Why the days are settled again.")],
    approver: Annotated[str, typer.Option(help="Who allowed it.")],
    last: Annotated[
        Period | None,
        typer.Argument(parser=parse_period, metavar="LAST", help="The last one, if there are several."),
    ] = None,
    allow_estimates: Annotated[
        bool, typer.Option("--allow-estimates", help="Settle even where meter data is missing.")
    ] = False,
    accept: AcceptOption = None,
    at_once: Annotated[int, typer.Option(min=1, help="How many days Airflow works on at a time.")] = 8,
) -> None:
    """Have Airflow re-run a range of final days, then their months, and invoice the difference.

    Run it where `airflow` reaches your Airflow. Without Airflow, use `run --stage rerun` and `invoice`.
    """
    days = Period(first.first, (last or first).last)
    if days.last < days.first:
        raise typer.BadParameter(f"{last} is before {first}", param_hint="LAST")
    if not (reason.strip() and approver.strip()):
        raise typer.BadParameter("a re-run needs a reason and an approver")
    check_over(days, clock.today())
    check_rerun(days, login(), reason, approver)
    conf = {"reason": reason, "approver": approver, "allow_estimates": allow_estimates, "accept": accept}
    _backfill(
        f"--from-date={clock.day_start(days.first).isoformat()}",
        f"--to-date={clock.day_start(days.last).isoformat()}",
        # Otherwise Airflow passes over every day that was re-run before.
        "--reprocess-behavior=completed",
        f"--max-active-runs={at_once}",
        f"--dag-run-conf={json.dumps(conf)}",
    )
    note(f"Airflow is re-running {days.first} to {days.last}: follow it in the `rerun` DAG.")


def _backfill(*options: str) -> None:
    if find_spec("airflow") is None:
        raise SettlementError("Airflow is not installed: install this package with its `airflow` extra")
    command = [sys.executable, "-m", "airflow", "backfill", "create", "--dag-id=rerun", *options]
    airflow = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if airflow.returncode:
        # Airflow mostly refuses with a traceback, whose last exception is the cause.
        said = airflow.stderr.strip() or airflow.stdout.strip()
        causes = re.findall(r"^[\w.]*[A-Z]\w+: (.+)", said, re.MULTILINE)
        cause = causes[-1] if causes else said.rpartition("\n")[2]
        raise SettlementError(f"Airflow did not start the backfill: {cause}")
