import pytest

from tests.support.transcripts import ROOT, replayed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["docs/tutorial.md", "docs/analysis.md"])
def test_the_commands_of_a_page_print_what_it_shows(name, tmp_path):
    page = ROOT / name
    assert replayed(page, tmp_path) == page.read_text(encoding="utf-8"), (
        f"if the new output is right, run: python -m tests.support.transcripts {name}"
    )
