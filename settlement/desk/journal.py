"""A month's entries for the user's own general ledger. Nothing is stored, so they follow from the files."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from itertools import takewhile

import polars as pl

from settlement.core import clock
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.bill.bill import unstated_bill
from settlement.desk.contracts.lines import sharing_input
from settlement.desk.contracts.listing import Contracts, contracts
from settlement.desk.desk import Desk
from settlement.desk.versions import missing_statements, stated_changes, weekly_calendar
from settlement.engine.options import Options
from settlement.market.checks.ids import check_known
from settlement.market.contracts import files_of
from settlement.market.folder import MarketFiles
from settlement.market.source import MarketInput
from settlement.reading.duplicates import repeated_keys
from settlement.tables import TABLES
from settlement.tables.amounts import total
from settlement.tables.calendar import holds_on
from settlement.tables.result import MONEY

JOURNAL = pl.Schema(
    {"date": pl.Date(), "entry": pl.Int32()}
    | dict.fromkeys(("kind", "account", "cost_centre"), pl.String())
    | {"debit": MONEY, "credit": MONEY, "memo": pl.String()}
)
ISO_PAYABLE = "iso_payable"
_OTHER_SIDE = {"buy": "contracts_payable", "sell": "contracts_receivable"}
_DAY = timedelta(days=1)
# The user's account and cost centre.
_Account = tuple[str, str | None]


@dataclass(frozen=True)
class _Entry:
    date: date
    kind: str
    memo: str
    # Each cost's item, description, resource and amount, and the item that takes its other side.
    costs: Sequence[tuple[str, str | None, str | None, Decimal, str]]


@dataclass(frozen=True)
class Journal:
    month: Period
    # As JOURNAL.
    rows: pl.DataFrame
    # What the month's statements add up to, and the lines of the bill that are accrued.
    stated: Decimal
    accrued: pl.DataFrame
    contracts: Contracts
    warnings: Sequence[Problem]

    @property
    def accrual_words(self) -> str:
        days = counted(self.accrued["day"].n_unique(), "day")
        return f"{money(total(self.accrued['amount']))} for {days} with no statement by {self.month.last}"

    @property
    def verdict(self) -> str:
        return (
            f"As costs, the journal has {money(self.stated)} from statements, an accrual of "
            f"{self.accrual_words}, and {money(total(self.contracts.lines['amount']))} under contracts."
        )


def journal_of(market: MarketInput, month: Period, options: Options) -> Journal:
    """`options` must be an estimate's. Raises InputError for bad input."""
    files = files_of(market, "accounts")
    accounts, desk = _Accounts(files), Desk(sharing_input(files, month.days), options, known_on=month.last)
    calendar = weekly_calendar(desk, month.last)
    days = _trading_days(desk, month)
    dated = [
        day
        for day in days
        if any(
            month.first <= each.statement_date <= month.last
            for each in calendar.scheduled_statements(Period.of_day(day))
        )
    ]
    changes = stated_changes(desk, dated).filter(pl.col("issued") >= month.first)
    accrued, warnings = unstated_bill(desk, month.days)
    settled = contracts(files, month, options, so_far=True, known=desk.settled)

    entries = [
        _Entry(issued, "statement", f"{version} of {day}", _iso_costs(rows))
        for (issued, day, _, version), rows in sorted(
            changes.partition_by("issued", "day", "order", "version", as_dict=True).items()
        )
    ]
    unstated = f"{month}, not yet stated"
    taken_back = accrued.with_columns(-pl.col("amount"))
    entries += [
        _Entry(month.last, "accrual", f"Accrual of {unstated}", _iso_costs(accrued)),
        *_contract_entries(settled),
        _Entry(month.last + _DAY, "reversal", f"Reversal of {unstated}", _iso_costs(taken_back)),
    ]
    postings = filter(None, (accounts.postings(entry) for entry in entries))
    rows = [(row[0], number, *row[1:]) for number, of_entry in enumerate(postings, 1) for row in of_entry]

    today = clock.today()
    watched = sorted({*dated, *set(days).difference(desk.stated_days)})
    warnings += [
        *(warning for day in dated for warning in desk.statements(day).warnings),
        *missing_statements(desk, watched, min(month.last, today)),
        *settled.warnings,
        *accounts.warnings(),
    ]
    if today <= month.last:
        warnings.append(Problem("month_not_over", f"{month} has not ended, so its journal will change"))
    journal = pl.DataFrame(rows, JOURNAL, orient="row")
    return Journal(month, journal, total(changes["amount"]), accrued, settled, [*dict.fromkeys(warnings)])


def _trading_days(desk: Desk, month: Period) -> list[date]:
    """From the market's first statement to the month's end, and the days with input just before that."""
    first = min([*desk.stated_days[:1], month.last + _DAY])
    earlier = (min(first, month.first) - _DAY * back for back in range(1, 32))
    own = (day for day in month.days if day < first and desk.has_input(day))
    return sorted([*takewhile(desk.has_input, earlier), *own, *Period(first, month.last).days])


def _iso_costs(lines: pl.DataFrame) -> list[tuple[str, str | None, str | None, Decimal, str]]:
    totals = lines.group_by("code", "resource").agg(pl.max("description"), pl.sum("amount"))
    costs = totals.select("code", pl.col("description").max().over("code"), "resource", "amount")
    return costs.sort("code", "resource").with_columns(other=pl.lit(ISO_PAYABLE)).rows()


def _contract_entries(settled: Contracts) -> Iterator[_Entry]:
    totals = settled.lines.group_by("contract", "resource", "side").agg(pl.sum("amount"))
    for contract, counterparty in settled.rows.select("contract", "counterparty").rows():
        own = totals.filter(contract=contract).sort("resource", "side").rows()
        costs = [(contract, None, resource, amount, _OTHER_SIDE[side]) for _, resource, side, amount in own]
        yield _Entry(settled.period.last, "contract", f"{settled.period} with {counterparty}", costs)


class _Accounts:
    """The table `accounts`. A resource's own row comes before the item's, and an item with none is itself."""

    def __init__(self, market: MarketFiles) -> None:
        rows = market.reference("accounts")
        self._table = rows.with_columns(pl.Series("item", [*map(_spelt, rows["item"])], pl.Categorical))
        errors = [*repeated_keys(TABLES["accounts"], self._table)]
        # A misspelt resource would be posted to its item's account, and nobody would see it.
        if len(listed := market.reference("resources")["resource"]):
            errors += check_known(rows.drop_nulls("resource"), "resource", listed, "it is not in resources")
        if errors:
            raise InputError(errors)
        self._unmapped: set[str] = set()

    def postings(self, entry: _Entry) -> list[tuple[object, ...]]:
        """The entry's rows of JOURNAL, but for its number. The payable or receivable comes last."""
        # A reversal must undo its accrual, even if the accounts change overnight.
        on = entry.date - _DAY * (entry.kind == "reversal")
        rows = self._table.with_columns(on=on).filter(holds_on("on"))
        known = {row[:2]: row[2:] for row in rows["item", "resource", "account", "cost_centre"].rows()}

        def account(item: str, resource: str | None) -> _Account:
            found = known.get((_spelt(item), resource)) or known.get((_spelt(item), None))
            if not found:
                self._unmapped.add(item)
            return found or (item, None)

        costs: dict[tuple[_Account, str], Decimal] = defaultdict(Decimal)
        owed: dict[tuple[_Account, str], Decimal] = defaultdict(Decimal)
        for item, description, resource, amount, other in entry.costs:
            if amount:
                memo = f"{entry.memo}: {item} {description or ''}".rstrip()
                costs[account(item, resource), memo] += amount
                owed[account(other, resource), entry.memo] -= amount
        return [
            (entry.date, entry.kind, *its, max(Decimal(0), amount), max(Decimal(0), -amount), memo)
            for (its, memo), amount in [*costs.items(), *owed.items()]
            if amount
        ]

    def warnings(self) -> Iterable[Problem]:
        if self._table.height and self._unmapped:
            cause = f"`accounts` has no row for {', '.join(sorted(self._unmapped))}, so each keeps its name"
            yield Problem("item_without_account", cause)


def _spelt(item: str) -> str:
    """A spreadsheet saves the code 0382 as 382."""
    return item.removesuffix(".0").lstrip("0") if re.fullmatch(r"\d+(\.0)?", item) else item
