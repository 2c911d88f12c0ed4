"""Keeps a scheduled run from reading files that are still being copied.

Whoever triggers a run or a backfill knows that the files are there, so those do not wait.
"""

from airflow.sdk import get_current_context

from settlement.core import clock
from settlement.core.period import Period
from settlement.core.variables import STILL_SECONDS, market
from settlement.operations.steps import log

# A feed may gain a file every few minutes for ever, so the folders that all days share get this long.
_SHARED_WAIT_SECONDS = 3600


def is_input_still(period: Period) -> bool:
    own = f"{'months' if period.is_month else 'days'}/{period}/"
    started = get_current_context()["dag_run"].start_date or clock.now()
    is_long = (clock.now() - started).total_seconds() > _SHARED_WAIT_SECONDS + STILL_SECONDS()
    shared = ("reference/", "feeds/", "price_files/", "statements/")
    return _are_still(own) if is_long else _are_still(own, *shared)


def are_payments_still() -> bool:
    return _are_still("payments/")


def _are_still(*folders: str) -> bool:
    from settlement.storage.location import open_location

    if get_current_context()["dag_run"].run_type != "scheduled" or not (seconds := STILL_SECONDS()):
        return True
    location = open_location(market())
    for folder in folders:
        if (changed := location.changed_at(folder)) and (clock.now() - changed).total_seconds() < seconds:
            log.info("%s changed at %s. Waiting until it has been still for %s s", folder, changed, seconds)
            return False
    return True
