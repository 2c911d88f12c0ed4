"""Writes the pages that come from the code's own definitions: `make docs`."""

from pathlib import Path

from docs import architecture, charge_pages, rate_tables, tables

FOLDER = Path(__file__).parent
_NOTICE = "<!-- Written by `make docs`. Change the definitions, not this page. -->\n"
_PAGES = {
    "architecture.md": architecture.page,
    "charges.md": charge_pages.charges,
    "terms.md": charge_pages.terms,
    "readings.md": charge_pages.readings,
    "parameters.md": charge_pages.parameters,
    "tables.md": tables.page,
    "rate-tables.md": rate_tables.page,
}


def pages() -> dict[Path, str]:
    return {FOLDER / name: _NOTICE + page() for name, page in _PAGES.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
