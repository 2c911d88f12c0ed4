"""A participant's checks: `settlement desk`, `status`, `findings`, `statement-diff` and `check-invoice`."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import (
    AcceptOption,
    Format,
    FormatOption,
    PartiesOption,
    PeriodOrRangeArgument,
    ReportOption,
    parse_date,
    refuse_same_file,
)
from settlement.cli.looking import KnownOnOption, ToleranceOption, looking_at
from settlement.cli.output import MOST_SHOWN, present
from settlement.core.period import Stage
from settlement.core.rounding import money
from settlement.core.words import counted

if TYPE_CHECKING:
    from settlement.desk.desk import Desk
    from settlement.desk.findings.listing import FindingList

app = typer.Typer()

_Folder = Annotated[str, typer.Argument(metavar="MARKET", help="A folder, or an s3:// prefix.")]
_DAYS_OF_TEN_YEARS = 3660
_WIDTH = 110


@contextmanager
def at_the_desk(
    market: str,
    accept: Sequence[str] | None,
    known_on: date | None = None,
    parties: Sequence[str] | None = None,
    resources: Sequence[str] | None = None,
    stage: Stage = Stage.ESTIMATE,
) -> "Iterator[Desk]":
    """Gives the market's desk, under a progress bar."""
    from settlement.desk.desk import Desk
    from settlement.tables.selection import Filter

    only = Filter(parties or (), resources=resources or ())
    with looking_at(market, accept, stage=stage) as (source, options):
        yield Desk(source, options, known_on=known_on, only=only)


@app.command()
def desk(
    market: _Folder,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="With 0, any free one.")] = 0,
) -> None:
    """Open the desk in your browser: the morning's findings, the month, and a place to drop files.

    MARKET may be empty or new. Only this computer can reach the pages, by the address that is printed.
    """
    import threading
    import webbrowser

    from settlement.web.alone import Launch, serve

    def ready(launch: Launch) -> None:
        print(f"The desk is at {launch.address}\nCtrl-C stops it.", flush=True)
        # A browser in the terminal would not return until it was closed.
        threading.Thread(target=webbrowser.open, args=[launch.for_the_browser], daemon=True).start()

    with suppress(KeyboardInterrupt):
        serve(market, port, ready)


@app.command()
def status(
    market: _Folder,
    period: PeriodOrRangeArgument,
    known_on: KnownOnOption = None,
    parties: PartiesOption = None,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Show what each day lacks, its statement's findings and deadline, and what to do next."""
    from settlement.desk.sheets import status_sheets
    from settlement.desk.status import days

    with at_the_desk(market, accept, known_on, parties) as desk:
        found = days.status(desk, [period], desk.today)
    present(
        found.days,
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: status_sheets(found, f"Status of {period} on {desk.today}"),
        to_read=[found.to_read],
        most=_DAYS_OF_TEN_YEARS,
        said=[found.verdict],
    )


@app.command()
def findings(
    market: _Folder,
    period: PeriodOrRangeArgument,
    known_on: KnownOnOption = None,
    tolerance: ToleranceOption = None,
    parties: PartiesOption = None,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """List the causes of the differences from the ISO's statements, those to act on first.

    `amount` is the statement less our lines. Exits 1 if there is one to dispute, or one that is unusual.
    """
    from settlement.desk.findings.listing import findings_of
    from settlement.desk.sheets import findings_sheets

    with at_the_desk(market, accept, known_on, parties) as desk:
        found = findings_of(desk, period, desk.today, tolerance or Decimal(0))
    present(
        found.rows,
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: findings_sheets(found, f"Findings of {period} on {desk.today}"),
        to_read=[_as_paragraphs(found)],
        said=[*found.remarks, found.verdict],
        has_differences=bool(found.to_act_on),
    )


def _as_paragraphs(found: "FindingList") -> str:
    """A cause is too long for a column, so it stands under its finding. Known ones are added up by code."""
    rows, text = found.not_known, []
    indented = textwrap.TextWrapper(_WIDTH, initial_indent="    ", subsequent_indent="    ").wrap
    for row in rows.head(MOST_SHOWN).iter_rows(named=True):
        what = (
            row["day"],
            row["version"],
            row["code"],
            row["description"],
            row["resource"] and f"of {row['resource']}",
        )
        deadline = f", deadline {row['deadline']}" if row["deadline"] else ""
        text.append(
            f"{row['finding']}: {money(row['amount'])} on {' '.join(map(str, filter(None, what)))}{deadline}"
        )
        text += indented(row["cause"])
    if rows.height > MOST_SHOWN:
        text.append(f"... and {rows.height - MOST_SHOWN:,} more: --format csv lists them all")
    for code, description, count, amount, cause in found.known().rows():
        text.append(f"known: {money(amount)} on {code} {description}, in {counted(count, 'finding')}")
        text += indented(f"{'The largest: ' * (count > 1)}{cause}")
    return "\n".join("".join(char if char.isprintable() else " " for char in line) for line in text)


@app.command("statement-diff")
def statement_diff(
    market: _Folder,
    period: PeriodOrRangeArgument,
    earlier: Annotated[
        str | None, typer.Option("--from", metavar="VERSION", help="The earlier one, if not the one before.")
    ] = None,
    later: Annotated[
        str | None, typer.Option("--to", metavar="VERSION", help="The later one, if not the latest.")
    ] = None,
    tolerance: ToleranceOption = None,
    parties: PartiesOption = None,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Show what changed between two versions of the ISO's statement, by code and resource.

    A change is explained if your own input gives it, or gives the new amount. Exits 1 if one is unexplained.
    """
    from settlement.desk.restatement import restatement
    from settlement.desk.sheets import restatement_sheet

    with at_the_desk(market, accept, parties=parties, stage=Stage.PRELIMINARY) as desk:
        found = restatement(desk, period, earlier, later, tolerance or Decimal(0))
    present(
        found.changes,
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: [restatement_sheet(found, period)],
        said=[found.verdict],
        has_differences="unexplained" in found.changes["finding"],
    )


@app.command("check-invoice")
def check_invoice(
    market: _Folder,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The ISO's invoice, by day or by bill period.")],
    dated: Annotated[
        date | None,
        typer.Option(
            "--date",
            parser=parse_date,
            metavar="DATE",
            help="Its date, if not the one that most of its days belong on.",
        ),
    ] = None,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Check the ISO's invoice against its statements and the calendar, and give its total and Payment Date.

    It lists the rows that are wrong or missing, and exits 1 if there are any. It settles nothing.
    """
    refuse_same_file(file, report)

    from settlement.desk import invoice
    from settlement.desk.sheets import invoice_sheet

    with at_the_desk(market, accept) as desk:
        found = invoice.check_invoice(desk, file, dated)
    present(
        found.wrong,
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: [invoice_sheet(found)],
        said=[found.verdict],
        has_differences=found.wrong.height > 0,
    )
