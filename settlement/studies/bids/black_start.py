"""Whether a unit may provide Black Start (Appendix D), and whether one that may not was paid."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from settlement.core.rounding import c, money
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Row, Tables, Workpaper, plain
from settlement.tables.schema import Column, Kind, Table

_RESOURCE = Column("resource", Kind.ID, "The Generating Unit", key=True)
_LEVELS = (
    Column("starts", Kind.INTEGER, "(b) Unaided starts in one event", minimum=0),
    Column("total_load_mw", Kind.QUANTITY, "(d) Total Start-Up load picked up", minimum=0),
    Column("largest_load_mw", Kind.QUANTITY, "(d) The largest single Start-Up load", minimum=0),
    Column("boost_mvar", Kind.QUANTITY, "(e) Reactive power produced", minimum=0),
    Column("buck_mvar", Kind.QUANTITY, "(e) Reactive power absorbed, as a positive figure", minimum=0),
)
_REACTIVE = ("boost_mvar", "buck_mvar")
# The attested flags and the measured levels that each paragraph asks for.
_FLAGS = {
    "a": {"starts_unaided": "Starts without the grid", "parallels_unaided": "Parallels with it unaided"},
    "c": {"stand_alone_governor": "Its governor runs stand-alone", "parallel_governor": "And in parallel"},
    "f": {"telephone": "Dial-up telephone", "backup_radio": "Backup radio", "staffed": "Adequate staffing"},
}
_MEASURED = {"b": ("starts",), "d": ("total_load_mw", "largest_load_mw"), "e": _REACTIVE}

TABLES = (
    Table(
        "black_start_units",
        "What each unit attests. An empty flag is a no.",
        (
            _RESOURCE,
            *(
                Column(name, Kind.FLAG, f"({paragraph}) {doc}", optional=True)
                for paragraph, flags in _FLAGS.items()
                for name, doc in flags.items()
            ),
            *_LEVELS,
            Column(
                "reactive_group", Kind.ID, "(e) Units that meet the reactive levels together", optional=True
            ),
            Column(
                "shares_burden", Kind.FLAG, "(e)(i) Shown to share reactive burden equitably", optional=True
            ),
            Column("area", Kind.ID, "(e)(ii) Its general area", optional=True),
        ),
    ),
    Table(
        "black_start_requirements",
        "The least that the ISO requires, which the tariff leaves to it.",
        (
            replace(
                _RESOURCE, doc="Empty for every unit with no row", optional=True, refers="black_start_units"
            ),
            *_LEVELS,
        ),
    ),
)


def check_units(tables: Tables, payments: Mapping[date, pl.DataFrame]) -> JobResult:
    """Judges each unit, and warns of payments to those that fail. `payments` is each day's `black_start`."""
    paper = Workpaper("Black start eligibility")
    units = tables["black_start_units"].sort("resource").to_dicts()
    required = {row["resource"]: row for row in tables["black_start_requirements"].to_dicts()}
    for unit in units:
        if unit["resource"] not in required and None not in required:
            paper.refuse(
                "missing_requirement", "black_start_requirements has no row for it", unit, "resource"
            )
    paper.stop_if_refused()

    failed = {}
    for unit in units:
        paper.begin(unit["resource"])
        levels = required.get(unit["resource"]) or required[None]
        failed[unit["resource"]] = ", ".join(_failures(paper, unit, levels, units))
    if payments:
        _check_payments(paper, payments, failed)
    rows = [(resource, not paragraphs, paragraphs or None) for resource, paragraphs in failed.items()]
    schema = {"resource": pl.String, "eligible": pl.Boolean, "fails": pl.String}
    return JobResult({"eligibility": pl.DataFrame(rows, schema, orient="row")}, paper)


def _failures(paper: Workpaper, unit: Row, levels: Row, units: Sequence[Row]) -> Iterator[str]:
    for paragraph in "abcdef":
        name, section = f"meets ({paragraph})", f"Appendix D ({paragraph})"
        if flags := _FLAGS.get(paragraph):
            working = " and ".join("yes" if unit[flag] else "no" for flag in flags)
            met = paper.test(name, " and ".join(flags), working, all(unit[flag] for flag in flags), section)
        else:
            met = _reaches(paper, name, unit, levels, _MEASURED[paragraph], section)
        if not met and paragraph == "e" and unit["reactive_group"]:
            group = [other for other in units if other["reactive_group"] == unit["reactive_group"]]
            met = _reaches_together(paper, group, levels)
        if not met:
            yield f"({paragraph})"


def _reaches(
    paper: Workpaper, name: str, given: Row, levels: Row, columns: Sequence[str], section: str
) -> bool:
    test = " and ".join(f"{column} >= required" for column in columns)
    working = " and ".join(f"{plain(given[column])} >= {plain(levels[column])}" for column in columns)
    return paper.test(
        name, test, working, all(given[column] >= levels[column] for column in columns), section
    )


def _reaches_together(paper: Workpaper, group: Sequence[Row], levels: Row) -> bool:
    section, shares = "Appendix D (e)", [unit["shares_burden"] for unit in group]
    areas = [unit["area"] for unit in group]
    totals = {
        name: paper.step(f"group's {name}", "sum(units)", section, units=[unit[name] for unit in group])
        for name in _REACTIVE
    }
    answers = " and ".join("yes" if share else "no" for share in shares)
    listed, together = ", ".join(area or "not given" for area in areas), all(areas) and len(set(areas)) == 1
    return all(
        [
            paper.test(
                "group shares the burden", "every shares_burden", answers, all(shares), f"{section}(i)"
            ),
            paper.test("group is in one area", "every area the same", listed, together, f"{section}(ii)"),
            _reaches(paper, "meets (e) as a group", totals, levels, _REACTIVE, section),
        ]
    )


def _check_payments(
    paper: Workpaper, payments: Mapping[date, pl.DataFrame], failed: Mapping[str, str]
) -> None:
    checked = []
    for day, rows in payments.items():
        for row in rows.to_dicts():
            paid = c(Fraction(row["mwh"]) * Fraction(row["price"]) + Fraction(row["startup_cost"]))
            paragraphs = failed.get(row["resource"])
            fault = (
                "has attested nothing"
                if paragraphs is None
                else paragraphs and f"fails Appendix D {paragraphs}"
            )
            if fault and paid != Decimal(0):
                cause = f"paid {money(paid)} for hour {row['hour']} of {day}, but it {fault}"
                paper.warn("payment_to_an_ineligible_unit", cause, row, "resource")
            shown = {name: row[name] for name in ("hour", "resource", "mwh", "price", "startup_cost")}
            checked.append({"day": day, **shown, "paid": paid, "unit": fault or "is eligible"})
    paper.begin("Payments")
    paper.finding(
        "payments checked",
        "rows of black_start",
        f"{min(payments)} to {max(payments)}",
        str(len(checked)),
        "Appendix D",
    )
    paper.exhibit(
        "Payments",
        "paid = c(mwh * price + startup_cost)",
        "Appendix D; SABP Appendix G",
        pl.DataFrame(checked),
    )


JOB = Job("bids black-start", check_units, TABLES)
