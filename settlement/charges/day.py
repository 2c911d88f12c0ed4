"""Settles a trading day: all at once, or a family at a time and then the close, with the same result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import polars as pl

from settlement.charges import billed, exhibits, lines
from settlement.charges.charge import Charge
from settlement.charges.closing import close
from settlement.charges.daily import FAMILIES, neutrality
from settlement.charges.determinants.derived import DERIVED
from settlement.charges.determinants.tables import PARTIES
from settlement.charges.estimates import estimates_by_day, warnings_of
from settlement.charges.monthly.volumes import BILLED, VOLUMES
from settlement.charges.omissions import with_omissions
from settlement.charges.terms import Evaluation, JointEvaluation, UnlikeDays
from settlement.charges.terms.evaluation import PLACE
from settlement.core.errors import SettlementError
from settlement.core.fixed import Fixed
from settlement.core.period import Period
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot

# The built-in ones, of every era and both sets of rules.
CHARGES = neutrality.CHARGES
# Gives each day's frame of that name, while the terms are still at hand.
Determinants = Callable[[Evaluation], Sequence[pl.DataFrame]]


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
        closed = _closed([_by_family(_families(evaluation), list(parts))], evaluation)
        return _with_exhibits(_with_volumes(closed, evaluation)[0], evaluation)


def settle_day(snapshot: Snapshot, *, estimate: bool = False) -> Result:
    with evaluation_of(snapshot, estimate=estimate) as evaluation:
        return _with_exhibits(_settled(evaluation, volumes=True)[0], evaluation)


def settle_lines(
    snapshot: Snapshot,
    *,
    estimate: bool = False,
    volumes: bool = False,
    determinants: Determinants | None = None,
) -> Result:
    """Settles a day as `settle_day` does, without the frames that only a stored run needs."""
    with evaluation_of(snapshot, estimate=estimate) as evaluation:
        return _settled(evaluation, volumes, determinants)[0]


def settle_together(
    snapshots: Sequence[Snapshot],
    *,
    estimate: bool = False,
    volumes: bool = False,
    determinants: Determinants | None = None,
) -> dict[Period, Result]:
    """What `settle_lines` gives, for each day. Days that are alike are computed in one pass.

    It leaves out the days of a pass that failed: each can say why on its own.
    """
    results, groups = dict[Period, Result](), [snapshots] if snapshots else []
    while groups:
        days = [evaluation_of(each, estimate=estimate) for each in groups.pop()]
        try:
            with JointEvaluation(days) if len(days) > 1 else days[0] as evaluation:
                # Else a change of rate would part the days only when much had been computed.
                evaluation.agreed(lambda day: tuple(day.parameters.values.items()))
                results |= {each.period: each for each in _settled(evaluation, volumes, determinants)}
        except UnlikeDays as unlike:
            answered = [(day.snapshot, answer) for day, answer in zip(days, unlike.answers, strict=True)]
            groups += [[day for day, own in answered if own == answer] for answer in set(unlike.answers)]
        except SettlementError:
            continue
    return results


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


def _settled(evaluation: Evaluation, volumes: bool, determinants: Determinants | None = None) -> list[Result]:
    names = _families(evaluation)
    parts_by_day = lines.settle_families([FAMILIES[name] for name in names], evaluation)
    results = _closed([dict(zip(names, parts, strict=True)) for parts in parts_by_day], evaluation)
    if determinants:
        frames = determinants(evaluation)
        results = [replace(each, determinants=frame) for each, frame in zip(results, frames, strict=True)]
    return _with_volumes(results, evaluation) if volumes else results


def _closed(parts_by_day: Sequence[Mapping[str, Result]], evaluation: Evaluation) -> list[Result]:
    closed, results = close(parts_by_day, evaluation), []
    for day, result, estimates in zip(evaluation.days, closed, estimates_by_day(evaluation), strict=True):
        warnings = (*warnings_of(estimates), *result.warnings)
        results.append(with_omissions(replace(result, estimates=estimates, warnings=warnings), CHARGES, day))
    return results


def _with_volumes(results: Sequence[Result], evaluation: Evaluation) -> list[Result]:
    if evaluation.era in BILLED.eras:
        _assume_billed(results, evaluation)
    parts = [volume.by_day(evaluation) for volume in VOLUMES if evaluation.era in volume.eras]
    volumes = lines.stacked_by_day(parts)
    return [replace(result, volumes=own) for result, own in zip(results, volumes, strict=True)]


def _assume_billed(results: Sequence[Result], evaluation: Evaluation) -> None:
    """Takes each party's total from the lines, so that closing a day does not settle its families again."""
    each_day = [
        result.lines.lazy()
        .filter("billed")
        .group_by("party")
        .agg(pl.sum("amount"), pl.lit(place).alias(PLACE))
        for place, result in enumerate(results)
    ]
    totals = pl.concat(each_day).cast({"party": pl.Categorical}).collect(engine="in-memory")
    parties = evaluation.on(PARTIES)
    rows = parties.index.find([totals[key] for key in parties.keys])
    parties.assume(BILLED.term, Fixed.of(totals["amount"]).sum_by(rows, parties.height))


def _with_exhibits(result: Result, evaluation: Evaluation) -> Result:
    return replace(
        result,
        determinants=exhibits.determinants(evaluation),
        published_prices=exhibits.published_prices(evaluation),
        components=exhibits.components(evaluation),
    )
