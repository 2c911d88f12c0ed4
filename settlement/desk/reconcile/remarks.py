"""What the reader of a reconciliation must know about which days, parties and ids were compared."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from settlement.core.period import Period
from settlement.core.words import counted
from settlement.desk.comparison.comparison import Comparison
from settlement.desk.reconcile.reconciliation import Reconciliation
from settlement.market.checks.ids import id_hint
from settlement.market.statements.versions import StatementVersion
from settlement.tables.schema import FILE

_MOST_NAMED = 10


def on_coverage(
    period: Period, compared: Sequence[Period], versions: Mapping[date, StatementVersion]
) -> list[str]:
    remarks = []
    if names := Counter(version.name for version in versions.values()):
        each = [f"{name} of {counted(days, 'day')}" for name, days in names.items()]
        remarks.append(f"Compared with {', '.join(each)}.")
    if list(compared) not in ([period], period.parts):
        days = counted(sum(not each.is_month for each in compared), "day")
        monthly = f", {'with' if period in compared else 'without'} the monthly lines" * period.is_month
        remarks.append(f"The statement covers {days} of {period}{monthly}.")
    return remarks


def on_differences(found: Reconciliation, comparison: Comparison) -> list[str]:
    remarks, parties, named = [], comparison.parties, comparison.named_parties
    is_everyone = comparison.market_parties <= set(parties)
    if not is_everyone:
        remarks.append(f"Only the lines of {', '.join(parties)} are compared.")
    # Under a misspelt id, a right line looks like an extra one.
    extra = found.differences.filter(finding="extra")
    remarks += [
        f"The statement's {column} {name} is not in the market{id_hint(name, sorted(ids)) or '.'}"
        for column, ids in (("party", comparison.market_parties), ("resource", comparison.resources))
        for name in sorted(set(extra[column].drop_nulls()) - ids)[:_MOST_NAMED]
    ]
    if (subtotals := _subtotals(found)).height:
        file, row = subtotals.select(FILE, "row").row(0)
        remarks.append(
            f"Row {row} of {file} is extra, and equals the other rows of its code: "
            "take subtotals out of a statement."
        )
    if named and (absent := sorted(set(found.differences["party"].drop_nulls()) - named)):
        whose = ", ".join(absent[:_MOST_NAMED])
        remarks.append(f"The statement has no line of {whose}: --party says whose to compare.")
    is_whole_market = (
        is_everyone and len(parties) > 1 and comparison.our_side(None, None).snapshot.parameters.whole_market
    )
    if found.pairs["amount"].count() and found.differences.height and is_whole_market and not named:
        remarks.append(
            "The statement names no party, so it is set against the whole market: --party says whose it is."
        )
    estimated = {
        period.first
        for period, ours in comparison.ours.items()
        if not period.is_month and ours.estimates["party"].is_in(parties).any()
    }
    if days := sorted(estimated & set(found.differences["day"])):
        named_days = ", ".join(map(str, days))
        remarks.append(f"Our own lines of {named_days} rest on estimates, so a difference there may be ours.")
    return remarks


def _subtotals(found: Reconciliation) -> pl.DataFrame:
    """The extra rows without detail that equal all the other rows of their day and code."""
    rest = pl.col("amount").sum().over("day", "code") - pl.col("amount")
    is_bare = pl.all_horizontal(pl.col("resource", "location", "hour").is_null())
    return found.pairs.filter("differs", is_bare, pl.col("amount") == rest, finding="extra")
