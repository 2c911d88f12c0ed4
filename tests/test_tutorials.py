"""The pages that show commands at work show what those really print."""

import pytest

from tests.support.transcripts import ROOT, replayed

PAGES = ["docs/tutorial.md", "docs/coordinator.md", "docs/operator.md", "docs/analysis.md"]


@pytest.mark.slow
@pytest.mark.parametrize("name", PAGES)
def test_the_commands_of_a_page_print_what_it_shows(name, tmp_path):
    page = ROOT / name
    assert replayed(page, tmp_path) == page.read_text(encoding="utf-8"), (
        f"if the new output is right, run: python -m tests.support.transcripts {name}"
    )


@pytest.mark.parametrize("name", PAGES)
def test_no_command_of_a_page_has_a_problem_to_accept(name):
    lines = (ROOT / name).read_text(encoding="utf-8").splitlines()
    commands = [line for line in lines if line.startswith("settlement ")]
    assert commands
    assert [each for each in commands if "--accept" in each or "--allow-estimates" in each] == []


def test_the_readme_shows_the_finding_that_the_tutorial_prints():
    finding = (ROOT / "README.md").read_text(encoding="utf-8").split("```text\n")[1].split("```")[0]
    assert finding.startswith("dispute: ")
    assert finding in (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
