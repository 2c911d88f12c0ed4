"""Which of our charges rest on estimated, missing or suspect input, so that a difference may be ours."""

from collections.abc import Callable, Iterable, Mapping

import polars as pl

from settlement.charges.charge import Charge
from settlement.charges.daily import energy
from settlement.charges.terms import Evaluation
from settlement.charges.trace.dependencies import Dependencies
from settlement.core.errors import Effect, Problem
from settlement.core.words import spans

_NOTE = pl.col("note")
_IS_TRADED = pl.col("resource").is_null()
_OF_RESOURCES = {"meter", "schedules", "as_awards", "capacity_awards"}
# The charges that a problem bears on, by its code, if not on all. The estimates tell of the first two.
_BEARS_ON: dict[str, Callable[[Charge], bool]] = {
    **dict.fromkeys(("estimated_meter_data", "estimated_price", "no_gmc_rate"), lambda _: False),
    **dict.fromkeys(
        ("a_share_larger_than_its_pool", "a_share_that_may_not_be_yours"), lambda charge: bool(charge.pool)
    ),
    "no_lap_price": lambda charge: charge is energy.UNINSTRUCTED,
}


class Doubts:
    """Those of one settled period."""

    def __init__(
        self,
        evaluation: Callable[[], Evaluation],
        charges: Mapping[str, Charge],
        estimates: pl.DataFrame,
        problems: Iterable[Problem],
    ) -> None:
        self._evaluation, self._charges, self._estimates = evaluation, charges, estimates
        self._problems = [each for each in problems if each.effect in (Effect.SUSPECT, Effect.STAND_IN)]
        self._found: dict[str, list[tuple[str | None, str]]] = {}

    def about(self, name: str, resource: str | None = None) -> str | None:
        """Words for the first doubt about a charge's lines of a resource, or about any of its lines."""
        if name not in self._found:
            self._found[name] = self._of(self._charges[name]) if name in self._charges else []
        return next(
            (words for of, words in self._found[name] if not resource or of in (None, resource)), None
        )

    def is_missing(self, name: str) -> bool:
        """Whether a charge reads a price or meter value that is absent. An estimated value is not."""
        absent = self._estimates.filter(_NOTE.str.starts_with("no "))
        if absent.is_empty() or name not in self._charges:
            return False
        with self._evaluation() as evaluation:
            return estimates_read_by(self._charges[name], evaluation, absent).height > 0

    def _of(self, charge: Charge) -> list[tuple[str | None, str]]:
        """Each doubt's resource, and its words."""
        with self._evaluation() as evaluation:
            read = Dependencies(evaluation, charge.amount, into_days=True).read
            estimates = estimates_read_by(charge, evaluation, self._estimates)
            is_unscheduled = not evaluation.period.is_month and not evaluation.has("schedules")
        found: list[tuple[str | None, str]] = []
        if is_unscheduled and "schedules" in read:
            found.append((None, "the day has no schedules or energy awards"))
        for resource, place, note, hours in (
            estimates.group_by("resource", "location", "note", maintain_order=True)
            .agg(pl.col("hour").unique())
            .rows()
        ):
            found.append((resource, f"{place or resource} has {note}, in hours {spans(hours)}"))
        for problem in self._problems:
            bears_on = _BEARS_ON.get(problem.code)
            if bears_on(charge) if bears_on else (not problem.resource or read & _OF_RESOURCES):
                found.append((problem.resource, str(problem)))
        return found


def estimates_read_by(charge: Charge, evaluation: Evaluation, estimates: pl.DataFrame) -> pl.DataFrame:
    """The estimates of meter data and prices that the charge's formula can read."""
    if estimates.is_empty():
        return estimates
    reads = Dependencies(evaluation, charge.amount, into_days=True)
    has_price = any(term.name.endswith("lmp") for term in reads.estimable)
    prices = pl.lit(has_price)
    if has_price and not charge.pool:
        prices = _prices_used(charge, evaluation.snapshot.catalogue[charge.name].market)
    return estimates.filter(pl.when(pl.col("kind") == "meter").then("meter" in reads.read).otherwise(prices))


def _prices_used(charge: Charge, market: str | None) -> pl.Expr:
    """Which estimated prices a charge of one market uses. Any other charge may use them all."""
    is_fifteen_minute = _NOTE.str.starts_with("no FMM")
    if market == "FMM":
        return (is_fifteen_minute & ~_IS_TRADED) if "resource" in charge.line_keys else _IS_TRADED
    if charge is energy.INSTRUCTED:
        return _NOTE.str.starts_with("no RT")
    return ~is_fifteen_minute if market == "RT" else pl.lit(True)
