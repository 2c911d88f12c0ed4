"""The bill of a period: every dollar that is stated, calculated or estimated, each with its party."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.charges.sharing import Sharing
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period, Stage, ranges_of
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.bill.means import Mean, Means
from settlement.desk.bill.parties import with_parties
from settlement.desk.bill.stated import Source, stated_lines
from settlement.desk.comparison.comparison import Comparison, parties_of
from settlement.desk.comparison.differences import are_reversed, reversed_in
from settlement.desk.desk import Desk, require_input
from settlement.desk.ours import OurPeriod
from settlement.market.statements.versions import StatementVersion
from settlement.tables.amounts import ZERO, total
from settlement.tables.result import MONEY
from settlement.tables.schema import FILE, ROW
from settlement.tables.selection import with_codes

# The `basis` of a line of a day with no statement. That of any other is its statement's version.
CALCULATED, ESTIMATED = "calculated", "estimated"
STATED = "stated"
BASES = (STATED, CALCULATED, ESTIMATED)
BILL = pl.Schema(
    {"day": pl.Date()}
    | dict.fromkeys(("code", "description", "party", "resource"), pl.String())
    | {"hour": pl.Int32(), "interval": pl.Int32(), "amount": MONEY}
    | dict.fromkeys(("basis", "location", "charge", "source", "file"), pl.String())
    | {"row": pl.Int32()}
)
BILL_KEY = ("day", "code", "party", "resource", "location", "hour", "interval", "basis")
_ESTIMATE = StatementVersion(Stage.ESTIMATE, Stage.ESTIMATE, 0)
_IS_STATED = ~pl.col("basis").is_in([CALCULATED, ESTIMATED])


@dataclass(frozen=True)
class Bill:
    """A positive amount is due to the ISO."""

    period: Period
    # As BILL, in no order.
    lines: pl.DataFrame
    # Of the days that have a statement.
    versions: Mapping[date, StatementVersion]
    days: Mapping[date, OurPeriod]
    # What the estimated lines of each day are the means of, and how each day's codes were shared.
    means: Mapping[date, Sequence[Mean]]
    sharings: Mapping[tuple[date, str], Sharing]
    warnings: Sequence[Problem]

    @property
    def total(self) -> Decimal:
        return total(self.lines["amount"])

    def by(self, columns: Sequence[str] = ()) -> pl.DataFrame:
        """The totals at these columns of BILL_KEY, or with none every line, in order."""
        if not columns:
            return self.lines.sort("day", "code", maintain_order=True)
        key = [each for name in columns for each in ((name, "description") if name == "code" else (name,))]
        totals = self.lines.lazy().group_by(key).agg(pl.sum("amount"))
        if "code" in key:
            # Statements may word one code in several ways.
            totals = totals.with_columns(pl.col("description").max().over("code"))
        return totals.group_by(key).agg(pl.sum("amount")).sort(key).collect()

    def by_basis(self, *columns: str) -> pl.DataFrame:
        """The totals at these columns, with what is stated, calculated and estimated side by side."""
        basis, amount = pl.col("basis"), pl.col("amount")
        totals = self.by([*columns, "basis"])
        return totals.group_by(pl.exclude("basis", "amount"), maintain_order=True).agg(
            amount.filter(_IS_STATED).sum().alias(STATED),
            *(amount.filter(basis == name).sum().alias(name) for name in (CALCULATED, ESTIMATED)),
            total=amount.sum(),
        )

    @property
    def verdict(self) -> str:
        amounts = dict(self.by(["basis"]).rows())
        calculated, estimated = (amounts.pop(name, 0) for name in (CALCULATED, ESTIMATED))
        said = f"{money(abs(self.total))} is due {'from' if self.total < 0 else 'to'} the ISO"
        if len(self.versions) == len(self.days):
            return f"{said}, all of it stated."
        return (
            f"{said}: {money(sum(amounts.values()))} stated for {counted(len(self.versions), 'day')}, and "
            f"{money(calculated)} calculated and {money(estimated)} estimated for "
            f"{counted(len(self.days) - len(self.versions), 'day')} with no statement."
        )


def bill_of(desk: Desk, period: Period, *, as_estimate: bool = False) -> Bill:
    """The bill as the desk knows it, of the parties and resources that it is narrowed to.

    With `as_estimate`, each day is billed as before its first statement came. Raises InputError for bad
    input, and for a day with no statement whose lines lack a price.
    """
    stated = desk.versions(period.days)
    versions, inputs = ({}, dict.fromkeys(period.days, _ESTIMATE)) if as_estimate else (stated, stated)
    days = {each.period.first: each for each in desk.settle(period.each_day, inputs)}
    require_input(days.values(), lambda each: each.has_input and each.period.first not in stated)
    comparisons = {
        next(iter(each.ours)).month: each for each in (desk.comparisons(period) if versions else ())
    }
    _refuse_reversed_signs([*comparisons.values()])

    estimator = Means(desk)
    means = {day: [*estimator.of(ours)] for day, ours in days.items() if day not in versions}
    warnings = [*desk.warnings(days.values()), *_warnings(days, versions, estimator)]
    parts, sharings = [BILL.to_frame()], dict[tuple[date, str], Sharing]()
    for month in period.by_month:
        comparison = comparisons.get(month.month)
        of_month = {day: days[day] for day in month.days}
        parties = (
            comparison.parties
            if comparison
            else parties_of([each.snapshot for each in of_month.values()], desk.only)
        )
        lines = [_stated(comparison, versions)] if comparison else []
        lines += [_unstated(days[day], means[day], parties) for day in month.days if day in means]
        joined = pl.concat([BILL.to_frame(), *lines], how="diagonal_relaxed").select(BILL.names())
        measured = _measured(desk, of_month, estimator) if len(parties) > 1 else []
        shared = with_parties(joined, parties, of_month, measured)
        if shared.errors and desk.only.parties:
            raise InputError(shared.errors)
        parts.append(shared.lines)
        sharings |= shared.sharings
        warnings += shared.errors
    whole = pl.concat(parts)
    desk.check_names(days.values(), whole)
    return Bill(period, desk.narrowed(whole), versions, days, means, sharings, list(dict.fromkeys(warnings)))


def unstated_bill(desk: Desk, days: Sequence[date]) -> tuple[pl.DataFrame, list[Problem]]:
    """The lines and warnings of the bill of those days that have no statement that the ISO invoices."""
    stated = {day for day, version in desk.versions(days).items() if version.stage is not Stage.ESTIMATE}
    bills = [bill_of(desk, period) for period in ranges_of(set(days) - stated)]
    lines = pl.concat([BILL.to_frame(), *(bill.lines for bill in bills)])
    return lines, [warning for bill in bills for warning in bill.warnings]


def our_lines(ours: OurPeriod, parties: Sequence[str]) -> pl.DataFrame:
    """A period's own lines, as lines of the bill."""
    lines = ours.lines.filter("billed", pl.col("party").is_in(parties))
    lines = lines.with_columns(basis=pl.lit(CALCULATED), source=pl.lit(Source.OURS))
    return pl.concat(
        [BILL.to_frame(), with_codes(lines, ours.snapshot.catalogue)], how="diagonal_relaxed"
    ).select(BILL.names())


def _unstated(ours: OurPeriod, means: Sequence[Mean], parties: Sequence[str]) -> pl.DataFrame:
    """The bill of a day with no statement. A mean's line has no party yet, unless its rows named one."""
    estimated = [
        {"day": ours.period.first, "code": mean.code, "description": mean.description, "charge": mean.charge}
        | {
            "party": party,
            "resource": resource,
            "amount": amount,
            "basis": ESTIMATED,
            "source": Source.MEAN.value,
        }
        for mean in means
        for (resource, party), amount in mean.parts.items()
    ]
    calculated = [our_lines(ours, parties)] if ours.has_input else []
    return pl.concat([*calculated, pl.DataFrame(estimated, BILL)])


def _stated(comparison: Comparison, versions: Mapping[date, StatementVersion]) -> pl.DataFrame:
    basis = pl.col("day").replace_strict(
        {day: each.name for day, each in versions.items()}, return_dtype=pl.String
    )
    return (
        comparison.named(stated_lines(comparison))
        .with_columns(basis=basis)
        .rename({FILE: "file", ROW: "row"})
    )


def _measured(desk: Desk, days: Mapping[date, OurPeriod], estimator: Means) -> list[OurPeriod]:
    """The days that have volumes to share by: the period's own, or else the latest before it."""

    def having(ours: Sequence[OurPeriod]) -> list[OurPeriod]:
        return [each for each in ours if each.is_settled and each.has_input]

    return having([*days.values()]) or having(
        desk.settle([*map(Period.of_day, estimator.earlier_days(min(days)))])
    )


def _refuse_reversed_signs(comparisons: Sequence[Comparison]) -> None:
    """By each code's total for each resource, which costs far less than pairing every row."""
    for comparison in comparisons:
        parts = [
            (day, stated, stated - code.differences[part])
            for day, codes in comparison.totals.items()
            for code in codes.values()
            for part, stated in code.stated.items()
        ]
        both = pl.DataFrame(parts, {"day": pl.Date, "stated": MONEY, "ours": MONEY}, orient="row")
        days = both.group_by("day").agg(is_reversed=are_reversed(pl.col("stated"), pl.col("ours"), ZERO))
        rows = comparison.theirs.filter(
            pl.col("stated_on").is_in(days.filter("is_reversed")["day"].implode())
        )
        if rows.height:
            raise InputError(map(reversed_in, rows[FILE].unique().sort()))


def _warnings(
    days: Mapping[date, OurPeriod], versions: Mapping[date, StatementVersion], estimator: Means
) -> Iterator[Problem]:
    unestimated = [day for day in days if day not in versions and not estimator.earlier_days(day)]
    # The whole market's own lines are its whole bill.
    partial = [
        day for day in unestimated if days[day].has_input and not days[day].snapshot.parameters.whole_market
    ]
    for lacking, what in (
        (partial, "has only what we compute, and no uplift or offset"),
        ([day for day in unestimated if not days[day].has_input], "is empty, as there is no input either"),
    ):
        for period in ranges_of(lacking):
            yield Problem(
                "nothing_estimated", f"no earlier day has a statement, so the bill of {period} {what}"
            )
    for period in ranges_of(day for day in versions if not days[day].is_settled):
        cause = f"input of {period} is missing, so its bill has only the detail of its statement"
        yield Problem("statement_not_checked", cause)
