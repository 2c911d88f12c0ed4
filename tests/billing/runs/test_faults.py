"""However a command is cut short, or raced, repeating it ends as if it had been left alone."""

import resource
from contextlib import contextmanager

import pytest

from settlement.billing.books.environment import Environment
from settlement.core.period import Period
from tests.support import faults
from tests.support.cli import settlement
from tests.support.servers import PASSWORD
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed

pytestmark = pytest.mark.slow

STAGE = ("--stage", "preliminary")
both_servers = pytest.mark.parametrize("backend", ["servers"], indirect=True)


def undisturbed(*arguments):
    succeed(settlement(*arguments))


def bill(market, trouble):
    """One day meets the trouble, and then the invoices. The other days would only repeat the first."""
    met = [trouble("run", market, DAY, *STAGE), trouble("publish", DAY, *STAGE)]
    undisturbed("run", market, MONTH, *STAGE)
    for day in Period.parse(MONTH).days:
        undisturbed("publish", day, *STAGE)
    met.append(trouble("invoice", MONTH, *STAGE))
    undisturbed("verify", "--no-replay")
    return met


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    market = SmallMarket(tmp_path_factory.mktemp("market")).write()
    market.parameters({"ferc.annual_charge": "0.50"})
    return market


@pytest.fixture(scope="module")
def expected(market, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SETTLEMENT_HOME", str(tmp_path_factory.mktemp("home")))
        bill(market, undisturbed)
        return faults.contents(Environment.from_variables())


@pytest.mark.parametrize("trouble", [faults.kill_at_each_write, faults.fill_disk_at_each_write])
def test_a_fault_at_each_write(expected, backend, market, trouble):
    ran, published, invoiced = (" ".join(writes) for writes in bill(market, trouble))

    assert faults.contents(backend.environment) == expected
    assert all(write in ran for write in (".parquet", "CREATE", "INTO totals", "COMMIT"))
    assert all(
        write in published for write in ("INTO publications", ".xlsx", "COMMIT after INSERT INTO documents")
    )
    assert all(write in invoiced for write in ("INTO invoices", "INTO invoice_items", "-ferc_fee.pdf"))
    assert "COMMIT after INSERT INTO documents parties/BUYER/invoices/" in invoiced


@both_servers
@pytest.mark.parametrize("name", ["postgres", "s3"])
def test_a_server_that_goes_away_midway(expected, backend, market, name):
    server = getattr(backend, name)

    def outage(*arguments):
        writes = []

        def stop_at_the_second(write):
            writes.extend([write] * write.startswith("SQL" if name == "postgres" else "S3"))
            if len(writes) == 2:
                server.stop()

        try:
            with faults.before_each_write(stop_at_the_second):
                cut_short = settlement(*arguments)
            while_away = settlement(*arguments)
        finally:
            server.stop()
            server.start()
        for outcome in (cut_short, while_away):
            assert outcome.code == 1 and PASSWORD not in outcome.err
            assert ("are unavailable" if name == "postgres" else "cannot be reached") in outcome.err
        undisturbed(*arguments)

    backend.monkeypatch.setenv("AWS_MAX_ATTEMPTS", "2")
    bill(market, outage)

    assert faults.contents(backend.environment) == expected


@contextmanager
def files_of_at_most(size):
    """The system itself then refuses the write, and leaves what fitted."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_writes_that_break_off_halfway(expected, market):
    def cramped(*arguments):
        for size in (1_000, 100_000):
            with files_of_at_most(size):
                outcome = settlement(*arguments)
            assert outcome.code == 1 and ("too large" in outcome.err or "unavailable" in outcome.err)
        undisturbed(*arguments)

    bill(market, cramped)

    assert faults.contents(Environment.from_variables()) == expected


def test_a_month_is_committed_whole_or_not_at_all(backend, market):
    def fail_late(write):
        if write == "SQL INSERT INTO runs 29":
            raise OSError("cut short")

    with faults.before_each_write(fail_late):
        assert "cut short" in settlement("run", market, MONTH, *STAGE).err

    assert listed("runs") == []


def test_racing_processes_all_succeed_and_leave_one_result(expected, backend, market):
    def raced(*arguments):
        return [succeed(outcome).out for outcome in faults.at_once(arguments, arguments)]

    ran = raced("run", market, DAY, *STAGE)
    raced("publish", DAY, *STAGE)
    raced("run", market, MONTH, *STAGE)
    invoiced = raced("invoice", MONTH, *STAGE)

    assert sorted(text.split()[0] for text in ran) == ["Already", "Committed"]
    assert sum("nothing new to bill" in text for text in invoiced) == 1
    assert faults.contents(backend.environment) == expected
