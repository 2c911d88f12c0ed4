"""Writes a generated market. A day's files depend only on the seed, the sizes, the rules and the date."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.sample.congestion import congestion_tables, zonal_schedules
from settlement.sample.coordinator import coordinator_parts
from settlement.sample.current import forward as current_forward
from settlement.sample.current import tables as current_tables
from settlement.sample.fleet import Fleet, make_fleet
from settlement.sample.forward import forward_markets
from settlement.sample.frames import Tables, as_csv
from settlement.sample.month import month_tables
from settlement.sample.nodal import nodal_tables
from settlement.sample.reference import payment_tables, reference_tables
from settlement.sample.services import service_tables
from settlement.sample.sizes import MOST_PARTIES, MOST_RESOURCES, PARTIES, RESOURCES, SEED
from settlement.sample.zonal import beep_tables, phase1b_tables
from settlement.tables import TABLES
from settlement.tariff.eras import BEEP, NODAL, era_of
from settlement.tariff.rules import CURRENT_FROM, Rules

_DAY = timedelta(days=1)


def write_sample(
    folder: Path,
    period: Period,
    resources: int = RESOURCES,
    parties: int = PARTIES,
    seed: int = SEED,
    progress: Progress = quietly,
    rules: Rules | None = None,
    *,
    coordinator: bool = False,
) -> None:
    """Adds the period to the folder. If a file there differs from the sample's, nothing is written.

    Without `rules`, days from 2014-05-01 are of the current rules.
    """
    if not (2 <= resources <= MOST_RESOURCES and 1 <= parties <= MOST_PARTIES):
        raise SettlementError(f"a sample has 2 to {MOST_RESOURCES} resources and 1 to {MOST_PARTIES} parties")
    era_of(period.first)  # refuses a day before the rules begin
    rules = rules or (Rules.CURRENT if period.last >= CURRENT_FROM else Rules.OF_2010)
    if coordinator and rules is not Rules.CURRENT:
        raise SettlementError(f"a coordinator needs the current rules, which settle days from {CURRENT_FROM}")
    if rules is Rules.CURRENT and period.first < CURRENT_FROM:
        raise SettlementError(f"the current rules settle only days from {CURRENT_FROM}, not {period.first}")
    fleet = make_fleet(resources, parties, seed, rules)
    parts = (_current_parts if rules is Rules.CURRENT else _parts)(fleet, period, progress)
    parts = coordinator_parts(parts) if coordinator else parts
    if folder.exists() and not folder.is_dir():
        raise SettlementError(f"{folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".sample-", dir=folder) as staging:
        moves: dict[Path, Path] = {}
        for part, tables in parts:
            for name, frame in tables.items():
                target = folder / part / f"{name}.csv"
                if frame.height and _is_new(target, data := as_csv(frame)):
                    moves[target] = Path(staging, str(len(moves)))
                    moves[target].write_bytes(data)
        for target, staged in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            staged.replace(target)


def _is_new(target: Path, data: bytes) -> bool:
    """The same table in another format is the user's as well."""
    present = sorted(target.parent.glob(f"{target.stem}.*"))
    for file in present:
        if file.suffix.lower() in (".csv", ".parquet", ".xlsx") and file.read_bytes() != data:
            raise SettlementError(
                f"{file} is already there and differs from the sample's, so nothing was written. "
                "Use another folder, or the sizes, seed and rules that made this one"
            )
    return target not in present


def _days(period: Period, progress: Progress) -> Iterator[date]:
    for done, day in enumerate(period.days):
        progress(f"Generating {day}", done, len(period.days))
        yield day


def _current_parts(fleet: Fleet, period: Period, progress: Progress) -> Iterator[tuple[str, Tables]]:
    yield "reference", current_tables.reference_tables(fleet)
    yield "payments", payment_tables(fleet)
    for day in _days(period, progress):
        yield f"days/{day}", current_tables.day_tables(current_forward.forward_markets(fleet, day))
    if period.is_month:
        tables = month_tables(fleet, period, current_forward.forward_markets)
        yield (
            f"months/{period}",
            {name: tables[name] for name in tables if TABLES[name].is_used_by(Rules.CURRENT)},
        )


def _parts(fleet: Fleet, period: Period, progress: Progress) -> Iterator[tuple[str, Tables]]:
    yield "reference", reference_tables(fleet)
    yield "payments", payment_tables(fleet)
    for day in _days(period, progress):
        yield f"days/{day}", _day_tables(fleet, day)
    # The ramp across midnight reads the neighbouring days' schedules.
    for edge, day in ((period.first, period.first - _DAY), (period.last, period.last + _DAY)):
        if era_of(edge) is BEEP:
            yield f"days/{day}", {"schedules": zonal_schedules(forward_markets(fleet, day))}
    if period.is_month:
        yield f"months/{period}", month_tables(fleet, period, forward_markets)


def _day_tables(fleet: Fleet, day: date) -> Tables:
    forward = forward_markets(fleet, day)
    tables = service_tables(forward)
    if era_of(day) is NODAL:
        return tables | nodal_tables(forward)
    tables |= congestion_tables(forward) | {"schedules": zonal_schedules(forward)}
    if era_of(day) is BEEP:
        return tables | beep_tables(
            forward, forward_markets(fleet, day - _DAY), forward_markets(fleet, day + _DAY)
        )
    return tables | phase1b_tables(forward)
