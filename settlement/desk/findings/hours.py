"""A finding's two figures, hour by hour."""

import polars as pl

from settlement.desk.comparison.comparison import IS_BILLED, Comparison
from settlement.desk.findings.classifying import Finding


def by_hour(finding: Finding, comparison: Comparison) -> pl.DataFrame:
    """`hour`, `stated`, `ours` and `difference`. What has no hour comes last.

    A side that does not go by the hour is empty in each hour, and so is the difference.
    """
    key = [IS_BILLED, pl.col("charge").is_in(finding.netted or [finding.charge])]
    key += [pl.col(name) == value for name in ("party", "resource") if (value := getattr(finding, name))]
    key += [] if comparison.is_monthly(finding.charge) else [pl.col("day") == finding.day]
    theirs, ours = comparison.theirs.filter(*key), comparison.lines.filter(*key)
    if finding.pairs and not finding.resource:
        # A resource that the statement names has a finding of its own.
        others = ~pl.col("resource").is_in(theirs["resource"].drop_nulls().implode()).fill_null(False)
        theirs, ours = theirs.filter(others), ours.filter(others)
    stated = theirs.group_by("hour").agg(stated=pl.sum("amount"))
    own = ours.group_by("hour").agg(ours=pl.sum("amount"))
    both = stated.join(own, "hour", "full", coalesce=True, nulls_equal=True).sort("hour", nulls_last=True)
    is_alike = bool(stated["hour"].count()) == bool(own["hour"].count()) or not (stated.height and own.height)
    difference = pl.col("stated").fill_null(0) - pl.col("ours").fill_null(0)
    return both.with_columns(difference=pl.when(is_alike and finding.our_amount is not None).then(difference))
