"""The checks of Appendix E, paragraphs 2, 4 and 5."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from settlement.core.clock import PACIFIC
from settlement.studies.bids.submission import Submission
from settlement.studies.workpapers.workpaper import Row, Tables, plain

_ZERO = Decimal(0)


def check_bids(submissions: Sequence[Submission], tables: Tables, window: timedelta) -> None:
    resources = {row["resource"]: row for row in tables["interconnections"].iter_rows(named=True)}
    capacity = _Capacity(tables, resources)
    latest: dict[tuple[str, str], Submission] = {}
    first_received: dict[tuple[str, str], datetime | None] = {}
    for submission in submissions:
        key = (submission.text["party"], submission.text["bid"])
        if all(key) and key in latest:
            late = _lateness(first_received[key], submission.received, window)
            submission.record("resubmission", late, f"replaces row {latest[key].text['_row']}")
            if late:
                continue
            capacity.release(latest[key])
            latest[key].superseded_by = submission.text["_row"]
        latest[key] = submission
        first_received.setdefault(key, submission.received)
        if not submission.faults:
            _check_values(submission)
            _check_resource(submission, resources.get(submission.bid["resource"]))
        if not submission.faults:
            capacity.take(submission)


def _lateness(first: datetime | None, received: datetime | None, window: timedelta) -> list[str]:
    if first is None or received is None:
        return []
    original = first.astimezone(PACIFIC)
    if received - first <= window and received.astimezone(PACIFIC).date() == original.date():
        return []
    minutes = window // timedelta(minutes=1)
    return [f"a resubmission is due the same day and within {minutes} minutes of {original:%Y-%m-%d %H:%M}"]


def _check_values(submission: Submission) -> None:
    bid = submission.bid
    for column, paragraph in (("location", "5.1"), ("mw", "5.2")):
        if bid[column] is None:
            submission.remarks.append(
                f"it has no {column}, so its quantity is zero (Appendix E, {paragraph})"
            )
    submission.mw = _ZERO if submission.remarks else bid["mw"]
    unpriced = bid["mw"] and bid["price"] is None and not bid["self_provided"]
    faults = [f"it offers {plain(bid['mw'])} MW with no price"] if unpriced else []
    submission.record("missing_values", faults, f"{plain(submission.mw)} MW")


def _check_resource(submission: Submission, resource: Row | None) -> None:
    bid = submission.bid
    if resource is None or resource["party"] != bid["party"]:
        # The same words for both, so that an acknowledgement tells nothing of another party's resource.
        submission.record("location", [f"{bid['party']} has no resource {bid['resource']}"])
        return
    elsewhere = bid["location"] not in (None, resource["location"])
    fault = f"{bid['resource']} connects at {resource['location']}, not {bid['location']}"
    submission.record("location", [fault] * elsewhere, bid["location"] or "none given")
    submission.record("operating_capability", _overstated(bid, resource))


def _overstated(bid: Row, resource: Row) -> Iterator[str]:
    for column in ("pmax_mw", "ramp_mw_per_minute"):
        if bid[column] is not None and resource[column] is not None and bid[column] > resource[column]:
            yield f"{column} is {plain(bid[column])}, above the {plain(resource[column])} on record"


class _Capacity:
    """What accepted bids have taken. All upward services draw on the same room."""

    def __init__(self, tables: Tables, resources: Mapping[str, Row]) -> None:
        self._resources = resources
        scheduled = tables["scheduled_capacity"].iter_rows(named=True)
        self._scheduled = {(row["resource"], row["hour"]): row for row in scheduled}
        self._taken: dict[tuple[str, int, str], Decimal] = defaultdict(Decimal)

    def take(self, submission: Submission) -> None:
        bid, mw = submission.bid, submission.mw
        faults, workings = [], []
        for name, limit in self._limits(bid).items():
            taken = self._taken[bid["resource"], bid["hour"], name]
            offered = f"{plain(mw)} MW" + (f" with {plain(taken)} MW already offered" if taken else "")
            workings.append(f"{offered} is within {plain(limit)} MW {name}")
            if mw and mw + taken > limit:
                faults.append(f"{offered} exceeds the {plain(limit)} MW {name}")
        submission.record("capacity", faults, "; ".join(workings) if mw else "nothing offered")
        self._count(submission, mw)

    def release(self, submission: Submission) -> None:
        self._count(submission, -submission.mw)

    def _count(self, submission: Submission, mw: Decimal) -> None:
        if not submission.faults:
            for name in self._limits(submission.bid):
                self._taken[submission.bid["resource"], submission.bid["hour"], name] += mw

    def _limits(self, bid: Row) -> dict[str, Decimal]:
        resource, service = self._resources[bid["resource"]], bid["service"]
        scheduled = self._scheduled.get((bid["resource"], bid["hour"]), {})
        energy, available = scheduled.get("energy_mw", _ZERO), scheduled.get("available_mw")
        highest = resource["pmax_mw"] if available is None else min(available, resource["pmax_mw"])
        lowest = resource["pmin_mw"] or _ZERO
        side = "down" if service == "reg_down" else "up"
        raises_own_flow = (side == "up") != (resource["kind"] == "load")
        room = highest - energy if raises_own_flow else min(energy, highest) - lowest
        return {
            f"certified for {service}": resource[f"{service}_mw"] or _ZERO,
            f"available {side}ward": max(_ZERO, room - (scheduled.get(f"held_{side}_mw") or _ZERO)),
        }
