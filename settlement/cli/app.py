"""The `settlement` command and its subcommands."""

from importlib import import_module
from typing import Annotated

import typer

from settlement.core.version import VERSION

# The commands of each module, in the order of `--help`.
COMMANDS = {
    "demo": ["demo"],
    "init": ["init"],
    "sample": ["sample"],
    "settle": ["validate", "calculate"],
    "runs": ["run", "runs", "outdated", "publish"],
    "invoices": ["invoice", "invoices", "recover"],
    "lines": ["lines"],
    "rerun": ["rerun"],
    "calendar": ["calendar"],
    "explain": ["explain"],
    "reconcile": ["reconcile"],
    "desk": ["status", "statement-diff", "check-invoice"],
    "pnl": ["pnl"],
    "contracts": ["contracts"],
    "changes": ["diff", "what-if"],
    "upkeep": ["verify", "migrate"],
}
_GROUPS = ("dispute", "payments", "notices", "rates", "prices", "bids")


def application(command: str | None = None) -> typer.Typer:
    """Given a command, only its module is loaded: building them all takes a twentieth of a day's time."""
    modules = COMMANDS | {group: [group] for group in _GROUPS}
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for module in [module for module, commands in modules.items() if command in commands] or modules:
        part = import_module(f"settlement.cli.{module}").app
        if module in _GROUPS:
            app.add_typer(part, name=module)
        else:
            app.add_typer(part)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(VERSION)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Settle the California ISO's market: exact to the cent, and traced to input rows and tariff.

    New here? `settlement demo` settles a generated month and issues its invoices.
    """
