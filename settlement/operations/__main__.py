"""`make airflow`: Airflow on localhost, with the demo market unless SETTLEMENT_MARKET names another."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from settlement.core.errors import SettlementError
from settlement.core.variables import (
    DATABASE_URL,
    DEFAULT_HOME,
    DESK_MARKET,
    EXPECTATIONS,
    FONTS,
    HOME,
    MARKET,
    STORE_URL,
)
from settlement.operations.local import LocalAirflow


def serve(
    port: Annotated[int, typer.Option(help="The port on 127.0.0.1.")] = 8080,
    folder: Annotated[Path, typer.Option(help="Where Airflow and the demo keep their files.")] = Path(
        ".airflow"
    ),
) -> None:
    """Start Airflow from the root of the checkout. Ctrl-C stops it."""
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, _stop)
    try:
        _serve(port, folder.resolve())
    except KeyboardInterrupt:
        print("Airflow has stopped.")
    except SettlementError as error:
        sys.exit(f"error: {error}")


def _stop(*_: object) -> None:
    # A second Ctrl-C must not cut the stopping short, and leave services behind.
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.SIG_IGN)
    raise KeyboardInterrupt


def _serve(port: int, folder: Path) -> None:
    if not Path("dags").is_dir():
        raise SettlementError("there is no dags/ folder here: start from the root of the checkout")
    if MARKET():
        airflow = LocalAirflow(Path.cwd(), folder / "airflow", port, _own_market())
    else:
        airflow = LocalAirflow(Path.cwd(), folder / "demo-airflow", port, _demo_market(folder / "demo"))
    print("Starting Airflow...", flush=True)
    with airflow.running() as processes:
        shell_file = folder / "env"
        _write_shell_file(shell_file, airflow.settings)
        logins = "".join(f"Login:     {user} / {password}\n" for user, password in airflow.logins.items())
        print(
            f"\nAirflow:   {airflow.url}\n"
            f"{logins}"
            f"Calendar:  {airflow.url}/plugin/settlement\n"
            f"For `airflow` and `settlement` in another shell: . {shlex.quote(str(shell_file))}\n"
            "Ctrl-C stops it.",
            flush=True,
        )
        while True:
            time.sleep(1)
            processes.check()


def _own_market() -> dict[str, str]:
    """Paths are made absolute, since tasks and other shells work in other folders."""
    given = {name: value for name, value in os.environ.items() if name.startswith("SETTLEMENT_")}
    for place in (MARKET, DESK_MARKET, STORE_URL, EXPECTATIONS, FONTS):
        if place() and "://" not in place():
            given[place.name] = str(Path(place()).expanduser().resolve())
    return given | {
        HOME.name: str(Path(HOME() or DEFAULT_HOME).expanduser().resolve()),
        # Publishing cannot be undone, so real books wait until an operator switches a DAG on.
        "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "True",
    }


def _demo_market(folder: Path) -> dict[str, str]:
    variables = {
        MARKET.name: str(folder / "market"),
        DESK_MARKET.name: str(folder / "participant"),
        HOME.name: str(folder / "home"),
        # The demo must not reach books that the shell is set up for.
        DATABASE_URL.name: "",
        STORE_URL.name: "",
        # Its market lies in the past, so it has no input for the days that are due now.
        "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "False",
    }
    settled = folder / ".settled"
    if not settled.exists():
        demo = [sys.executable, "-m", "settlement", "demo", str(folder)]
        if subprocess.run(demo, env=os.environ | variables).returncode:
            raise SettlementError("the demo market could not be made")
        settled.touch()
    return variables


def _write_shell_file(path: Path, settings: dict[str, str]) -> None:
    exports = [f"export {name}={shlex.quote(value)}\n" for name, value in settings.items()]
    programs = shlex.quote(str(Path(sys.executable).parent))
    # It may hold the password of the books.
    path.touch()
    path.chmod(0o600)
    path.write_text("".join([*exports, f'export PATH={programs}:"$PATH"\n']))


if __name__ == "__main__":
    typer.run(serve)
