"""Drafts of disputes: a document for each, fit to send, and a table of them all that can be filed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.charges.lines import lines_of
from settlement.charges.terms import Excerpt
from settlement.charges.trace.sources import cite, files_in
from settlement.charges.trace.steps import TraceKind, TraceStep
from settlement.core.columns import row_numbers
from settlement.core.errors import SettlementError
from settlement.core.period import Stage
from settlement.core.rounding import money
from settlement.core.words import counted, spans
from settlement.desk.comparison.comparison import IS_BILLED
from settlement.desk.findings.causes import Pair
from settlement.desk.findings.classifying import Finding, Kind
from settlement.desk.findings.listing import FindingList, deadlines_words
from settlement.desk.ours import OurPeriod
from settlement.render.customer import Customer, Issuer
from settlement.render.pdf import Letter, Panel, Table, Total, long_date, pdf
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import Sheet, workbook
from settlement.storage.outputs import write_outputs
from settlement.tables.dispute_drafts import DRAFTS, as_ranges
from settlement.tables.schema import FILE, ROW
from settlement.tables.selection import SHARING

_TABLE = DRAFTS.empty().drop(FILE, ROW).cast({pl.Categorical: pl.String}).schema
_TO_THE_ISO = Issuer("To the California ISO", "the ISO")
# A spreadsheet's cell holds 32,767 characters.
_LONGEST_EVIDENCE = 30_000


@dataclass(frozen=True)
class Draft:
    finding: Finding
    day: date
    customer: Customer
    # The figures on both sides, and the rows of input behind ours.
    tables: Sequence[Table]
    # What our rule and our prices rest on. They are for the user, and not for the ISO.
    notes: Sequence[str]

    @property
    def reason(self) -> str:
        each = self.finding
        what = " ".join(filter(None, (each.code, each.description, each.version and f"on {each.version}")))
        return f"Code {what}: {each.cause}"

    @property
    def name(self) -> str:
        """For its file."""
        each = self.finding
        words = "-".join(filter(None, (str(self.day), each.version, each.code, each.resource or each.party)))
        return re.sub(r"[^\w+-]", "_", words, flags=re.ASCII)[:100]

    def row(self, document: str) -> dict[str, object]:
        """As DRAFTS."""
        each = self.finding
        places, intervals = (
            {pair[name] for pair in each.pairs} or {None} for name in ("location", "interval")
        )
        evidence = (
            line
            for table in self.tables
            for line in (f"{table.heading}:", *(_in_words(table.columns, row) for row in table.rows))
        )
        return (
            {
                name: getattr(each, name)
                for name in ("party", "charge", "resource", "amount", "deadline", "code", "version")
            }
            | {
                "day": self.day,
                "stage": each.stage and each.stage.value,
                "hours": as_ranges([*each.hours]) or None,
            }
            | {"location": places.pop() if len(places) == 1 else None, "reason": self.reason}
            | {"intervals": None if None in intervals else as_ranges(sorted(intervals))}
            | {"evidence": "\n".join(evidence)[:_LONGEST_EVIDENCE], "document": document}
        )

    def letter(self, today: date) -> Letter:
        each = self.finding
        deadline = long_date(each.deadline) + " (passed)" * (each.deadline < today) if each.deadline else None
        codes = " and ".join(each.comparison.name(label)[0] for label in each.netted)
        scope = f"whole day{f', {codes}' * bool(codes)}"
        whole = {f"Statement, {scope}": each.stated, f"Our figure, {scope}": each.our_amount}
        if each.kind is Kind.UNUSUAL:
            total = Total("Amount in question", money(each.amount), "Please check it, and give us its basis.")
        elif each.amount > 0:
            total = Total("Overcharged", money(each.amount), "Please correct it on a recalculation.")
        else:
            total = Total("Undercharged", money(-each.amount), "Please correct it on a recalculation.")
        return Letter(
            "Settlement dispute",
            " ".join(filter(None, ("Dispute of", each.code, each.resource, f"on {self.day}", each.version))),
            self.customer,
            facts={
                "Trading day": long_date(self.day),
                "Statement": each.version,
                "Last day to dispute": deadline,
            },
            panel=Panel(
                "What is disputed",
                facts={
                    "Charge code": f"{each.code} {each.description or ''}".strip(),
                    "Resource": each.resource,
                }
                | {"Hours": spans(each.hours)}
                | {name: money(amount) for name, amount in whole.items() if amount is not None},
            ),
            total=total,
            paragraphs=[each.cause],
            tables=self.tables,
            terms="In US dollars. A positive amount is due to the ISO. Hour 1 starts at midnight.",
            issuer=_TO_THE_ISO,
        )


def drafts_of(found: FindingList, *, unusual: bool = False) -> list[Draft]:
    """One for each finding to dispute, and with `unusual` for each of those too."""
    return [draft_of(each) for each in found.to_act_on if unusual or each.kind is Kind.DISPUTE]


def draft_of(each: Finding) -> Draft:
    if each.day is None:
        raise SettlementError("a dispute names its day, and this statement has none")
    if each.stage is Stage.ESTIMATE:
        raise SettlementError("an estimate cannot be disputed: wait for the preliminary statement")
    ours, known = each.comparison.our_side(each.day, each.charge), each.comparison.catalogue.get(each.charge)
    tables = [_figures(each), *_sources(each, ours)] if each.pairs else [_stated(each)]
    notes = [f"{each.code}: {known.evidence_words}"] if known and each.pairs else []
    notes += [f"{each.day}: {each.caveat}"] if each.caveat else []
    return Draft(each, each.day, _customer(each, ours), tables, notes)


def write_drafts(url: str, drafts: Sequence[Draft], today: date) -> list[str]:
    """Writes the table at `url`, and the documents in a folder of its name. Returns what to tell the user."""
    folder, files, rows = url.rpartition(".")[0], dict[str, bytes](), list[dict[str, object]]()
    for draft in drafts:
        name = draft.name
        # Ids may differ only in what a file's name cannot hold.
        name += f"-{len(rows) + 1}" * (f"{folder}/{name}.pdf".lower() in map(str.lower, files))
        files[f"{folder}/{name}.pdf"] = pdf(draft.letter(today))
        rows.append(draft.row(f"{name}.pdf"))
    table = pl.DataFrame(rows, _TABLE)
    sheet = Sheet("disputes", table, ["Draft disputes"], headers={})
    write_outputs(
        {url: spreadsheet_csv(table) if url.lower().endswith(".csv") else workbook([sheet]), **files}
    )
    wrote = (
        f"Wrote {counted(len(drafts), 'draft dispute')} to {url}"
        + f", each with its document in {folder}/" * bool(drafts)
    )
    notes = [
        f"Before you send {note}" for note in dict.fromkeys(note for draft in drafts for note in draft.notes)
    ]
    return [f"{wrote}. {deadlines_words([draft.finding for draft in drafts], today)}".rstrip(), *notes]


def _customer(finding: Finding, ours: OurPeriod) -> Customer:
    parties = [finding.party] if finding.party else finding.comparison.parties
    rows = ours.snapshot.table("parties").filter(pl.col("party").is_in(parties))
    if rows.height != 1:
        return Customer("", f"The Scheduling Coordinator of {', '.join(rows['name'])}")
    row = rows.row(0, named=True)
    return Customer(row["party"], row["name"], customer_number=row["customer_number"], address=row["address"])


def _figures(finding: Finding) -> Table:
    def cells(pair: Pair) -> dict[str, str]:
        numbers = {"Hour": "hour", "Interval": "interval", "ISO's MWh": "quantity", "ISO's price": "price"}
        numbers |= {"Our MWh": "our_quantity", "Our price": "our_price"}
        dollars = {"Statement": "amount", "Ours": "our_amount", "Difference": "difference"}
        return (
            {"Place": pair["location"] or ""}
            | {name: _plain(pair[column]) for name, column in numbers.items()}
            | {name: money(pair[column] or 0) for name, column in dollars.items()}
        )

    rows = [cells(pair) for pair in finding.pairs]
    used = [name for name in rows[0] if any(row[name] for row in rows)]
    sums = [
        money(sum(pair[name] or 0 for pair in finding.pairs))
        for name in ("amount", "our_amount", "difference")
    ]
    total = ["Total", *sums] if len(rows) > 1 and len(used) > len(sums) else []
    return Table(
        "Where the figures differ", used, [[row[name] for name in used] for row in rows], total=total
    )


def _stated(finding: Finding) -> Table:
    rows = finding.comparison.theirs.filter(IS_BILLED, stated_on=finding.day, charge=finding.charge)
    totals = rows.group_by("resource", "hour").agg(pl.sum("amount")).sort("resource", "hour").rows()
    cells = [[resource or "All", _plain(hour) or "All", money(amount)] for resource, hour, amount in totals]
    return Table("What the statement has", ["Resource", "Hour", "Amount"], cells)


def _sources(finding: Finding, ours: OurPeriod) -> Iterator[Table]:
    """The files and rows that our lines of the hours in dispute read, with those whose amount is zero."""
    key = [pl.col(name) == value for name in ("party", "resource") if (value := getattr(finding, name))]
    key += [pl.col("hour").is_in(finding.hours)] if finding.hours else []
    files, found = {each.period.first: files_in(each.snapshot) for each in ours.days}, dict[str, set[int]]()
    with ours.evaluation() as evaluation:
        for charge in filter(None, map(ours.charges.get, finding.netted or finding.charge.split(SHARING))):
            if not charge.applies(evaluation):
                continue
            evaluated = evaluation.on(charge.rows)
            lines = lines_of(charge, evaluation, row_numbers(evaluated.height)).with_row_index()
            excerpt = Excerpt(charge.amount, evaluated, lines.filter(True, *key)["index"])
            for source in cite(TraceStep(TraceKind.TERM, charge.name), excerpt, files.__getitem__).sources:
                found.setdefault(source.file, set()).update(source.rows)
    if found:
        rows = [[file, spans(numbers) or "all of the period"] for file, numbers in sorted(found.items())]
        yield Table("The rows behind our figures", ["File", "Rows"], rows, texts=2)


def _plain(value: Decimal | int | None) -> str:
    return "" if value is None else f"{Decimal(value).normalize():,f}"


def _in_words(columns: Sequence[str], row: Sequence[str]) -> str:
    return "  " + ", ".join(f"{name} {cell}" for name, cell in zip(columns, row, strict=True) if cell)
