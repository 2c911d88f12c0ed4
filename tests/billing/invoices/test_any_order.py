"""The steps of the billing cycle in random orders, those that must be refused included."""

import sys
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import count
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from settlement.billing import publishing
from settlement.billing.audit import verify as verifying
from settlement.billing.audit.recovering import recover
from settlement.billing.disputes import steps as disputes
from settlement.billing.disputes.records import Status
from settlement.billing.invoices import invoicing
from settlement.billing.invoices.delivery import complete_documents
from settlement.billing.invoices.records import find_invoices
from settlement.billing.invoices.weekly import SLIPS
from settlement.billing.payments import paying as payments
from settlement.billing.payments import reporting as accounts
from settlement.billing.payments.loading.load import load_payments
from settlement.billing.payments.registers import ACCOUNT_REGISTER, RowVersion, SettlementAccount
from settlement.billing.runs import running
from settlement.billing.runs.history import rank_of
from settlement.billing.runs.records import find_runs
from settlement.billing.runs.requests import Request
from settlement.core.errors import InputError, SettlementError, UnavailableError
from settlement.core.period import Stage
from settlement.core.rounding import dollars
from settlement.tables.dispute_drafts import DisputeDraft
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules
from tests.support import weekly
from tests.support.billed import FREE_OF_GMC, invoiced, issued, stated
from tests.support.small_market import MONTH, SmallMarket
from tests.support.stages import STAGES, Stages
from tests.support.treasury import Treasury, check_ledger

pytestmark = pytest.mark.slow

CURRENT = PaymentsCalendar().under(Rules.CURRENT)
LAST_WEDNESDAY = date(2026, 6, 24)
MEANT = ("far_date", "no_receipts", "possible_duplicate")
stages = st.sampled_from(STAGES)
days = st.sampled_from([10, 28])
parts = st.sampled_from([10, 28, 0])
parties = st.sampled_from(["BUYER", "SELLER"])
readings = st.decimals(1, 30, places=3)
# Readings whose twelfths cost whole cents, so that no line is rounded.
whole_cents = st.sampled_from(range(3, 31, 3))
amounts = st.integers(1, 1_500_000).map(dollars)


class Cash(RuleBasedStateMachine):
    """Money coming in and being cleared. What was paid in and out is counted apart from the ledger."""

    def __init__(self, backend, folder):
        super().__init__()
        backend.start_afresh()
        self.environment = backend.environment
        self.treasury = Treasury(folder / "payments", banked=False)
        self.today = date(2010, 4, 20)
        self.owed = Counter()
        self.references = count()
        # The party and the dollars of each receipt, prepayment and draw that may still be taken back.
        self.reversible = {}

    def load(self, table, *rows, accept=MEANT):
        return load_payments(self.environment, str(self.treasury.write(table, *rows)), accept=accept)

    @rule(party=parties | st.just("OWNER"))
    def give_bank_details(self, party):
        self.load("settlement_accounts", (party, "2010-01-01", party, "Bank", "1"))

    @rule(party=parties, amount=amounts, ago=st.integers(0, 9), prepaid=st.booleans(), back=st.booleans())
    def receive(self, party, amount, ago, prepaid, back):
        day = self.today - timedelta(ago)
        for signed in (amount, -(amount // 2))[: 1 + back]:
            row = (next(self.references), party, day, signed, *[day] * prepaid)
            for _ in range(2):
                self.load("prepayments" if prepaid else "receipts", row)
            self.owed[party] -= signed
        if not back:
            self.reversible[row[0]] = party, amount

    @rule(wait=st.integers(0, 30))
    def clear(self, wait):
        self.today += timedelta(wait)
        clear = partial(payments.clear_payments, self.environment, self.today)
        if slips := [each.code for each in clear(dry_run=True).warnings if each.code in MEANT]:
            with pytest.raises(InputError) as refusal:
                clear()
            assert set(refusal.value.acceptable) == set(slips)
        self.pay(first := clear(accept=slips))
        again = clear()
        assert again.instructions.is_empty() and again.uris == first.uris
        assert first.uris or first.instructions.is_empty()
        # Nobody is left overdue while the ISO holds prepayments that it could have drawn.
        for row in accounts.list_balances(self.environment, self.today).iter_rows(named=True):
            assert not (row["overdue"] and row["prepayments"])

    def pay(self, cleared):
        assert not cleared.instructions.drop_nulls("party")["account"].has_nulls()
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
        self.totals, self.drawn = Counter(), set()
        self.load("interest_rates", ("2010-01-01", "5"))
        self.give_bank_details("BUYER")
        # Until its own details come, SELLER has damaged ones, and OWNER none.
        with self.environment.books.transaction() as connection:
            damaged = SettlementAccount("SELLER", date.min, "SELLER", "Bank", "1.2E+15", None, None)
            ACCOUNT_REGISTER.add(connection, [RowVersion(damaged)])
        self.load("security", *((party, "cash", "5000") for party in ("BUYER", "SELLER")))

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
            self.pay(payments.distribute_surplus(self.environment, threshold, self.today, accept=MEANT))

    @precondition(lambda self: self.reversible)
    @rule(data=st.data(), again=st.booleans())
    def take_back(self, data, again):
        """A receipt, prepayment or draw, whatever it has met. Its file may book a receipt in its place."""
        name = data.draw(st.sampled_from(list(self.reversible)))
        party, amount = self.reversible.pop(name)
        rows = [(next(self.references), party, self.today, -amount, name)]
        rows += [(next(self.references), party, self.today, amount)] * again
        try:
            self.load("receipts", *rows)
        except InputError as error:
            # A refund may have taken a part of it since.
            assert {each.code for each in error.problems} == {"cannot_be_taken_back"}
        else:
            self.owed[party] += 0 if again else amount

    @rule(party=parties, amount=amounts)
    def receive_slips(self, party, amount):
        """Without being accepted, neither a second copy nor a far date is booked."""
        self.load("receipts", (next(self.references), party, self.today, amount))
        self.owed[party] -= amount
        rows = [(next(self.references), party, self.today + timedelta(days), amount) for days in (0, 400)]
        loaded = self.load("receipts", *rows, accept=())
        assert not loaded.added and [each.code for each in loaded.held] == ["possible_duplicate", "far_date"]

    @rule(party=parties, amount=amounts)
    def interrupt_a_clearing(self, party, amount):
        """It stops once it has booked, and the repeat names the file that it did not write."""
        self.clear(0)
        self.receive(party, amount, 0, prepaid=False, back=False)
        clear = partial(payments.clear_payments, self.environment, self.today, accept=MEANT)
        self.pay(planned := clear(dry_run=True))
        with (
            patch.object(payments, "write_instructions", side_effect=UnavailableError),
            suppress(UnavailableError),
        ):
            clear()
        again = clear()
        assert again.instructions.is_empty()
        if planned.instructions.height:
            assert any(
                each.code == "documents_completed" and again.uris[-1] in each.cause for each in again.warnings
            )

    @precondition(lambda self: self.environment.books.url.get_backend_name() == "sqlite")
    @rule(party=parties, amount=amounts)
    def lose_a_clearing(self, party, amount):
        """After a restore and `recover`, the same work gives the same ledger and no new document."""
        self.clear(0)
        books, row = (
            Path(self.environment.books.url.database),
            (next(self.references), party, self.today, amount),
        )
        backup = books.read_bytes()
        self.load("receipts", row)
        self.owed[party] -= amount
        self.clear(0)
        done = accounts.list_journal(self.environment, None).rows(), self.environment.store.list()
        books.write_bytes(backup)
        recover(self.environment)
        self.load("receipts", row)
        self.clear(0)
        assert (accounts.list_journal(self.environment, None).rows(), self.environment.store.list()) == done

    @rule(party=parties)
    def draw(self, party):
        self.clear(0)
        with suppress(SettlementError):
            self.pay(payments.draw_security(self.environment, party, self.today, accept=MEANT))
        journal = accounts.list_journal(self.environment, None).filter(kind="security_draw", party=party)
        for name, amount in journal["reference", "credit"].rows():
            if name not in self.drawn:
                self.drawn.add(name)
                self.owed[party] -= amount
                self.reversible[name] = party, amount

    def invoiced_totals(self):
        return self.totals


def only_if(allowed, step, *arguments):
    """Takes a step, which must be refused just when it is not allowed."""
    if allowed:
        return step(*arguments)
    with pytest.raises(SettlementError):
        step(*arguments)
    return None


class Settling(Cash):
    """With a real market, beside a model that says which steps must be refused."""

    def __init__(self, backend, folder, market, model):
        super().__init__(backend, folder)
        self.market, self.model, self.started, self.issued = market, model, False, []

    def period(self, day):
        """A day of the month by its number, or for 0 the month."""
        return self.model.month.each_day[day - 1] if day else self.model.month

    @rule(day=days, plant=readings, town=readings)
    def correct(self, day, plant, town):
        self.market.meter(self.period(day), plant, town)
        self.model.meters[self.period(day)] = plant, town

    @rule(part=parts, stage=stages)
    def run(self, part, stage):
        request = Request(str(self.market), self.period(part), stage, "test", "Why", "Who")
        only_if(self.model.run(self.period(part), stage), running.run, self.environment, request)

    @rule(part=parts, stage=stages)
    def publish(self, part, stage):
        allowed = self.model.publish(self.period(part), stage)
        only_if(allowed, publishing.publish, self.environment, self.period(part), stage, self.today)

    def invoiced_totals(self):
        totals = Counter()
        for invoice in issued(self.environment.store):
            totals[invoice["party"]] += Decimal(invoice["total"])
        return totals

    @invariant()
    def the_books_hold_the_runs_of_the_model(self):
        with self.environment.books.read() as connection:
            runs = Counter((run.period, run.stage, bool(run.publication)) for run in find_runs(connection))
        versions = (each for own in self.model.versions.values() for each in own)
        assert runs == Counter((each.period, each.stage, each.published) for each in versions)

    @invariant()
    def invoices_are_never_rewritten_and_their_numbers_have_no_gap(self):
        before, self.issued = self.issued, issued(self.environment.store)
        assert self.issued[: len(before)] == before
        assert [invoice["number"] for invoice in self.issued] == list(range(1, len(self.issued) + 1))

    def teardown(self):
        # Hypothesis may drop an example before its first step.
        if self.started and not sys.exception():
            self.bill_to_the_end()
            self.the_books_hold_the_runs_of_the_model()
            self.invoices_are_never_rewritten_and_their_numbers_have_no_gap()
            self.the_ledger_balances_and_agrees_with_the_bank()
            assert verifying.verify(self.environment, replay=False).faults == []


class Months(Settling):
    def __init__(self, backend, folder):
        super().__init__(backend, folder, SmallMarket(folder / "market").write(), Stages(MONTH))
        self.stated = {}

    @initialize(whole_dollars=st.booleans(), plant=readings)
    def start(self, whole_dollars, plant):
        self.market.parameters(
            FREE_OF_GMC | {"gmc.ets_net_energy": "0.41", "whole_dollar_invoices": whole_dollars}
        )
        self.correct(10, plant, 12)
        self.run(0, Stage.PRELIMINARY)
        self.started = True

    @rule(stage=stages)
    def invoice(self, stage):
        before = dict(self.model.billed)
        allowed = self.model.invoice_month(stage)
        only_if(allowed, invoicing.invoice, self.environment, self.model.month, stage, self.today)
        if self.model.billed != before:
            self.stated = stated(self.environment.store, stage)
        assert invoiced(issued(self.environment.store)) == self.stated

    @rule(day=days, plant=readings, wait=st.integers(0, 30))
    def bill_the_next_stage(self, day, plant, wait):
        """Chance alone would seldom get as far as a re-run."""
        stage = STAGES[min(2, max((STAGES.index(each) + 1 for each in self.model.billed), default=0))]
        self.correct(day, plant, 12)
        self.run(0, stage)
        self.invoice(stage)
        self.clear(wait)

    @rule(day=days, amount=amounts, status=st.sampled_from(Status))
    def dispute(self, day, amount, status):
        draft = DisputeDraft("SELLER", self.period(day), "energy.uninstructed", amount, "Meter")
        published = [each.stage for each in self.model.versions[draft.period] if each.published]
        with self.environment.books.read() as connection:
            dates = [
                run.publication.date
                for run in sorted(find_runs(connection, draft.period), key=rank_of)
                if run.publication
            ]
        is_stated = bool(published) and dates[-1] <= self.today
        filed = only_if(is_stated, disputes.file_disputes, self.environment, [draft], self.today)
        for dispute in filed.new if filed else ():
            decision = self.environment, dispute.number, status, self.today
            only_if(status is not Status.OPEN, disputes.decide, *decision)

    def bill_to_the_end(self):
        """Wherever the steps have led, the final invoice succeeds, and so does a re-run after it."""
        for stage in (Stage.FINAL, Stage.RERUN):
            self.run(0, stage)
            self.invoice(stage)
            # A repeat, which nothing may refuse.
            invoicing.invoice(self.environment, self.model.month, stage, self.today)
            self.correct(10, 31, 12)
        assert Stage.RERUN in self.model.billed and self.stated


class Weeks(Settling):
    """February 2026 has its initial statements billed to March 18, and its T+70B from May 13 to June 10."""

    def __init__(self, backend, folder):
        market, model = weekly.weekly_market(folder / "market"), Stages(weekly.MONTH, weekly=True)
        super().__init__(backend, folder, market, model)
        self.today = self.wednesday = date(2026, 2, 11)
        self.invoice_days, self.is_cut_off = set(), False

    @initialize(part=parts)
    def start(self, part):
        self.run(part, Stage.PRELIMINARY)
        self.started = True

    @rule(weeks=st.sampled_from([-1, 0, 1, 1, 2, 5, 9]))
    def invoice(self, weeks):
        """The same day again, an earlier one, the next, or one after skipped weeks."""
        self.wednesday = day = min(self.wednesday + timedelta(weeks=weeks), LAST_WEDNESDAY - timedelta(7))
        self.invoice_on(day)

    @rule(weeks=st.integers(1, 3))
    def interrupt_an_invoice(self, weeks):
        self.is_cut_off = True
        self.invoice(weeks)
        self.is_cut_off = False

    def invoice_without_documents(self, day):
        """It stops once it has booked, and any later step then writes what it did not."""
        with (
            patch.object(invoicing, "deliver_cycle", side_effect=UnavailableError),
            suppress(UnavailableError),
        ):
            invoicing.invoice_week(self.environment, day, accept=SLIPS)
        complete_documents(self.environment)
        with self.environment.books.read() as connection:
            assert len(issued(self.environment.store)) == len(find_invoices(connection))

    def slips_of(self, day):
        """Those that a dry run warns of, if it has anything to bill."""
        dry_run = invoicing.invoice_week(self.environment, day, dry_run=True)
        return [each.code for each in dry_run.warnings if each.code in SLIPS and dry_run.statements]

    def invoice_on(self, day):
        self.today = max(self.today, day)
        allowed = day in self.invoice_days or all(each < day for each in self.invoice_days)
        is_new = allowed and day not in self.invoice_days
        if is_new and self.model.invoice_week(lambda *statement: CURRENT.statement_date(*statement) <= day):
            self.invoice_days.add(day)
        if allowed and self.is_cut_off:
            self.invoice_without_documents(day)
        elif allowed and (slips := self.slips_of(day)):
            with pytest.raises(InputError) as refusal:
                invoicing.invoice_week(self.environment, day)
            assert refusal.value.acceptable == slips and issued(self.environment.store) == self.issued
        only_if(allowed, partial(invoicing.invoice_week, accept=SLIPS), self.environment, day)
        totals, owed = Counter(), Counter()
        for (period, party, _), amount in weekly.invoiced_by_period(self.environment.store).items():
            totals[period, party] += amount
        for period, version in self.model.billed.items():
            owed.update({(str(period), party): amount for party, amount in self.owed_for(version).items()})
        assert totals == owed

    @staticmethod
    def owed_for(version):
        """Worked by hand from the readings, of which the town's stays at 12."""
        if version.period.is_month:
            return {"BUYER": 268, "SELLER": 100}
        extra = 50 * (version.input[0] - 12)
        return {"BUYER": 363 + extra, "SELLER": -357 - extra}

    @rule(day=days, plant=whole_cents)
    def correct(self, day, plant, town=12):
        super().correct(day, plant, town)

    @rule(day=days, plant=whole_cents, whole_month=st.booleans(), weeks=st.integers(0, 5))
    def bill_a_correction(self, day, plant, whole_month, weeks):
        """Chance alone would seldom get as far as a re-run."""
        part = 0 if whole_month else day
        self.correct(day, plant)
        self.run(part, next(each for each in STAGES if not self.model.is_frozen(self.period(day), each)))
        self.invoice(weeks)

    def bill_to_the_end(self):
        """Wherever the steps have led, one more invoice bills every period's last version."""
        self.correct(10, 33)
        for stage in (Stage.FINAL, Stage.RERUN):
            self.run(0, stage)
        self.invoice_on(LAST_WEDNESDAY)
        assert self.model.billed == {period: self.model.ranked(period)[-1] for period in self.model.versions}
        assert invoiced(issued(self.environment.store)) == stated(self.environment.store, Stage.RERUN)


@pytest.fixture
def without_the_slow_parts(monkeypatch):
    """PDFs and workbooks take most of the time and decide no amount."""
    for renderer in ("statement_pdf", "workbook"):
        monkeypatch.setattr(f"settlement.billing.statements.files.{renderer}", lambda *_: b"")
    monkeypatch.setattr("settlement.billing.invoices.delivery.invoice_pdf", lambda _: b"")


def test_clearing_in_any_order(backend, tmp_path, monkeypatch):
    for renderer in ("invoices.delivery.invoice_pdf", "notices.giving.notice_pdf"):
        monkeypatch.setattr(f"settlement.billing.{renderer}", lambda _: b"")
    limits = settings(max_examples=3 if backend.postgres else 25, stateful_step_count=20)
    run_state_machine_as_test(lambda: Clearing(backend, tmp_path), settings=limits)


@pytest.mark.parametrize("cycle", [Months, Weeks])
def test_the_cycle_in_any_order(cycle, backend, tmp_path, without_the_slow_parts):
    # Shrinking a failure would take many minutes.
    limits = settings(
        max_examples=2 if backend.postgres else 3, stateful_step_count=20, phases=[Phase.generate]
    )
    run_state_machine_as_test(lambda: cycle(backend, tmp_path), settings=limits)
