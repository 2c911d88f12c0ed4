"""The three eras of the market. The trading day alone selects one."""

from dataclasses import dataclass
from datetime import date

from settlement.core.errors import SettlementError
from settlement.tariff.datafiles import read_toml


@dataclass(frozen=True)
class Era:
    name: str
    first: date
    interval_minutes: int
    source: str
    last: date = date.max

    @property
    def intervals(self) -> int:
        """Settlement intervals in an hour."""
        return 60 // self.interval_minutes

    def __str__(self) -> str:
        return self.name


ERAS = tuple(Era(name, **fields) for name, fields in read_toml("eras.toml").items())
BEEP, PHASE_1B, NODAL = ERAS
ZONAL = (BEEP, PHASE_1B)
# The first trading day of the Extended Day-Ahead Market, by a third party's account.
EDAM_FROM = date(2026, 5, 1)


def era_of(day: date) -> Era:
    for era in ERAS:
        if era.first <= day <= era.last:
            return era
    raise SettlementError(f"{day} is before {BEEP.first}, the first trading day that the rules cover")
