"""Our side of a reconciliation: the lines of some days of one month, and what we could not compute."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

import polars as pl

from settlement.charges import day, month
from settlement.core.period import Period
from settlement.tables.result import LINES, Result
from settlement.tables.selection import Filter, parties_in, resources_in
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import ChargeType
from settlement.tariff.rules import Rules

# The charges that are split among parties.
SHARES = [charge.name for charge in (*day.CHARGES, *month.CHARGES) if charge.pool]


class OurLines:
    """Takes each period as it is settled, and keeps only the lines that are to be compared.

    A statement of one party is that party's own. One of several is the whole market's.
    """

    def __init__(self, only: Filter, parties_on_statement: Collection[str]) -> None:
        self.only = only
        self.named_parties = set(parties_on_statement)
        self.periods: list[Period] = []
        self.catalogue: dict[str, ChargeType] = {}
        self.parties: set[str] = set()
        self.resources: set[str] = set()
        self.rules, self.whole_market = Rules.OF_2010, True
        # For a day and a charge, why we have no lines. A month's are under its first day.
        self.left_out: dict[tuple[date, str], str] = {}
        self.estimated_days: set[date] = set()
        self._lines = [LINES.to_frame()]

    @property
    def lines(self) -> pl.DataFrame:
        return pl.concat(self._lines)

    @property
    def latest_lines(self) -> pl.DataFrame:
        """Those of the period that was added last."""
        return self._lines[-1]

    def add(self, snapshot: Snapshot, result: Result) -> None:
        if not (self.periods or self.only.parties):
            self.only = replace(self.only, parties=self._sole_party(snapshot))
        self.periods.append(snapshot.period)
        self.catalogue |= snapshot.catalogue
        self.parties |= parties_in(snapshot)
        self.resources |= resources_in(snapshot)
        self.rules, self.whole_market = snapshot.rules, snapshot.parameters.whole_market
        reasons = _not_computed(snapshot) | dict(result.left_out)
        self.left_out |= {(snapshot.period.first, charge): reason for charge, reason in reasons.items()}
        if Filter(self.only.parties).apply(result.estimates, {}).height:
            self.estimated_days.add(snapshot.period.first)
        self._lines.append(self.only.apply(result.lines, self.catalogue))

    def keep(self, wanted: pl.Expr) -> None:
        """Drops the other lines."""
        self._lines = [self.lines.filter(wanted)]

    def _sole_party(self, snapshot: Snapshot) -> list[str]:
        parties = self.named_parties or parties_in(snapshot)
        if not (self.named_parties or snapshot.parameters.whole_market):
            # A participant may list others only because it trades with them.
            parties = set(snapshot.table("resources")["party"]) or parties
        return list(parties) if len(parties) == 1 else []


def _not_computed(snapshot: Snapshot) -> dict[str, str]:
    """The charges whose pools or rates a participant has not given, beyond those that a result leaves out.

    The ISO bills them all the same, so that we have no line says nothing against its statement.
    """
    if snapshot.parameters.whole_market or snapshot.rules is Rules.OF_2010:
        return {}
    pools, reasons = set(snapshot.table("allocations")["charge"]), {}
    for name, charge in snapshot.catalogue.items():
        if charge.monthly != snapshot.period.is_month:
            continue
        if name in SHARES and name not in pools:
            reasons[name] = "it is a share of a market-wide pool that `allocations` does not have"
        elif charge.family in ("access", "wheeling") and snapshot.table("transmission_owners").is_empty():
            reasons[name] = "its rate comes from `transmission_owners`, which has no rows"
        elif charge.account == "ferc" and name not in snapshot.parameters.values:
            reasons[name] = "`parameters` sets no rate for it"
    return reasons
