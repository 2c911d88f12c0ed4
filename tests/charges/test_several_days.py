"""Days that are computed in one pass give just what each gives alone."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest

from settlement.charges import day as daily
from settlement.charges.terms import Fact, JointEvaluation, UnlikeDays, Whole
from settlement.core.errors import InputError
from settlement.core.period import Period
from settlement.desk.pnl.energy import energy_of
from settlement.tables.snapshot import Snapshot
from tests.support.markets import sample_day

pytestmark = pytest.mark.slow


def three_days(folder, first):
    """Of three markets, which use the same ids for other things."""
    days = [date.fromisoformat(first) + timedelta(days=number) for number in range(3)]
    return [sample_day(folder / str(day), str(day), seed=seed) for seed, day in enumerate(days, 1)]


def without(snapshot, table, hour):
    rows = snapshot.table(table).filter(pl.col("hour") != hour)
    return replace(snapshot, tables={**snapshot.tables, table: rows})


def assert_as_alone(together, snapshots, **options):
    for snapshot in snapshots:
        for name, alone in vars(daily.settle_lines(snapshot, **options)).items():
            found = getattr(together[snapshot.period], name)
            assert found.equals(alone) if isinstance(alone, pl.DataFrame) else repr(found) == repr(alone), (
                name
            )


@pytest.mark.parametrize("first", ["2003-06-16", "2005-06-15", "2010-07-14", "2026-03-10", "2026-05-12"])
def test_in_each_era(tmp_path, first):
    days = three_days(tmp_path, first)
    days[1] = without(days[1], "meter", 5)
    options = {"estimate": True, "volumes": True, "determinants": energy_of}
    together = daily.settle_together(days, **options)
    assert "estimated_meter_data" in {each.code for each in together[days[1].period].warnings}
    assert_as_alone(together, days, **options)


def test_a_day_that_lacks_a_price_is_left_to_say_so(tmp_path):
    first, second, third = three_days(tmp_path, "2026-03-10")
    lacking = without(second, "lmps", 5)
    together = daily.settle_together([first, lacking, third])
    assert lacking.period not in together
    assert_as_alone(together, [first, third])
    with pytest.raises(InputError):
        daily.settle_lines(lacking)


@pytest.mark.parametrize("first", ["2026-03-07", "2026-04-29"])
def test_a_day_with_other_hours_or_other_rules_keeps_its_own(tmp_path, first):
    days = three_days(tmp_path, first)
    assert_as_alone(daily.settle_together(days), days)


def test_no_fact_of_one_day_is_taken_for_another():
    days = [daily.evaluation_of(Snapshot(Period.parse(f"2026-03-{day}"), {})) for day in (13, 14, 15)]
    whole = JointEvaluation(days).on(Whole("each day", ()))
    with pytest.raises(UnlikeDays) as unlike:
        whole.value(Fact("is_weekend", lambda day: day.period.first.weekday() > 4))
    assert unlike.value.answers == [False, True, True]
