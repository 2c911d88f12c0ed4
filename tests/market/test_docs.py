"""The manual says what the schemas and limits are."""

from pathlib import Path

from docs.tables import page
from settlement.reading import limits
from settlement.tables import TABLES


def test_the_reference_has_every_table_and_column():
    text = page()
    assert "| **resource** | id in `resources` | The resource |" in text
    assert "| share | quantity from 0 to 1 |" in text
    for table in TABLES.values():
        assert (f"### `{table.stem}`" in text) == bool(table.sections)


def test_the_stated_limits_are_the_real_ones():
    text = (Path(__file__).parents[2] / "docs/input.md").read_text()
    for name, value in vars(limits).items():
        if name.isupper():
            spellings = (f" {value:,}", f" {value / 2**30:g} GiB", f" {value / 2**20:g} MiB")
            assert any(spelling in text for spelling in spellings), name
