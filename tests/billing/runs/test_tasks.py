import json

import pytest

import settlement as package
from settlement.billing.books.environment import Environment
from settlement.billing.runs import listing as reads
from settlement.billing.runs import tasks
from settlement.billing.runs.archive import load_frame
from settlement.billing.runs.requests import Request
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from tests.support.cases import CASES
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, listed, succeed


@pytest.fixture
def environment():
    return Environment.from_variables()


def settled(environment, market, period):
    """All but the commit, with each reference passed as JSON."""

    def step(task, *arguments):
        return json.loads(json.dumps(task(environment, *arguments)))

    request = Request(str(market), Period.parse(period), Stage.PRELIMINARY)
    reference = step(tasks.validate, step(tasks.snapshot, request))
    if request.period.is_month:
        return step(tasks.roll_up, reference)
    parts = [step(tasks.settle_family, reference, family) for family in reference["families"]]
    return step(tasks.close, reference, parts)


@pytest.mark.parametrize(
    ("case", "day"), [("beep-day", "2003-04-06"), ("phase1b-day", "2005-10-30"), ("nodal-day", "2010-07-15")]
)
def test_the_tasks_commit_the_same_run_as_the_command(environment, case, day):
    market = CASES / case / "market"

    assert tasks.commit(environment, settled(environment, market, day)) == 1

    run = reads.latest_run(environment, Period.parse(day), Stage.PRELIMINARY)
    stored = load_frame(environment.store, run, "lines")
    assert stored.equals(package.calculate(market, day))
    assert "Already committed" in succeed(settlement("run", market, day, "--stage", "preliminary")).out
    repeat = settled(environment, market, day)
    assert (repeat["families"], tasks.commit(environment, repeat)) == ([], 1)
    succeed(settlement("verify"))


def test_repeating_an_old_commit_does_not_bring_old_input_back(environment, small_market):
    old = settled(environment, small_market, DAY)
    tasks.commit(environment, old)
    small_market.meter(DAY, plant=18)
    succeed(small_market.run(DAY, "preliminary"))

    assert tasks.commit(environment, old) == 1
    assert [row["status"] for row in listed("runs")] == ["superseded", "committed"]


def test_a_month_needs_its_days_and_the_versions_that_it_rolled_up(environment, small_market):
    assert len(tasks.missing_days(environment, Period.parse(MONTH), Stage.PRELIMINARY)) == 28
    with pytest.raises(SettlementError, match="no preliminary run of any day"):
        settled(environment, small_market, MONTH)
    succeed(small_market.run(MONTH, "preliminary"))
    small_market.meter(DAY, town=18)
    succeed(small_market.run(DAY, "preliminary"))
    overtaken = settled(environment, small_market, MONTH)
    small_market.meter(DAY, town=24)
    succeed(small_market.run(DAY, "preliminary"))

    with pytest.raises(SettlementError, match=f"{DAY} got a new version"):
        tasks.commit(environment, overtaken)

    assert tasks.commit(environment, settled(environment, small_market, MONTH)) == 32
    assert "Already committed as run 32" in succeed(small_market.run(MONTH, "preliminary")).out
