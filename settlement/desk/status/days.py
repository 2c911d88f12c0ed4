"""A row for each day: its input, our amount, its statement's findings and deadline, and what to do next."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, ranges_of
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.comparison.comparison import IS_BILLED, parties_of
from settlement.desk.comparison.differences import reversed_signs
from settlement.desk.desk import Desk
from settlement.desk.findings.classifying import Finding, Kind
from settlement.desk.findings.listing import TO_ACT_ON, FindingList, findings_in
from settlement.desk.ours import OurPeriod
from settlement.desk.reconcile.reconciliation import Reconciliation
from settlement.desk.status.completeness import completeness_of
from settlement.desk.versions import due_and_lacking
from settlement.market.files import STATEMENTS
from settlement.market.folder import MarketFiles
from settlement.tables.amounts import total
from settlement.tables.result import MONEY

INPUTS = ("prices", "awards", "meter")
STATUS = pl.Schema(
    {"day": pl.Date()}
    | dict.fromkeys(INPUTS, pl.Boolean())
    | {"version": pl.String(), "our_amount": MONEY, "difference": MONEY}
    | {"dispute_deadline": pl.Date(), "days_left": pl.Int32(), "differences": pl.Int32(), "next": pl.String()}
    | {
        "findings": pl.Int32(),
        "at_stake": MONEY,
        "unchecked": MONEY,
        "refused": pl.Boolean(),
        "sent": pl.String(),
    }
    | {"prices_final": pl.Boolean()}
)
_TO_READ = (
    *("day", *INPUTS, "version", "our_amount", "findings", "at_stake"),
    *("dispute_deadline", "days_left", "sent", "next"),
)
# The columns say what is estimated.
_SHOWN_BY_COLUMNS = ("estimated_meter_data", "estimated_price")


@dataclass(frozen=True)
class DeskStatus:
    days: pl.DataFrame
    findings: FindingList
    # Of the days that have a statement, if there are any.
    reconciliation: Reconciliation | None
    # The versions that are due and have not come, of each day that has any.
    lacking: Mapping[date, Sequence[str]]
    # The errors of the days that are refused, which are among the warnings too.
    errors: Sequence[Problem]
    warnings: Sequence[Problem]
    # The days whose statements are refused, so that their versions and deadlines are unknown.
    unread_days: Sequence[date]

    @property
    def to_read(self) -> pl.DataFrame:
        """In words, and without the count of differences, most of which have known causes."""
        left = pl.col("days_left")
        return self.days.select(_TO_READ).with_columns(
            pl.col(INPUTS).replace_strict({True: "in", False: "missing"}, return_dtype=pl.String),
            days_left=pl.when(left < 0).then(pl.lit("passed")).otherwise(left.cast(pl.String)),
        )

    @property
    def missing(self) -> dict[str, list[Period]]:
        """The days that lack each of INPUTS, or a version of their statement. A refused day's is unknown."""
        past = self.days.filter(pl.col("day") < self.findings.today, ~pl.col("refused"))
        found = {name: past.filter(~pl.col(name))["day"].to_list() for name in INPUTS}
        for day, versions in self.lacking.items():
            found.setdefault(versions[0], []).append(day)
        return {what: ranges_of(days) for what, days in found.items() if days}

    @property
    def verdict(self) -> str:
        days = self.days
        counts = {
            "refused": days["refused"].sum(),
            "with input missing": days.filter(~pl.all_horizontal(INPUTS), ~pl.col("refused")).height,
            "lacking a statement that is due": len(self.lacking),
            "whose statement could not be compared": days.drop_nulls("version")["differences"].null_count(),
        }
        parts = [
            f"{days['version'].count():,} with a statement",
            *(f"{count:,} {what}" for what, count in counts.items() if count),
        ]
        said = [f"Of {counted(days.height, 'day')}: {', '.join(parts)}."]
        if self.reconciliation:
            said.append(self.findings.verdict)
        if unchecked := total(days["unchecked"]):
            said.append(f"{money(unchecked)} of the statements is not checked.")
        if not_final := ranges_of(days.filter(prices_final=False)["day"]):
            said.append(f"The prices of {', '.join(map(str, not_final))} are not final yet.")
        return " ".join(said)


def status(desk: Desk, periods: Sequence[Period], today: date) -> DeskStatus:
    """A day whose input or statement is refused is listed as that. A month stands for its days."""
    desk, market = desk.going_on(), desk.market
    if not isinstance(market, MarketFiles):
        raise SettlementError("status needs a market's folder, not the input that a run kept")
    days = [day for period in periods for day in period.days]
    comparisons = [each for period in periods for each in desk.comparisons(period, monthly=True)]
    ours = dict(zip(days, desk.settle([*map(Period.of_day, days)]), strict=True))
    desk.check_names(ours.values(), desk.rows(desk.versions(days)) if desk.only.parties else None)
    warnings = [each for each in desk.warnings(ours.values()) if each.code not in _SHOWN_BY_COLUMNS]
    errors = [*{error: None for each in ours.values() if each.is_refused for error in each.attempt.errors}]

    unread = [day for day in days if day in desk.refusals]
    errors += dict.fromkeys(error for day in unread for error in desk.refusals[day])
    paired, unsound = [], set[date | None]()
    for comparison in comparisons:
        pairs = comparison.pairs()
        reversed_ = reversed_signs(pairs)
        errors += dict.fromkeys(reversed_.values())
        unsound |= set(reversed_)
        paired.append((comparison, pairs.filter(~pl.col("day").is_in([*reversed_]).fill_null(False))))
    found = findings_in(desk, days, paired, today)
    parts = [Reconciliation(desk.narrowed(pairs), desk.narrowed(each.unchecked)) for each, pairs in paired]
    whole = Reconciliation.of_all(parts) if parts else None

    by_day: dict[date | None, list[Finding]] = defaultdict(list)
    for finding in found.findings:
        by_day[finding.day].append(finding)
    parties = desk.only.parties or (
        comparisons[0].parties
        if comparisons
        else parties_of([each.snapshot for each in ours.values()], desk.only)
    )
    lacking = due_and_lacking(desk, [day for day in days if day not in unread], today)
    sums, rows = _sums(whole), []
    for day, each in ours.items():
        row = (
            dict.fromkeys(STATUS)
            | asdict(completeness_of(market, each))
            | {"day": day, "refused": each.is_refused or day in unread}
        )
        row["prices_final"] = desk.are_prices_final(day, today) if row["prices"] else None
        if each.is_settled:
            row["our_amount"] = total(each.lines.filter("billed", pl.col("party").is_in(parties))["amount"])
        if version := desk.version(day):
            is_compared = each.is_settled and bool(row["prices"]) and day not in unsound
            row |= {"version": version.name, "dispute_deadline": version.deadline}
            row |= {"days_left": version.deadline and (version.deadline - today).days}
            row |= _of_statement(by_day[day], sums.get(day, {}), is_compared=is_compared)
        remedies = [*_remedies(row, each, by_day[day], shlex.quote(market.url), today)]
        remedies += [f"add {name} to {STATEMENTS}" for name in lacking.get(day, ())]
        rows.append(row | {"next": "; ".join(remedies) or None})
    warnings = list(dict.fromkeys([*warnings, *errors]))
    return DeskStatus(pl.DataFrame(rows, STATUS), found, whole, lacking, errors, warnings, unread)


def _sums(whole: Reconciliation | None) -> dict[date, dict[str, Any]]:
    """For each day, the net and number of its differences, and its dollars that are not checked."""
    if whole is None:
        return {}
    differing = whole.pairs.filter("differs").group_by("day").agg(pl.sum("difference"), differences=pl.len())
    unchecked = (
        whole.unchecked.filter(IS_BILLED)
        .group_by(day="stated_on")
        .agg(unchecked=pl.col("amount").abs().sum())
    )
    return {row.pop("day"): row for row in differing.join(unchecked, "day", "full", coalesce=True).to_dicts()}


def _of_statement(
    findings: Sequence[Finding], sums: Mapping[str, Any], *, is_compared: bool
) -> dict[str, Any]:
    to_act_on = [each.amount for each in findings if each.kind in TO_ACT_ON]
    sent = dict.fromkeys(
        f"{each.ticket} {str(each.outcome).replace('_', ' ')}" for each in findings if each.ticket
    )
    row = {"unchecked": sums.get("unchecked") or Decimal(0), "sent": "; ".join(sent) or None}
    if is_compared:
        row |= {
            "difference": sums.get("difference") or Decimal(0),
            "differences": sums.get("differences") or 0,
        }
    if is_compared or to_act_on:
        row |= {"findings": len(to_act_on), "at_stake": sum(to_act_on, Decimal(0))}
    return row


def _remedies(
    row: Mapping[str, Any], ours: OurPeriod, findings: Sequence[Finding], market: str, today: date
) -> Iterator[str]:
    day = row["day"]
    if ours.is_refused:
        yield f"refused: settlement validate {market} {day}"
    elif row["refused"]:
        yield f"refused: settlement findings {market} {day}"
    if day >= today:
        return
    if not row["prices"]:
        yield f"settlement prices fetch {market} {day}"
    yield from (
        f"add its file to feeds/{name}/" for name in ("awards", "meter") if not (row[name] or ours.is_refused)
    )
    is_complete = all(row[name] for name in INPUTS) and not ours.is_refused
    if is_complete and not ours.is_settled:
        yield f"settlement validate {market} {day}"
    kinds = {each.kind for each in findings}
    if kinds & set(TO_ACT_ON) or (
        is_complete and row["version"] and (Kind.CHECK_INPUT in kinds or row["differences"] is None)
    ):
        yield f"settlement findings {market} {day}"
