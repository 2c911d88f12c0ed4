"""Puts a statement's rows and our lines into the same terms, and sets aside what cannot be checked."""

import polars as pl

from settlement.desk.reconcile.ours import OurLines
from settlement.tables.schema import FILE
from settlement.tables.selection import SHARING, is_among, label_of
from settlement.tariff.catalogue import Catalogue

UNKNOWN = "we do not compute it"
_DETAILS = ("resource", "location", "hour", "interval")
_CHARGE = pl.col("charge")


def aligned(statement: pl.DataFrame, ours: OurLines) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The statement's rows and our lines, under the same names of charges.

    A row that we cannot check has the `reason`, and our lines that it would cover are dropped.
    """
    labels = {text: label_of(text, ours.catalogue) for text in statement["charge"].drop_nulls().unique()}
    # Charges that the statement gives under one code are compared as one.
    shared = {name: label for label in labels.values() if SHARING in label for name in label.split(SHARING)}
    theirs, lines = statement.with_columns(_CHARGE.replace(labels).replace(shared)), ours.lines
    if shared:
        lines = lines.with_columns(_CHARGE.replace(shared))
    if len(ours.only.parties) == 1:
        theirs = theirs.with_columns(pl.col("party").fill_null(pl.lit(ours.only.parties[0])))
    theirs = ours.only.apply(theirs, ours.catalogue)
    return _with_reasons(theirs, lines, ours, shared)


def _with_reasons(
    theirs: pl.DataFrame, lines: pl.DataFrame, ours: OurLines, shared: dict[str, str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    is_monthly = is_among([name for name, charge in ours.catalogue.items() if charge.monthly])
    # A monthly charge may stand under any day of its month.
    is_dated_as_ours = pl.col("day").is_in(lines.filter(is_monthly)["day"].unique().implode())
    has_month = any(period.is_month for period in ours.periods)
    if has_month:
        theirs = theirs.with_columns(
            day=pl.when((~is_monthly | is_dated_as_ours).fill_null(True)).then("day")
        )
    left_out = pl.DataFrame(
        [
            (when, shared.get(charge, charge), reason)
            for (day, charge), reason in ours.left_out.items()
            for when in (day, None)
        ],
        {"day": pl.Date, "charge": pl.String, "reason": pl.String},
        orient="row",
    ).unique(["day", "charge"], keep="first")
    theirs = theirs.join(left_out, on=["day", "charge"], how="left", nulls_equal=True, maintain_order="left")
    by_month = pl.lit(
        f"it is settled by the month: reconcile {ours.periods[0].month} once all its days are in"
    )
    theirs = theirs.with_columns(
        reason=pl.when(~is_among(ours.catalogue))
        .then(pl.lit(UNKNOWN))
        .when(is_monthly & (not has_month))
        .then(by_month)
        .otherwise("reason")
    )
    unchecked = theirs.filter(pl.col("reason") != UNKNOWN).select("day", "charge").unique()
    if unchecked["charge"].is_in(lines["charge"].unique().implode()).any():
        undated = unchecked.filter(pl.col("day").is_null())["charge"].implode()
        lines = lines.filter(~_CHARGE.is_in(undated)).join(unchecked, on=["day", "charge"], how="anti")
    return theirs, lines


def stated_by_five_minutes(charges: Catalogue) -> list[str]:
    """The charges that the ISO states for each five minutes, and we for each fifteen."""
    return [name for name, charge in charges.items() if charge.rounded_by_five_minutes]


def at_our_detail(theirs: pl.DataFrame, lines: pl.DataFrame, charges: Catalogue) -> pl.DataFrame:
    """Empties the key columns that our lines of the charge do not fill, so that such rows are added up."""
    filled = lines.group_by("charge").agg(pl.col(_DETAILS).count() > 0)
    lacks = {name: _CHARGE.is_in(filled.filter(~pl.col(name))["charge"].implode()) for name in _DETAILS}
    interval, is_fifteen_minute = pl.col("interval"), _CHARGE.is_in(stated_by_five_minutes(charges))
    by_five_minutes = is_fifteen_minute & (is_fifteen_minute & (interval > 4)).any().over(FILE)
    theirs = theirs.with_columns(
        pl.when(by_five_minutes).then((interval + 2) // 3).otherwise(interval).alias("interval")
    )
    return theirs.with_columns(
        pl.when(~lacks[name].fill_null(False)).then(name).alias(name) for name in _DETAILS
    )
