"""Which versions of a market's input count. A folder named for one holds what first counts in it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

from settlement.core.errors import InputError, Problem, SettlementError
from settlement.core.period import Stage
from settlement.core.words import shown
from settlement.market.statements.versions import StatementVersion, version_named
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.timelines import UNSCHEDULED

# One version for every day, or one for each of some days. The other days take their latest.
VersionChoice = str | Mapping[date, str | StatementVersion]
# Takes a file, and how many folders lie above that of its version. A file of a higher rank wins, and one with
# None does not count. It raises InputError for a version that the day does not have.
Rank = Callable[[str, int], int | None]

_UNVERSIONED = -1
_ISO_NAME = re.compile(r"(?<![a-z0-9])t[ _+-]*([0-9]{1,3}) ?([bm])(?![a-z0-9])")
_STAGE_NAME = re.compile(rf"(?<![a-z])({'|'.join((*Stage, UNSCHEDULED))})(?![a-z])")


def version_of_folder(file: str, depth: int) -> str | None:
    """The version that names the file's folder, or zip, that lies `depth` folders inside the market."""
    names = (file.lower() + "/" * file.lower().endswith(".zip")).split("/")[:-1]
    folder = names[depth].removesuffix(".zip").strip() if depth < len(names) else ""
    return version_in_name(folder) if _ISO_NAME.fullmatch(folder) or _STAGE_NAME.fullmatch(folder) else None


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
        """Whether the version had come. An unscheduled recalculation has no date, so it is known on none."""
        if self.known_on is None or version.stage is Stage.ESTIMATE:
            return True
        return version.issued is not None and version.issued <= self.known_on

    def last_version(self, day: date, calendar: Callable[[], PaymentsCalendar]) -> StatementVersion | None:
        """The last version that counts for a day, or None for its latest.

        Raises SettlementError for a name that the day's statements do not have.
        """
        last = self.version.get(day) if isinstance(self.version, Mapping) else self.version
        try:
            return version_named(last, day, calendar()) if isinstance(last, str) else last
        except ValueError as error:
            raise SettlementError(f"{shown(str(last))}: {error}") from None

    def ranks(self, day: date, calendar: Callable[[], PaymentsCalendar]) -> Rank:
        """The ranks of a day's files. The calendar is asked for only if a version is named."""
        last = self.last_version(day, calendar)

        def rank(file: str, depth: int) -> int | None:
            if (name := version_of_folder(file, depth)) is None:
                return _UNVERSIONED
            try:
                version = version_named(name, day, calendar())
            except ValueError as error:
                cause = f"its folder is named for the version {name}, but {error}"
                raise InputError([Problem("unknown_version", cause, file)]) from None
            counts = self.knows(version) and (last is None or version.order <= last.order)
            return version.order if counts else None

        return rank
