"""The market's payments calendar, for Airflow's long-lived processes.

It is read in a child process: the scheduler forks its workers, and polars' threads do not survive a fork.
"""

import logging
import subprocess
import sys
import time

from settlement.core.errors import SettlementError, UnavailableError
from settlement.core.variables import MARKET
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules

KEPT_SECONDS = 300
_TIMEOUT_SECONDS = 25
_REFUSED = 3
_BUILT_IN = PaymentsCalendar().under(Rules.CURRENT)

_log = logging.getLogger(__name__)
_last_read: dict[str, tuple[float, PaymentsCalendar]] = {}


def market_calendar() -> PaymentsCalendar:
    """At most five minutes old, unless the market cannot be read: then the last copy serves."""
    if not (market := MARKET()):
        return _BUILT_IN
    read_at, calendar = _last_read.get(market, (0.0, None))
    if calendar and time.monotonic() - read_at < KEPT_SECONDS:
        return calendar
    try:
        calendar = _read(market)
    except SettlementError as error:
        # Computed dates must not stand in for published ones over a hiccup: Airflow asks again soon.
        if calendar is None and isinstance(error, UnavailableError):
            raise
        # Over bad data the runs must still start, so that they fail where an operator sees it.
        _log.error("The market's payments calendar cannot be read: %s", error)
        calendar = calendar or _BUILT_IN
    _last_read[market] = time.monotonic(), calendar
    return calendar


def _read(market: str) -> PaymentsCalendar:
    command = [sys.executable, "-m", __name__, market]
    try:
        child = subprocess.run(command, capture_output=True, text=True, timeout=_TIMEOUT_SECONDS)
    except subprocess.TimeoutExpired:
        raise UnavailableError(f"the market gave no calendar in {_TIMEOUT_SECONDS} seconds") from None
    if child.returncode:
        raise (SettlementError if child.returncode == _REFUSED else UnavailableError)(child.stderr.strip())
    return PaymentsCalendar.from_json(child.stdout)


def _print_calendar(market: str) -> int:
    from settlement.billing.calendars.loading import load_calendar

    try:
        print(load_calendar(market).to_json())
    except SettlementError as error:
        print(error, file=sys.stderr)
        return 1 if isinstance(error, UnavailableError) else _REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(_print_calendar(sys.argv[1]))
