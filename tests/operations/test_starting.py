from datetime import date

import pytest

from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.operations.starting import batch_of, runs_to_start

TODAY = date(2006, 1, 1)


def planned(period="2005-06-14..2005-06-15", stage=Stage.RERUN, asked_by="ann", token="a", **changes):
    fields = {"reason": "Meter", "approver": "bo"} | changes
    return runs_to_start([Period.parse_range(period)], stage, asked_by, token, TODAY, **fields)


def ids(runs):
    return {run.run_id for run in runs}


def test_each_day_of_a_rerun_has_the_whole_request_and_all_are_one_batch():
    runs = planned()

    asked = {"reason": "Meter", "approver": "bo", "allow_estimates": False}
    assert [run.conf for run in runs] == [{"period": day} | asked for day in ("2005-06-14", "2005-06-15")]
    assert {run.dag_id for run in runs} == {"rerun"}
    assert len({batch_of(run.run_id) for run in runs}) == 1


@pytest.mark.parametrize(
    "change", [{"token": "b"}, {"reason": "Price"}, {"asked_by": "cy"}, {"allow_estimates": True}]
)
def test_only_the_same_form_sent_twice_names_the_same_runs(change):
    assert planned() == planned()
    assert ids(planned()).isdisjoint(ids(planned(**change)))


def test_what_is_accepted_goes_to_the_days_and_to_their_month():
    runs = planned("2005-06", Stage.FINAL, accept=["b", "a", "b"])

    assert {tuple(run.conf["accept"]) for run in runs} == {("a", "b")}
    assert ids(runs).isdisjoint(ids(planned("2005-06", Stage.FINAL)))


def test_a_month_has_a_run_of_its_own_after_its_days_where_it_has_a_dag():
    assert [run.dag_id for run in planned("2005-06", Stage.FINAL)] == [
        *["settle_day_final"] * 30,
        "settle_month_final",
    ]
    assert [run.dag_id for run in planned("2005-06")] == ["rerun"] * 30


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"reason": " "}, "needs a reason"),
        ({"period": "2006-01-01"}, "not over"),
        ({"period": "1999-01"}, "2001"),
    ],
)
def test_what_could_not_succeed_is_refused_before_it_starts(change, words):
    with pytest.raises(SettlementError, match=words):
        planned(**change)


def test_where_approval_is_required_the_approver_is_not_the_one_who_asked(monkeypatch):
    assert planned(approver=" Ann")

    monkeypatch.setenv("SETTLEMENT_REQUIRE_APPROVAL", "true")
    with pytest.raises(SettlementError, match="someone else must approve"):
        planned(approver=" Ann")
