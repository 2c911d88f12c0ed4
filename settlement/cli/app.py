"""The `settlement` command and its subcommands."""

from importlib import import_module
from typing import Annotated

import typer

from settlement.core.version import VERSION

# Each user's modules with their commands, in the order of `--help`. A module with none is a group of its own.
_COMMANDS: dict[str, dict[str, list[str]]] = {
    "To start": {"demo": ["demo"], "init": ["init"], "sample": ["sample"]},
    "For everyone": {
        "settle": ["validate", "calculate"],
        "explain": ["explain"],
        "changes": ["diff", "what-if"],
        "calendar": ["calendar"],
        "prices": [],
    },
    "For a participant: check the ISO's bill": {
        "desk": ["desk", "status", "findings", "statement-diff", "check-invoice"],
        "reconcile": ["reconcile"],
        "bill": ["bill", "pnl"],
        "finance": ["contracts", "journal", "cash", "month-end"],
    },
    "For the operator: settle, bill and clear": {
        "runs": ["run", "runs", "outdated", "publish"],
        "invoices": ["invoice", "invoices", "recover"],
        "lines": ["lines"],
        "rerun": ["rerun"],
        "upkeep": ["verify", "migrate"],
        "dispute": [],
        "payments": [],
        "notices": [],
    },
    "Studies": {"rates": [], "bids": []},
}


def application(command: str | None = None) -> typer.Typer:
    """Builds the command line. Given a command, it loads only that one's module, for a quicker start."""
    parts = [(user, module, names) for user, own in _COMMANDS.items() for module, names in own.items()]
    asked = [(user, module, names) for user, module, names in parts if command in (names or [module])]
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for user, module, names in asked or parts:
        part = import_module(f"settlement.cli.{module}").app
        for each in part.registered_commands if names else ():
            each.rich_help_panel = user
        app.add_typer(part, name=None if names else module, rich_help_panel=user)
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
