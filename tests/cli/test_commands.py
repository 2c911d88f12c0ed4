import typer

from settlement.cli.app import application
from tests.support.cli import settlement


def commands(first=None):
    return set(typer.main.get_command(application(first)).commands)


def test_each_command_is_found_without_loading_all_the_others():
    everything = commands()
    assert [name for name in everything if not {name} <= commands(name) < everything] == []


def test_a_misspelt_command_is_wrong_usage_and_names_the_right_one():
    outcome = settlement("calculat")
    assert outcome.code == 2 and "calculate" in outcome.err
