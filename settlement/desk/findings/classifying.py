"""Turns a comparison's differences into findings: one for each day, code and resource."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

import polars as pl

from settlement.charges.daily import crr
from settlement.core.period import Stage
from settlement.core.rounding import money, p, rounded
from settlement.desk.comparison.comparison import IS_BILLED, NO_INPUT, Comparison, first_name
from settlement.desk.findings.causes import Pair, cause_of, hours_of, in_hours
from settlement.desk.findings.ramping import PAIRED, netted
from settlement.tables.result import MONEY

_KEY = ("day", "charge", "party", "resource")


class Kind(StrEnum):
    """Those to act on come first."""

    DISPUTE = "dispute"
    UNUSUAL = "unusual"
    CHECK_INPUT = "check_input"
    SENT = "sent"
    KNOWN = "known"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """`amount` is the statement less our lines. `day` is empty only for a named file that gives none."""

    comparison: Comparison = field(repr=False, compare=False)
    day: date | None
    version: str | None
    charge: str
    party: str | None = None
    resource: str | None = None
    amount: Decimal
    kind: Kind
    cause: str
    # For the user to bear in mind before sending it.
    caveat: str = ""
    deadline: date | None = None
    stage: Stage | None = None
    # The whole of the day, code and resource on each side.
    stated: Decimal | None = None
    our_amount: Decimal | None = None
    hours: Sequence[int] = ()
    # Every charge that the figures cover, if `charge` was netted with another.
    netted: Sequence[str] = ()
    # The pairs that differ.
    pairs: Sequence[Pair] = field(default=(), repr=False)
    # Of a dispute that was sent.
    ticket: str | None = None
    outcome: str | None = None

    @property
    def code(self) -> str:
        return self.comparison.name(self.charge)[0]

    @property
    def description(self) -> str | None:
        return self.comparison.name(self.charge)[1]

    def by_hour(self) -> pl.DataFrame:
        """`hour`, `stated`, `ours` and `difference`. What has no hour comes last.

        A side that does not go by the hour is empty in each hour, and so is the difference.
        """
        theirs, ours = self.comparison.sides(
            self.day, self.netted or [self.charge], self.party, self.resource
        )
        if self.pairs and not self.resource:
            # A resource that the statement names has a finding of its own.
            others = ~pl.col("resource").is_in(theirs["resource"].drop_nulls().implode()).fill_null(False)
            theirs, ours = theirs.filter(others), ours.filter(others)
        stated = theirs.group_by("hour").agg(stated=pl.sum("amount"))
        own = ours.group_by("hour").agg(ours=pl.sum("amount"))
        both = stated.join(own, "hour", "full", coalesce=True, nulls_equal=True).sort("hour", nulls_last=True)
        is_alike = bool(stated["hour"].count()) == bool(own["hour"].count()) or not (len(stated) and len(own))
        difference = pl.col("stated").fill_null(0) - pl.col("ours").fill_null(0)
        return both.with_columns(
            difference=pl.when(is_alike and self.our_amount is not None).then(difference)
        )


def classified(comparison: Comparison, pairs: pl.DataFrame, tolerance: Decimal = Decimal(0)) -> list[Finding]:
    """Every finding but the unusual ones, which need other days. `pairs` must have hours, if the rows do."""
    pairs, moved = netted(pairs.drop_nulls("charge"))
    allowed = pl.max_horizontal(pl.col("slack").sum(), pl.lit(tolerance, MONEY))
    nets = pairs.group_by(_KEY).agg(
        pl.col("difference", "amount", "our_amount").sum(),
        pl.col("differs").any(),
        pl.col("version").max(),
        allowed=allowed,
    )
    nets = nets.filter("differs", pl.col("difference").abs() > pl.col("allowed"))
    differing = pairs.filter("differs").join(nets.select(_KEY), _KEY, "semi", nulls_equal=True)
    by_key: dict[tuple[object, ...], list[Pair]] = {}
    for pair in differing.sort("hour", "interval").iter_rows(named=True):
        by_key.setdefault(tuple(pair[name] for name in _KEY), []).append(pair)
    found = [_finding(comparison, net, by_key[tuple(net[name] for name in _KEY)]) for net in nets.to_dicts()]
    return [*found, *_moved(comparison, moved), *_unchecked(comparison)]


def _finding(comparison: Comparison, net: Pair, pairs: Sequence[Pair]) -> Finding:
    label, amount, our_amount = net["charge"], net["difference"], net["our_amount"]
    charges = PAIRED if pairs[0]["is_netted"] else ()
    kind, cause = Kind.DISPUTE, cause_of(pairs, is_sold=_is_sold(comparison, net, pairs))
    if charges:
        cause = f"{' and '.join(comparison.name(each)[0] for each in charges)} are taken together. {cause}"
    known = comparison.catalogue.get(first_name(label))
    if doubt := _doubt(comparison, net, charges or [first_name(label)]):
        kind, cause = Kind.CHECK_INPUT, f"Check your input: {doubt}. {cause}"
    elif label == crr.HOURLY.name:
        if 0 < amount * 2 <= -our_amount:
            share = rounded(Fraction(amount) * 100 / -Fraction(our_amount), 1)
            kind = Kind.KNOWN
            cause = f"The ISO pays {share}% less than our {money(-our_amount)}: its cut for underfunding."
    elif known and known.approximate:
        kind = Kind.KNOWN
        cause = f"Our {money(our_amount)} is only approximate. {known.evidence_note}".rstrip()
    day = net["day"] or _stated_on(comparison, label)
    return Finding(
        comparison=comparison,
        day=day,
        version=net["version"] or comparison.versions.get(day or date.min),
        charge=label,
        party=net["party"],
        resource=net["resource"],
        amount=amount,
        kind=kind,
        cause=cause,
        stated=net["amount"],
        our_amount=our_amount,
        hours=hours_of(pairs),
        netted=charges,
        pairs=pairs,
    )


def _is_sold(comparison: Comparison, net: Pair, pairs: Sequence[Pair]) -> bool:
    if net["resource"]:
        return net["resource"] in comparison.our_side(net["day"], net["charge"]).suppliers
    return bool(sum(pair["our_quantity"] or 0 for pair in pairs) < 0)


def _doubt(comparison: Comparison, net: Pair, names: Sequence[str]) -> str | None:
    """Why the difference may be ours."""
    ours = comparison.our_side(net["day"], net["charge"])
    for what, ids in (("party", comparison.market_parties), ("resource", comparison.resources)):
        if net[what] and net[what] not in ids:
            return f"the market has no {what} {net[what]}"
    if tables := ours.lacking_tables(names[0]):
        return f"{ours.period} has no rows of {' or '.join(f'`{name}`' for name in tables)}"
    return next(filter(None, (ours.doubts.about(name, net["resource"]) for name in names)), None)


def _stated_on(comparison: Comparison, label: str) -> date | None:
    """The day under which a monthly charge stands, or else its month's first."""
    days = comparison.theirs.filter(charge=label)["stated_on"].drop_nulls().sort()
    month = comparison.month if comparison.is_monthly(label) else None
    return days[-1] if len(days) else month.period.first if month else None


def _moved(comparison: Comparison, moved: pl.DataFrame) -> Iterator[Finding]:
    """One under each of the two codes, so that the findings add up to all the differences."""
    codes = [comparison.name(label)[0] for label in PAIRED]
    for row in moved.iter_rows(named=True):
        into, out_of = codes if row["moved"] > 0 else reversed(codes)
        cause = (
            f"{money(abs(row['moved']))} has only moved from {out_of} to {into}{in_hours(row['hours'])}, "
            "as when the ISO counts ramping as instructed."
        )
        for label, sign in zip(PAIRED, (1, -1), strict=True):
            yield Finding(
                **{name: row[name] for name in ("day", "version", "party", "resource", "hours")},
                charge=label,
                comparison=comparison,
                amount=sign * row["moved"],
                kind=Kind.KNOWN,
                cause=cause,
            )


def _unchecked(comparison: Comparison) -> Iterator[Finding]:
    """The rows that could be checked, if a day's input came or a rate were set."""
    lacks_input = pl.col("reason") == NO_INPUT
    rows = comparison.unchecked.filter(IS_BILLED).with_columns(
        pl.when(lacks_input).then(name).alias(name) for name in ("party", "resource")
    )
    key = ("stated_on", "version", "charge", "party", "resource", "reason")
    for row in rows.group_by(key).agg(pl.sum("amount")).filter(pl.col("amount") != 0).to_dicts():
        day, reason = row.pop("stated_on"), row.pop("reason")
        ours = comparison.our_side(day, row["charge"])
        if reason == NO_INPUT:
            cause = f"Check your input: {ours.attempt.errors[0]}."
        elif (volume := ours.volume_without_rate(row["charge"])) is None:
            continue
        else:
            cause = f"`parameters` does not set {row['charge']}."
            if volume:
                rate = p(Fraction(row["amount"]) / Fraction(volume))
                cause += f" The statement implies a rate of {rate.normalize():f}, on {volume.normalize():,f}."
        yield Finding(
            **row, comparison=comparison, day=day, kind=Kind.CHECK_INPUT, cause=cause, stated=row["amount"]
        )
