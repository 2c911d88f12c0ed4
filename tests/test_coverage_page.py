"""The page of coverage names only what exists, and leaves no charge of the four texts out."""

import re
from fnmatch import filter as matching
from pathlib import Path

import typer

from docs import charge_pages
from settlement.cli.app import application
from settlement.tables import TABLES
from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.eras import ERAS
from settlement.tariff.parameters import DEFINITIONS
from settlement.tariff.rules import Rules

NAMES = set(re.findall(r"`([^`]+)`", (Path(__file__).parents[1] / "docs/coverage.md").read_text()))
CHARGES = list(CATALOGUES[Rules.OF_2010])


def commands(command, words=""):
    """Each command's words, alone and with each of its flags."""
    for name, child in getattr(command, "commands", {}).items():
        yield f"{words}{name}"
        yield from (f"{words}{name} {flag}" for parameter in child.params for flag in parameter.opts)
        yield from commands(child, f"{words}{name} ")


def test_all_that_it_names_exists():
    known = {
        *commands(typer.main.get_command(application())),
        *(name for table in TABLES.values() for name in (table.stem, *table.names)),
        *(term.name for term in charge_pages.shared_terms()),
        *DEFINITIONS,
        *map(str, ERAS),
    }
    assert [name for name in NAMES - known if not matching(CHARGES, name)] == []


def test_it_names_every_charge():
    # It names the charge adjustment by its table.
    assert set(CHARGES) - {charge for name in NAMES for charge in matching(CHARGES, name)} == {"adjustment"}
