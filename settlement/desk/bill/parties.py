"""Gives each line of the bill its party. One that names neither a party nor a resource is shared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from settlement.charges.sharing import Sharing, sharing_of
from settlement.core.columns import row_numbers
from settlement.core.errors import InputError, Problem
from settlement.core.fixed import Fixed, split
from settlement.core.rounding import MONEY_PLACES
from settlement.desk.bill.stated import Source
from settlement.desk.comparison.comparison import owners
from settlement.desk.ours import OurPeriod
from settlement.tables.result import QUANTITY
from settlement.tables.selection import names_of

_CODE = ("day", "code")
_PARTY = pl.col("party")
_WEIGHTS = pl.Schema({"day": pl.Date(), "code": pl.String(), "party": pl.String(), "weight": QUANTITY})


@dataclass(frozen=True)
class Shared:
    lines: pl.DataFrame
    # By day and code.
    sharings: Mapping[tuple[date, str], Sharing]
    # Why the lines that still have no party could not be shared.
    errors: Sequence[Problem]


def with_parties(
    lines: pl.DataFrame, parties: Sequence[str], days: Mapping[date, OurPeriod], measured: Sequence[OurPeriod]
) -> Shared:
    """A day with no input of its own is shared by the volumes of the nearest of the `measured` days."""
    if len(parties) == 1:
        return Shared(lines.with_columns(_PARTY.fill_null(pl.lit(parties[0]))), {}, [])
    lines = lines.join(owners(days.values()), ["day", "resource"], "left", maintain_order="left")
    lines = lines.with_columns(party=pl.coalesce("owner", "party")).drop("owner")
    unowned = lines.filter(_PARTY.is_null())
    is_theirs = pl.col("source") != Source.OURS
    named = lines.filter(is_theirs).select(*_CODE, "resource").drop_nulls().unique()
    sharings, errors = {}, list[Problem]()
    for day, code in unowned.select(_CODE).unique().sort(_CODE).rows():
        ours = days[day]
        nearest = min(measured, key=lambda each: abs(each.period.first - day), default=ours)
        resources = named.filter(day=day, code=code)["resource"].implode()
        own = nearest.lines.filter(
            "billed",
            pl.col("charge").is_in(names_of(code, nearest.snapshot.catalogue)),
            _PARTY.is_in(parties),
            ~pl.col("resource").is_in(resources).fill_null(False),
        )
        sums = dict(own.group_by("party").agg(pl.sum("amount")).rows())
        try:
            sharings[day, code] = sharing_of(code, ours.snapshot.table("pass_through"), sums, nearest.volumes)
        except InputError as error:
            errors += error.problems
    weights = [(*key, *each) for key, sharing in sharings.items() for each in sharing.weights.items()]
    takers = pl.DataFrame(weights, _WEIGHTS, orient="row")
    shared = [_split(unowned.join(takers, _CODE, "semi"), takers)] if weights else []
    parts = [lines.drop_nulls("party"), *shared, unowned.join(takers, _CODE, "anti")]
    return Shared(pl.concat(parts), sharings, list(dict.fromkeys(errors)))


def _split(lines: pl.DataFrame, takers: pl.DataFrame) -> pl.DataFrame:
    """Splits each code's running total, so that its lines' shares add up to the shares of its whole."""
    lines = lines.sort(*_CODE, "hour", "interval", maintain_order=True).with_row_index("line")
    running = lines.select(pl.col("amount").cum_sum().over(_CODE)).to_series()
    shares = lines.drop("party").join(takers, _CODE).sort("line", "party")
    so_far = split(Fixed.of(running), Fixed.of(shares["weight"]), shares["line"], row_numbers(shares.height))
    amount = pl.col("amount")
    shares = shares.with_columns(amount=so_far.as_decimal(MONEY_PLACES)).with_columns(
        amount - amount.shift().over(*_CODE, "party").fill_null(0)
    )
    return shares.filter(amount != 0).select(lines.drop("line").columns)
