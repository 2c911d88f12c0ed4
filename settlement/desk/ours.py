"""Our side of a day or a month: its lines, and which of the ISO's codes they can be trusted to check."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property, partial

import polars as pl

from settlement.charges import day, month
from settlement.charges.charge import Charge
from settlement.charges.sharing import party_volumes
from settlement.charges.terms import Evaluation
from settlement.core.errors import Effect, Problem
from settlement.core.period import Period
from settlement.desk.doubts import Doubts
from settlement.engine.periods import Attempt
from settlement.tables.amounts import total
from settlement.tables.result import ESTIMATES, LINES, VOLUMES
from settlement.tables.selection import names_of
from settlement.tables.snapshot import Snapshot
from settlement.tariff.parameters import DEFINITIONS

AWARDS = ("schedules", "as_awards", "capacity_awards", "virtual_awards")
UNKNOWN = "we do not compute it"
_OWNERS, _AT_OWNERS_RATES = "transmission_owners", ("access", "wheeling")
# Errors that say only that input has not come. The last is given beside them, as a likely cause.
_NOT_COME = {"missing_day", "missing_price", "row_without_a_price", "unknown_file"}


@dataclass(frozen=True, eq=False)
class OurPeriod:
    """One attempt to settle. A month is one too, and has only its own charges."""

    attempt: Attempt
    # If the input was refused, as much of it as could be read.
    snapshot: Snapshot
    # Of a month, its days.
    days: Sequence["OurPeriod"] = ()

    @property
    def period(self) -> Period:
        return self.attempt.period

    @property
    def is_settled(self) -> bool:
        return self.attempt.settled is not None

    @property
    def is_refused(self) -> bool:
        """Whether its input is bad, and not merely missing."""
        errors = self.attempt.errors
        return any(each.code not in _NOT_COME or each.effect is not Effect.REFUSED for each in errors)

    @cached_property
    def has_input(self) -> bool:
        """Whether it has awards, schedules or meter data. A holder of CRRs alone needs only prices."""
        needs_none = self.period.is_month or self.snapshot.table("resources").is_empty()
        return is_given(self.snapshot) or (self.is_settled and needs_none)

    @property
    def lines(self) -> pl.DataFrame:
        return self.attempt.settled.result.lines if self.attempt.settled else LINES.to_frame()

    @property
    def estimates(self) -> pl.DataFrame:
        own = self.attempt.settled.result.estimates if self.attempt.settled else ESTIMATES.to_frame()
        return pl.concat([own, *(each.estimates for each in self.days)])

    @property
    def warnings(self) -> list[Problem]:
        return self.attempt.settled.warnings if self.attempt.settled else []

    @cached_property
    def charges(self) -> Mapping[str, Charge]:
        defined = month.CHARGES if self.period.is_month else day.charges_of(self.snapshot)
        with self.evaluation() as evaluation:
            return {charge.name: charge for charge in defined if charge.is_in_force(evaluation)}

    def evaluation(self) -> Evaluation:
        if not self.period.is_month:
            return day.evaluation_of(self.snapshot, estimate=True)
        settled = [each.attempt.settled for each in self.days]
        volumes = (each.result.volumes for each in settled if each)
        return month.evaluation_of(self.snapshot, pl.concat([VOLUMES.to_frame(), *volumes]))

    @cached_property
    def volumes(self) -> pl.DataFrame:
        """Each party's MWh, by which a day's costs are shared."""
        with self.evaluation() as evaluation:
            return party_volumes(evaluation)

    @cached_property
    def suppliers(self) -> set[str]:
        """The generators and imports."""
        resources = self.snapshot.table("resources")
        return set(resources.filter(pl.col("kind").is_in(["generator", "import"]))["resource"])

    @cached_property
    def doubts(self) -> Doubts:
        problems = [*self.warnings, *(warning for each in self.days for warning in each.warnings)]
        return Doubts(self.evaluation, self.charges, self.estimates, problems)

    def why_unchecked(self, text: str) -> str | None:
        """Why this scope and set-up never produce the charge of that name or code, if they do not."""
        reasons = [self._unchecked.get(name) for name in self._names_of(text)]
        return None if None in reasons else next(iter(reasons), UNKNOWN)

    def lacking_tables(self, text: str) -> list[str]:
        """The tables of which the charge needs one, if the period has none of them."""
        names = self._names_of(text)
        needs = [[table.name for table in self.charges[name].needs] for name in names if name in self.charges]
        wanted = [name for tables in needs for name in tables] if all(needs) else []
        return [] if any(self.snapshot.table(name).height for name in wanted) else [*dict.fromkeys(wanted)]

    def is_checked(self, text: str) -> bool:
        """Whether this scope and input produce the charge."""
        return not (self.why_unchecked(text) or self.lacking_tables(text))

    def lacks_input_for(self, text: str) -> bool:
        """Whether our lines of the charge, if we would have any, need a day's input that has not come."""
        return not (self.why_unchecked(text) or (self.is_settled and self.has_input))

    def is_approximate(self, text: str) -> bool:
        return any(self.snapshot.catalogue[name].approximate for name in self._names_of(text))

    def volume_without_rate(self, name: str) -> Decimal | None:
        """The quantity of a charge that is left out only because its rate is not set."""
        charge = self.charges.get(name)
        if not (self.is_settled and charge and charge.quantity is not None and name in self._unset_rates):
            return None
        with self.evaluation() as evaluation:
            return total(evaluation.on(charge.rows).number(charge.quantity).to_decimal())

    @cached_property
    def _names_of(self) -> Callable[[str], list[str]]:
        return cache(partial(names_of, charges=self.snapshot.catalogue))

    @cached_property
    def _unset_rates(self) -> set[str]:
        """The charges whose rate is the parameter of their own name, where it is not set."""
        given, defined = self.snapshot.parameters.values, self.charges.items()
        with self.evaluation() as evaluation:
            return {
                name
                for name, charge in defined
                if name in DEFINITIONS
                and name not in given
                and charge.only_if
                and not charge.only_if(evaluation)
            }

    @cached_property
    def _unchecked(self) -> dict[str, str]:
        snapshot, reasons = self.snapshot, {}
        pools, is_partial = set(snapshot.table("allocations")["charge"]), not snapshot.parameters.whole_market
        for name, known in snapshot.catalogue.items():
            charge = self.charges.get(name)
            if known.monthly and not self.period.is_month:
                reasons[name] = (
                    f"it is settled by the month: reconcile {self.period.month} once all its days are in"
                )
            elif charge is None:
                reasons[name] = "it is not a charge of that day"
            elif name in self._unset_rates:
                reasons[name] = "its rate is not set in `parameters`"
            elif is_partial and charge.pool and name not in pools:
                reasons[name] = "it is a share of a market-wide pool that `allocations` does not have"
            elif is_partial and known.family in _AT_OWNERS_RATES and not snapshot.table(_OWNERS).height:
                reasons[name] = f"its rate comes from `{_OWNERS}`, which has no rows"
        return {**(self.attempt.settled.result.left_out if self.attempt.settled else {}), **reasons}


def is_given(snapshot: Snapshot) -> bool:
    """Whether a day has awards, schedules or meter data."""
    return any(snapshot.table(name).height for name in (*AWARDS, "meter"))
