import doctest
from datetime import date
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

import settlement
from tests.support.desk import DAYS, FIRST, SECOND
from tests.support.transcripts import ROOT


def test_the_example_of_the_manual_runs_as_written():
    results = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False)
    assert results.attempted and not results.failed


def test_calculate_keeps_its_columns_and_issues_warnings_at_the_caller_s_line(desk):
    desk.meter(FIRST, plant=8, town=None)
    with pytest.warns(settlement.SettlementWarning) as issued:
        lines = settlement.calculate(desk.folder, date.fromisoformat(FIRST))
    (estimated,) = (each for each in issued if "estimated_meter_data" in str(each.message))
    assert "TOWN" in str(estimated.message) and estimated.filename == __file__
    more = settlement.Market(desk.folder).calculate(FIRST)
    assert more.columns[-3:] == ["code", "interval_start", "estimated"]
    assert more.drop(more.columns[-3:]).equals(lines)


def test_a_line_starts_at_its_own_interval_also_on_the_long_day(desk):
    desk.write("2026-11-01").schedules("2026-11-01", ("PLANT", "FMM", 3, 2, 1), ("PLANT", "RT", 3, 2, 1))
    lines = settlement.Market(desk.folder).calculate("2026-11-01").filter(hour=3, interval=2)
    assert {code: start.isoformat() for code, start in lines.select("code", "interval_start").rows()} == {
        "6460": "2026-11-01T01:15:00-08:00",
        "6470": "2026-11-01T01:05:00-08:00",
        "6475": "2026-11-01T01:05:00-08:00",
    }


def test_only_the_lines_that_read_an_estimate_are_marked(desk):
    desk.parameters({"scope": "participant", "rules": "current", "gmc.system_operations": "0.25"})
    desk.meter(FIRST, plant=8, town=None)
    desk.prices(SECOND, ["DA", "FMM"])
    market = settlement.Market(desk.folder)
    with pytest.raises(settlement.SettlementError, match="price"):
        market.calculate(DAYS)
    marked = market.calculate(DAYS, "estimate").filter("estimated")
    assert set(marked.select(pl.col("day").cast(pl.String), "code").rows()) == {
        (FIRST, "4561"),
        (SECOND, "6475"),
    }


def test_pandas_frames_take_the_place_of_a_folder_s_files(desk):
    meter = pd.read_csv(desk.folder / f"days/{FIRST}/meter.csv").assign(day=FIRST).replace(13.2, 14.4)
    market = settlement.Market(desk.folder, meter=meter)
    statement = pd.DataFrame({"CHARGE_CODE": [6011.0, 6475.0], "CURRENT_AMOUNT": [120.0, 60.0]})
    assert market.reconcile(FIRST, statement).select("code", "difference").rows() == [
        ("6475", Decimal("-60"))
    ]
    assert market.explain(FIRST, 6475, hour=1, interval=1).endswith("0.200000 at 50.00000 = 10.00")
    assert "12 lines match. Choose one with interval." in market.explain(FIRST, 6475)
    with pytest.raises(settlement.SettlementError, match="did you mean meter"):
        settlement.Market(desk.folder, meters=meter)
