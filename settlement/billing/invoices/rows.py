"""Adds items up into the rows of monthly invoices, and the rows and sections of weekly ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

import polars as pl

from settlement.billing.invoices.invoice import InvoiceRow, InvoiceSection, SectionRow
from settlement.billing.invoices.items import DueStatements, Item
from settlement.billing.runs.archive import load_frame
from settlement.billing.runs.records import Run
from settlement.billing.runs.reference import catalogue_of
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage, ranges_of
from settlement.storage.location import Location
from settlement.tariff.catalogue import ChargeType, account_of, charges_of_accounts, code_order

# By party and kind of invoice.
_Rows = Mapping[tuple[str, str], Sequence[InvoiceRow]]


class ChargeNames:
    """Each charge's code and words, from the first run that knows it: a market's fee may since have gone."""

    def __init__(self, store: Location, sources: Sequence[Run]) -> None:
        self._store = store
        self._sources = sources
        self._catalogues: dict[int, Mapping[str, ChargeType]] = {}

    def of(self, charge: str, runs: Sequence[Run] = ()) -> ChargeType:
        for run in (*runs, *self._sources):
            if run.id not in self._catalogues:
                self._catalogues[run.id] = catalogue_of(self._store, run)
            if charge in self._catalogues[run.id]:
                return self._catalogues[run.id][charge]
        raise SettlementError(f"{charge} was invoiced before, but no run of these periods knows that charge")


def monthly_rows(store: Location, items: Sequence[Item], month: Run, names: ChargeNames) -> _Rows:
    """A row for each charge that has changed. A GMC invoice states every component (SABP 3.2.1)."""
    determinants = _volumes_and_rates(store, month)
    amounts = {(item.party, item.charge): (item.cents, item.invoiced_before_cents) for item in items}
    changed = {key for key, (cents, _) in amounts.items() if cents}
    billed_gmc = {party for party, charge in changed if names.of(charge).invoice_kind == "gmc"}
    components = {key for key in determinants if key[0] in billed_gmc and account_of(key[1]) == "gmc"}
    rows = defaultdict(list)
    for party, charge in sorted(changed | components):
        known, (cents, before) = names.of(charge), amounts.get((party, charge), (0, 0))
        volume, rate = determinants.get((party, charge), (None, None))
        row = InvoiceRow(charge, known.code, known.description, cents, before, volume, rate)
        rows[party, known.invoice_kind].append(row)
    return {key: sorted(own, key=lambda row: code_order(row.code)) for key, own in rows.items()}


def _volumes_and_rates(store: Location, month: Run) -> dict[tuple[str, str], tuple[Decimal, Decimal | None]]:
    """Of the charges that are one priced line for a party and month, as each GMC component is."""
    priced = load_frame(store, month, "lines").filter(
        pl.col("charge").is_in(charges_of_accounts("gmc", "ferc")),
        pl.col("price").is_not_null(),
    )
    # These hold the components that came to zero, and so have no line.
    frames = [frame for frame in (load_frame(store, month, "determinants"), priced) if frame.height]
    rows = (row for frame in frames for row in frame.select("party", "charge", "quantity", "price").rows())
    return {row[:2]: row[2:] for row in rows}


def weekly_rows(
    items: Sequence[Item], due: Sequence[DueStatements], names: ChargeNames
) -> tuple[_Rows, Mapping[str, Sequence[InvoiceSection]]]:
    """For each party with any change, one invoice's rows by charge, and its sections."""
    by_statements = defaultdict(list)
    for item in items:
        by_statements[item.period, item.stage].append(item)
    sections = defaultdict(list)
    for period, stage, own in _bill_periods(due):
        versions = tuple(dict.fromkeys(each.version for each in own if each.version))
        own_items = (item for each in own for item in by_statements[each.period, stage])
        for party, rows in _section_rows(own_items, own[-1].runs, names).items():
            sections[party].append(InvoiceSection(period, stage, versions, rows))
    billed = {
        party: own
        for party, own in sections.items()
        if any(row.net_cents for each in own for row in each.rows)
    }
    nets = _nets_by_charge(items, names)
    return {(party, "market"): nets.get(party, []) for party in billed}, billed


def _bill_periods(due: Sequence[DueStatements]) -> Iterator[tuple[Period, Stage, list[DueStatements]]]:
    """For each stage, each run of consecutive days and then each month."""
    for stage in Stage:
        own = {each.period: each for each in due if each.stage is stage}
        for days in ranges_of(period.first for period in own if not period.is_month):
            yield days, stage, [own[day] for day in days.each_day]
        for month in sorted(period for period in own if period.is_month):
            yield month, stage, [own[month]]


def _section_rows(
    items: Iterable[Item], runs: Sequence[Run], names: ChargeNames
) -> dict[str, tuple[SectionRow, ...]]:
    grouped = defaultdict(list)
    for item in items:
        grouped[item.party, item.charge].append(item)
    rows = defaultdict(list)
    for (party, charge), own in sorted(grouped.items()):
        known, previous = names.of(charge, runs), sum(item.invoiced_before_cents for item in own)
        nets = {item.period: item.cents for item in own if item.cents}
        rows[party].append(SectionRow(charge, known.code, known.description, previous, nets))
    return {party: tuple(sorted(own, key=lambda row: code_order(row.code))) for party, own in rows.items()}


def _nets_by_charge(items: Sequence[Item], names: ChargeNames) -> dict[str, list[InvoiceRow]]:
    sums: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0, 0])
    first_stage: dict[Period, Stage] = {}
    for item in items:
        sums[item.party, item.charge][0] += item.cents
        # A later stage's `before` is on this very invoice.
        if first_stage.setdefault(item.period, item.stage) is item.stage:
            sums[item.party, item.charge][1] += item.invoiced_before_cents
    rows = defaultdict(list)
    for (party, charge), (cents, before) in sorted(sums.items()):
        if cents:
            known = names.of(charge)
            rows[party].append(InvoiceRow(charge, known.code, known.description, cents, before))
    return {party: sorted(own, key=lambda row: code_order(row.code)) for party, own in rows.items()}
