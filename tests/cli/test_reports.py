import zipfile

import openpyxl
import pytest

from tests.support.cli import settlement
from tests.support.small_market import DAY, SmallMarket, succeed

FORMULA = "=1+1"


@pytest.fixture
def commands(tmp_path):
    """Each command, on a market in which a party and a reason look like formulas."""
    market = SmallMarket(tmp_path / "market", seller=FORMULA).write(DAY)
    succeed(market.run(DAY, "preliminary"))
    market.table(f"days/{DAY}/adjustments", "party reason amount", [(FORMULA, "@SUM(A1)", "1234.56")])
    succeed(market.run(DAY, "final"))
    (tmp_path / "statement.csv").write_text(f"party,charge,location,amount\n{FORMULA},0601,,-360\n")
    return {
        "explain": ("explain", market, DAY, "--charge", "adjustment"),
        "reconcile": ("reconcile", market, DAY, tmp_path / "statement.csv"),
        "diff": ("diff", 1, 2),
        "lines": ("lines", DAY, "--stage", "final"),
    }


def test_workbooks_have_numbers_frozen_headers_a_chart_and_no_formula(commands, tmp_path):
    for name, command in commands.items():
        path = tmp_path / "reports" / f"{name}.xlsx"
        settlement(*command, "--report", path)
        book = openpyxl.load_workbook(path)
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert all(sheet.freeze_panes for sheet in book)
        assert any(cell.data_type == "n" and cell.value == 1234.56 for cell in cells), name
        assert any(FORMULA in str(cell.value) for cell in cells)
        assert not [cell for cell in cells if cell.data_type == "f"]
        with zipfile.ZipFile(path) as parts:
            assert ("xl/charts/chart1.xml" in parts.namelist()) == (name != "lines")


def test_a_csv_report_keeps_ids_as_text(commands, tmp_path):
    for name in ("reconcile", "diff", "lines"):
        settlement(*commands[name], "--report", tmp_path / "report.csv")
        text = (tmp_path / "report.csv").read_text()
        assert text.count(f"'{FORMULA}") == text.count(FORMULA) > 0
    assert settlement(*commands["diff"], "--report", tmp_path / "report.pdf").code == 2
