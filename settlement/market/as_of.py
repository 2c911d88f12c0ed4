"""Which versions of a market's input count. A folder named for one holds what first counts in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from settlement.core.errors import SettlementError
from settlement.core.period import Stage
from settlement.core.words import shown
from settlement.market.statements.versions import StatementVersion, version_named
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.timelines import UNSCHEDULED

# One version for every day, or one for each of some days. The other days take their latest.
VersionChoice = str | Mapping[date, str | StatementVersion]

_ISO_NAME = re.compile(r"(?<![a-z0-9])t[ _+-]*([0-9]{1,3}) ?([bm])(?![a-z0-9])")
_STAGE_NAME = re.compile(rf"(?<![a-z])({'|'.join((*Stage, UNSCHEDULED))})(?![a-z])")


def version_of_folder(file: str, under: str) -> str | None:
    """The version that names the folder directly below `under`, as in `statements/T+70B/june.csv`."""
    folder, slash, _ = file.removeprefix(under).lower().partition("/")
    is_named = slash and (_ISO_NAME.fullmatch(folder.strip()) or _STAGE_NAME.fullmatch(folder.strip()))
    return version_in_name(folder) if is_named else None


def version_in_name(name: str) -> str | None:
    """The one version that a file's name holds. The ISO's name for it comes before that of a stage."""
    found = {f"T+{count}{unit.upper()}" for count, unit in _ISO_NAME.findall(name.lower())}
    found = found or set(_STAGE_NAME.findall(name.lower()))
    return found.pop() if len(found) == 1 else None


@dataclass(frozen=True)
class AsOf:
    """Input counts up to `version`, if its statement had come by `known_on`. By default all counts."""

    version: VersionChoice | None = None
    known_on: date | None = None

    def knows(self, version: StatementVersion) -> bool:
        """An unscheduled recalculation has no date that we know of, so it is known on none."""
        if self.known_on is None or version.stage is Stage.ESTIMATE:
            return True
        return version.issued is not None and version.issued <= self.known_on

    def counts(self, version: StatementVersion, day: date, calendar: PaymentsCalendar) -> bool:
        last = self.version.get(day) if isinstance(self.version, Mapping) else self.version
        if isinstance(last, str):
            try:
                last = version_named(last, day, calendar)
            except ValueError as error:
                raise SettlementError(f"{shown(last)}: {error}") from None
        return self.knows(version) and (last is None or version.order <= last.order)
