"""Settles a trading day: all at once, or a family at a time and then the close, with the same result."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import polars as pl

from settlement.charges import billed, exhibits, lines
from settlement.charges.charge import Charge
from settlement.charges.closing import close
from settlement.charges.daily import FAMILIES, neutrality
from settlement.charges.determinants.derived import DERIVED
from settlement.charges.determinants.tables import PARTIES
from settlement.charges.estimates import estimates_of, warnings_of
from settlement.charges.monthly.volumes import BILLED, VOLUMES
from settlement.charges.omissions import with_omissions
from settlement.charges.terms import Evaluation
from settlement.core.errors import SettlementError
from settlement.core.fixed import Fixed
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot

# The built-in ones, of every era and both sets of rules.
CHARGES = neutrality.CHARGES


def charges_of(snapshot: Snapshot) -> list[Charge]:
    """The built-in charges, the market's own fees, and a coordinator's `billed`."""
    families = (*neutrality.EVERY_FAMILY, billed.FAMILY)
    return [charge for family in families for charge in family.defined(snapshot)]


def evaluation_of(snapshot: Snapshot, *, estimate: bool = False) -> Evaluation:
    """The day's terms, to be computed. An estimate may take a missing price from the market before."""
    return Evaluation(snapshot, DERIVED, estimate=estimate)


def families_of(snapshot: Snapshot) -> list[str]:
    """The names of the families that may have lines on this day."""
    with evaluation_of(snapshot) as evaluation:
        return _families(evaluation)


def settle_family(snapshot: Snapshot, family: str, *, estimate: bool = False) -> Result:
    with evaluation_of(snapshot, estimate=estimate) as evaluation:
        return lines.settle(FAMILIES[family], evaluation)


def close_day(snapshot: Snapshot, parts: Iterable[Result], *, estimate: bool = False) -> Result:
    """The whole day's result, from that of each of `families_of`, in any order."""
    with evaluation_of(snapshot, estimate=estimate) as evaluation:
        by_family = _by_family(_families(evaluation), list(parts))
        return _with_exhibits(_with_volumes(_closed(by_family, evaluation), evaluation), evaluation)


def settle_day(snapshot: Snapshot, *, estimate: bool = False) -> Result:
    with evaluation_of(snapshot, estimate=estimate) as evaluation:
        return _with_exhibits(_with_volumes(_settled(evaluation), evaluation), evaluation)


def settle_lines(
    snapshot: Snapshot,
    *,
    estimate: bool = False,
    volumes: bool = False,
    determinants: Callable[[Evaluation], pl.DataFrame] | None = None,
) -> Result:
    """Settles a day as `settle_day` does, without the frames that only a stored run needs.

    `determinants` gives the result's frame of that name, while the day's terms are still at hand.
    """
    with evaluation_of(snapshot, estimate=estimate) as evaluation:
        result = _settled(evaluation)
        if determinants:
            result = replace(result, determinants=determinants(evaluation))
        return _with_volumes(result, evaluation) if volumes else result


def _families(evaluation: Evaluation) -> list[str]:
    return [name for name, family in FAMILIES.items() if family.applying(evaluation)]


def _by_family(families: list[str], parts: list[Result]) -> dict[str, Result]:
    if len(parts) != len(families):
        raise SettlementError(f"the day cannot close without the result of each of {', '.join(families)}")
    charges = [pl.concat([part.lines["charge"].head(1), part.allocations["charge"]]) for part in parts]
    named = {
        names[0].partition(".")[0]: part for names, part in zip(charges, parts, strict=True) if len(names)
    }
    empty = (part for names, part in zip(charges, parts, strict=True) if not len(names))
    return {family: named.get(family) or next(empty) for family in families}


def _settled(evaluation: Evaluation) -> Result:
    names = _families(evaluation)
    parts = lines.settle_families([FAMILIES[name] for name in names], evaluation)
    return _closed(dict(zip(names, parts, strict=True)), evaluation)


def _closed(parts: Mapping[str, Result], evaluation: Evaluation) -> Result:
    result, estimates = close(parts, evaluation), estimates_of(evaluation)
    result = replace(result, estimates=estimates, warnings=(*warnings_of(estimates), *result.warnings))
    return with_omissions(result, CHARGES, evaluation)


def _with_volumes(result: Result, evaluation: Evaluation) -> Result:
    if evaluation.era in BILLED.eras:
        # From the lines, so that closing a day does not settle its families again.
        parties = evaluation.on(PARTIES)
        totals = result.lines.filter("billed").group_by("party").agg(pl.col("amount").sum())
        rows = parties.index.find([totals["party"].cast(pl.Categorical)])
        parties.assume(BILLED.term, Fixed.of(totals["amount"]).sum_by(rows, parties.height))
    volumes = [volume.of_day(evaluation) for volume in VOLUMES if evaluation.era in volume.eras]
    return replace(result, volumes=pl.concat(volumes))


def _with_exhibits(result: Result, evaluation: Evaluation) -> Result:
    return replace(
        result,
        determinants=exhibits.determinants(evaluation),
        published_prices=exhibits.published_prices(evaluation),
        components=exhibits.components(evaluation),
    )
