"""The findings of a period: found, dated, put in order and summed up."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, partial

import polars as pl

from settlement.core.errors import Problem
from settlement.core.period import Period, Stage
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.comparison.comparison import IS_BILLED, Comparison
from settlement.desk.comparison.differences import refuse_reversed
from settlement.desk.desk import Desk, require_input
from settlement.desk.findings.classifying import Finding, Kind, classified
from settlement.desk.findings.sent import followed, sent_disputes
from settlement.desk.findings.unusual import unusual
from settlement.desk.versions import due_and_lacking, version_of
from settlement.market.files import STATEMENTS
from settlement.tables.amounts import total
from settlement.tables.dispute_drafts import as_ranges
from settlement.tables.result import LINE_KEY, MONEY
from settlement.tariff.payments_calendar import PaymentsCalendar

FINDINGS = pl.Schema(
    {"day": pl.Date(), "version": pl.String(), "code": pl.String(), "resource": pl.String(), "amount": MONEY}
    | {"finding": pl.String(), "cause": pl.String(), "deadline": pl.Date(), "days_left": pl.Int32()}
    | {"description": pl.String(), "party": pl.String(), "hours": pl.String()}
    | {"stated": MONEY, "our_amount": MONEY, "ticket": pl.String(), "outcome": pl.String()}
)
TO_ACT_ON = (Kind.DISPUTE, Kind.UNUSUAL)
_BY_THE_HOUR = tuple(name for name in LINE_KEY if name != "interval")
_NOT_FINAL = "The day's prices may have been corrected since we got them: `settlement prices fetch` checks."
_WORDS = {
    Kind.DISPUTE: "to dispute",
    Kind.UNUSUAL: "unusual",
    Kind.CHECK_INPUT: "to check in your own input",
    Kind.SENT: "sent",
    Kind.KNOWN: "of known causes",
}


@dataclass(frozen=True)
class FindingList:
    """Those to act on first, and among them the nearest deadline first."""

    findings: Sequence[Finding]
    today: date
    # What was and was not checked.
    remarks: Sequence[str] = ()
    warnings: Sequence[Problem] = ()

    @cached_property
    def rows(self) -> pl.DataFrame:
        return pl.DataFrame(
            [
                (
                    *(each.day, each.version, each.code, each.resource, each.amount, each.kind.value),
                    *(self._cause(each), each.deadline, each.deadline and (each.deadline - self.today).days),
                    *(each.description, each.party, as_ranges([*each.hours]) or None),
                    *(each.stated, each.our_amount, each.ticket, each.outcome),
                )
                for each in self.findings
            ],
            FINDINGS,
            orient="row",
        )

    def _cause(self, each: Finding) -> str:
        has_passed = each.kind in TO_ACT_ON and each.deadline is not None and each.deadline < self.today
        return " ".join(filter(None, (each.cause, each.caveat, "Its deadline has passed." * has_passed)))

    @property
    def to_act_on(self) -> list[Finding]:
        return [each for each in self.findings if each.kind in TO_ACT_ON]

    @property
    def not_known(self) -> pl.DataFrame:
        return self.rows.filter(pl.col("finding") != Kind.KNOWN.value)

    def known(self, *key: str) -> pl.DataFrame:
        """Those of known causes, added up by code and `key`, since they are many and need nothing."""
        totals = self.rows.filter(finding=Kind.KNOWN.value).group_by("code", "description", *key)
        return totals.agg(
            pl.len().alias("known_findings"),
            pl.sum("amount"),
            pl.first("cause").alias("cause_of_the_largest"),
        ).sort("code", *key)

    @property
    def verdict(self) -> str:
        return f"{self.verdict_by_kind} {deadlines_words(self.to_act_on, self.today)}".rstrip()

    @property
    def verdict_by_kind(self) -> str:
        said = []
        for kind, words in _WORDS.items():
            if amounts := [each.amount for each in self.findings if each.kind is kind]:
                said.append(f"{len(amounts):,} {words} ({money(sum(amounts))})")
        if not said:
            return "No findings in what was checked."
        return f"{counted(len(self.findings), 'finding')}: {', '.join(said)}."


def findings_of(desk: Desk, period: Period, today: date, tolerance: Decimal = Decimal(0)) -> FindingList:
    """Raises InputError for bad input. Input that has not come is a finding."""
    comparisons = desk.comparisons(period, monthly=True)
    ours = [each for comparison in comparisons for each in comparison.ours.values()]
    require_input(ours)
    paired = [(each, each.pairs(tolerance, _BY_THE_HOUR)) for each in comparisons]
    for _, pairs in paired:
        refuse_reversed(pairs)
    found = findings_in(desk, period.days, paired, today, tolerance)
    return replace(found, remarks=[*_remarks(desk, period, comparisons, today)], warnings=desk.warnings(ours))


def findings_in(
    desk: Desk,
    days: Sequence[date],
    paired: Iterable[tuple[Comparison, pl.DataFrame]],
    today: date,
    tolerance: Decimal = Decimal(0),
) -> FindingList:
    """From the desk's own comparisons, each with its pairs."""
    found: list[Finding] = []
    for comparison, pairs in paired:
        of_month = _with_unusual(desk, comparison, classified(comparison, pairs, tolerance))
        found += with_deadlines(of_month, desk.statements(days[0]).calendar)
    found = followed(desk, found, sent_disputes(desk, days))
    disputed = {each.day for each in found if each.day and each.kind is Kind.DISPUTE}
    doubtful = {day for day in disputed if not desk.are_prices_final(day, today)}
    found = [
        replace(each, caveat=_NOT_FINAL) if each.day in doubtful and each.kind is Kind.DISPUTE else each
        for each in found
    ]
    parties = desk.only.parties
    return in_order((each for each in found if not parties or each.party in (None, *parties)), today)


def in_order(findings: Iterable[Finding], today: date) -> FindingList:
    def place(each: Finding) -> tuple[object, ...]:
        deadline = each.deadline or date.max
        urgency = (deadline < today, deadline) if each.kind in TO_ACT_ON else ()
        key = (str(each.day), each.code, each.resource or "", each.party or "")
        return list(Kind).index(each.kind), urgency, -abs(each.amount), key

    return FindingList(sorted(findings, key=place), today)


def with_deadlines(
    findings: Iterable[Finding], calendar: PaymentsCalendar, assumed: str | None = None
) -> Iterator[Finding]:
    """Adds each one's deadline and stage. A statement that gives no version is of the `assumed` one."""
    version_on = cache(partial(version_of, calendar=calendar))
    for each in findings:
        if each.day is None:
            yield each
            continue
        # A month's statement goes with its last day's.
        day = Period.of_month(each.day).last if each.comparison.is_monthly(each.charge) else each.day
        name = each.version or assumed
        version = version_on(name or Stage.PRELIMINARY, day)
        yield replace(each, deadline=version.deadline, stage=version.stage if name else None)


def deadlines_words(findings: Sequence[Finding], today: date) -> str:
    """The next deadline of these, and how many have passed."""
    dated = [(each.deadline, each) for each in findings if each.deadline]
    said = []
    if still_open := [(deadline, each) for deadline, each in dated if deadline >= today]:
        deadline, first = min(still_open, key=lambda found: found[0])
        said.append(
            f"The next deadline is {deadline}, in {counted((deadline - today).days, 'day')}, "
            f"for {first.version or 'the statement'} of {first.day}."
        )
    if passed := len(dated) - len(still_open):
        last = max(deadline for deadline, _ in dated if deadline < today)
        when = f"{'the last ' * (passed > 1)}on {last}"
        said.append(f"For {counted(passed, 'finding')} the deadline has passed, {when}.")
    return " ".join(said)


def _with_unusual(desk: Desk, comparison: Comparison, found: list[Finding]) -> list[Finding]:
    """An unusual code's one finding takes the place of its others."""
    for day, codes in comparison.totals.items():
        for code, its in codes.items():
            ours = comparison.our_side(day, its.charge)
            is_checked = ours.is_settled and ours.is_checked(code)
            if (is_checked and ours.period.is_month) or not (odd := unusual(desk, day, code)):
                continue
            others = [each for each in found if (each.day, each.code) == (day, code)]
            advice = [each.cause for each in others if each.kind is Kind.CHECK_INPUT][:1]
            what = "Beyond our approximate lines," if is_checked else "We cannot check it, but"
            stated = sum(its.stated.values(), Decimal(0))
            found = [each for each in found if (each.day, each.code) != (day, code)]
            found.append(
                Finding(
                    comparison=comparison,
                    day=day,
                    version=comparison.versions[day],
                    charge=its.charge,
                    party=comparison.parties[0] if len(comparison.parties) == 1 else None,
                    amount=odd.amount,
                    kind=Kind.UNUSUAL,
                    cause=" ".join([f"{what} {odd.words}.", *advice]),
                    stated=stated,
                    our_amount=stated - odd.amount if is_checked else None,
                )
            )
    return found


def _remarks(desk: Desk, period: Period, comparisons: Sequence[Comparison], today: date) -> Iterator[str]:
    stated = sum(len(each.versions) for each in comparisons)
    verb = "has" if stated == 1 else "have"
    said = [f"{stated:,} of {counted(len(period.days), 'day')} {verb} a statement."]
    lacking = Counter(due[0] for due in due_and_lacking(desk, period.days, today).values())
    for version, days in lacking.items():
        said.append(f"{version} is due and not under {STATEMENTS} for {counted(days, 'day')}.")
    yield " ".join(said)
    if (
        comparisons
        and (unchecked := pl.concat(each.unchecked for each in comparisons).filter(IS_BILLED)).height
    ):
        size, codes = money(total(unchecked["amount"].abs())), counted(unchecked["code"].n_unique(), "code")
        yield f"{size} under {codes} is checked only for its size: `reconcile --summary` names them."
