"""The steps of the billing cycle in random orders, those that must be refused included."""

import sys
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from itertools import count

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from settlement.audit import verify as verifying
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.rounding import dollars
from settlement.disputes import steps as disputes
from settlement.disputes.drafts import DisputeDraft
from settlement.disputes.records import Status
from settlement.invoices import invoicing
from settlement.payments import reporting as accounts
from settlement.payments import steps as payments
from settlement.payments.loading.steps import load_payments
from settlement.runs import running
from settlement.runs.requests import Request
from settlement.statements import publishing
from tests.support.billed import FREE_OF_GMC, invoiced, issued, stated
from tests.support.small_market import DAY, MONTH, SmallMarket, remember_days
from tests.support.treasury import Treasury, check_ledger

STAGES = [Stage.PRELIMINARY, Stage.FINAL, Stage.RERUN]
stages = st.sampled_from(STAGES)
days = st.sampled_from([DAY, "2010-02-28"])
periods = st.sampled_from([DAY, "2010-02-28", MONTH]).map(Period.parse)
parties = st.sampled_from(["BUYER", "SELLER"])
readings = st.decimals(1, 30, places=3)
amounts = st.integers(1, 1_500_000).map(dollars)


class Cash(RuleBasedStateMachine):
    """Money coming in and being cleared. What was paid in and out is counted apart from the ledger."""

    def __init__(self, backend, folder):
        super().__init__()
        backend.start_afresh()
        self.environment = backend.environment
        self.treasury = Treasury(folder / "payments")
        self.today = date(2010, 4, 20)
        self.owed = Counter()
        self.references = count()

    def load(self, table, *rows):
        load_payments(self.environment, str(self.treasury.write(table, *rows)))

    @rule(party=parties, amount=amounts, ago=st.integers(0, 9), prepaid=st.booleans(), back=st.booleans())
    def receive(self, party, amount, ago, prepaid, back):
        day = self.today - timedelta(ago)
        for signed in (amount, -(amount // 2))[: 1 + back]:
            row = (next(self.references), party, day, signed, *[day] * prepaid)
            for _ in range(2):
                self.load("prepayments" if prepaid else "receipts", row)
            self.owed[party] -= signed

    @rule(wait=st.integers(0, 30))
    def clear(self, wait):
        self.today += timedelta(wait)
        self.pay(payments.clear_payments(self.environment, self.today))
        assert payments.clear_payments(self.environment, self.today).instructions.is_empty()
        # Nobody is left overdue while the ISO holds prepayments that it could have drawn.
        for row in accounts.list_balances(self.environment, self.today).iter_rows(named=True):
            assert not (row["overdue"] and row["prepayments"])

    def pay(self, cleared):
        for party, amount in cleared.instructions.drop_nulls("party").select("party", "amount").rows():
            assert amount > 0
            self.owed[party] += amount

    def invoiced_totals(self):
        raise NotImplementedError

    @invariant()
    def the_ledger_balances_and_agrees_with_the_bank(self):
        check_ledger(self.environment)
        expected = Counter(self.owed)
        expected.update(self.invoiced_totals())
        journal = accounts.list_journal(self.environment, None)
        for party, amount in journal.filter(journal["kind"].is_in(["interest", "distribution"]))[
            "party", "credit"
        ].rows():
            if party:
                expected[party] -= amount
        shown = accounts.list_balances(self.environment, date.max).iter_rows(named=True)
        net = {row["party"]: row["balance"] - row["prepayments"] for row in shown}
        assert {p: n for p, n in net.items() if n} == {p: n for p, n in expected.items() if n}


class Clearing(Cash):
    """With made-up invoices, which are quick, and need not cancel out as a market's do."""

    @initialize()
    def start(self):
        self.totals = Counter()
        self.load("interest_rates", ("2010-01-01", "5"))
        self.load("settlement_accounts", *((party, "", party, "Bank", "1") for party in ("BUYER", "SELLER")))

    @rule(
        totals=st.dictionaries(
            st.tuples(parties | st.just("OWNER"), st.sampled_from(["market", "gmc", "ferc_fee", "refund"])),
            amounts | amounts.map(Decimal.__neg__),
            min_size=1,
        ),
        due=st.integers(-10, 20),
    )
    def invoice(self, totals, due):
        payable = str(self.today + timedelta(due))
        self.treasury.invoice(*((*key, amount) for key, amount in totals.items()), due=payable)
        for (party, _), amount in totals.items():
            self.totals[party] += amount

    @rule(amount=amounts, threshold=st.integers(0, 1_000_000))
    def distribute(self, amount, threshold):
        self.load("surplus_deposits", (next(self.references), self.today, amount))
        self.clear(0)
        with suppress(SettlementError):
            self.pay(payments.distribute_surplus(self.environment, threshold, self.today))

    def invoiced_totals(self):
        return self.totals


class Cycle(Cash):
    """With a real market."""

    def __init__(self, backend, folder):
        super().__init__(backend, folder)
        self.market = SmallMarket(folder / "market").write()
        self.started, self.stage, self.stated, self.issued = False, None, {}, []

    @initialize(whole_dollars=st.booleans(), plant=readings)
    def start(self, whole_dollars, plant):
        self.market.parameters(
            FREE_OF_GMC | {"gmc.ets_net_energy": "0.41", "whole_dollar_invoices": whole_dollars}
        )
        self.market.meter(DAY, plant=plant)
        self.run(Period.parse(MONTH), Stage.PRELIMINARY)
        self.started = True

    @rule(day=days, plant=readings, town=readings)
    def correct(self, day, plant, town):
        self.market.meter(day, plant, town)

    @rule(period=periods, stage=stages)
    def run(self, period, stage):
        with suppress(SettlementError):
            running.run(self.environment, Request(str(self.market), period, stage, "test", "Why", "Who"))

    @rule(period=periods, stage=stages)
    def publish(self, period, stage):
        with suppress(SettlementError):
            publishing.publish(self.environment, period, stage, self.today)

    @rule(stage=stages)
    def invoice(self, stage):
        with suppress(SettlementError):
            invoicing.invoice(self.environment, Period.parse(MONTH), stage, self.today)
            self.stage = max(stage, self.stage or stage, key=STAGES.index)
            if stage is self.stage:
                self.stated = stated(self.environment.store, stage)

    @rule(day=days, plant=readings, wait=st.integers(0, 30))
    def bill_the_next_stage(self, day, plant, wait):
        """Chance alone would seldom get as far as a re-run."""
        stage = STAGES[min(2, STAGES.index(self.stage) + 1)] if self.stage else Stage.PRELIMINARY
        self.correct(day, plant, 12)
        self.run(Period.parse(MONTH), stage)
        self.invoice(stage)
        self.clear(wait)

    @rule(day=days, amount=amounts, status=st.sampled_from(Status))
    def dispute(self, day, amount, status):
        draft = DisputeDraft("SELLER", Period.parse(day), "energy.uninstructed", amount, "Meter")
        with suppress(SettlementError):
            for dispute in disputes.file_disputes(self.environment, [draft], self.today).new:
                if status is not Status.OPEN:
                    disputes.decide(self.environment, dispute.number, status, self.today)

    def invoiced_totals(self):
        totals = Counter()
        for invoice in issued(self.environment.store):
            totals[invoice["party"]] += Decimal(invoice["total"])
        return totals

    @invariant()
    def invoices_add_up_to_statements_and_are_never_rewritten(self):
        before, self.issued = self.issued, issued(self.environment.store)
        assert invoiced(self.issued) == self.stated
        assert self.issued[: len(before)] == before
        assert [invoice["number"] for invoice in self.issued] == list(range(1, len(self.issued) + 1))

    def teardown(self):
        """Wherever the steps have led, the month can still be billed up to a re-run."""
        # Hypothesis may drop an example before its first step.
        if not self.started or sys.exception():
            return
        for plant in (31, 32, 33):
            if self.stage is not Stage.RERUN:
                self.bill_the_next_stage(DAY, plant, 30)
                self.invoices_add_up_to_statements_and_are_never_rewritten()
                self.the_ledger_balances_and_agrees_with_the_bank()
        assert self.stage is Stage.RERUN
        assert self.stated
        assert verifying.verify(self.environment, replay=False).faults == []


@pytest.fixture
def without_the_slow_parts(monkeypatch):
    """Great Expectations, PDFs and workbooks take most of the time and decide no amount."""
    remember_days(monkeypatch)
    monkeypatch.setattr(running, "pass_gate", lambda snapshot: ({}, ()))
    for renderer in ("statement_pdf", "workbook"):
        monkeypatch.setattr(f"settlement.statements.files.{renderer}", lambda *_: b"")


def test_clearing_in_any_order(backend, tmp_path):
    limits = settings(max_examples=3 if backend.postgres else 25, stateful_step_count=20)
    run_state_machine_as_test(lambda: Clearing(backend, tmp_path), settings=limits)


def test_the_cycle_in_any_order(backend, tmp_path, without_the_slow_parts):
    limits = settings(max_examples=2 if backend.postgres else 4, stateful_step_count=20)
    run_state_machine_as_test(lambda: Cycle(backend, tmp_path), settings=limits)
