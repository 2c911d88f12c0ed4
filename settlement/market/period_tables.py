"""Reads the tables of one period: its own, and the reference rows in force, as far as its rules use them."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from functools import partial

from settlement.core.errors import Effect, InputError, Problem
from settlement.core.period import Period
from settlement.market.as_of import AsOf
from settlement.market.checks.period_input import PeriodInput
from settlement.market.files import unread
from settlement.market.market_tables import MarketTables
from settlement.market.reference import in_force
from settlement.market.table_folder import TableFolder, missing_table
from settlement.reading.parsing import ParsedTable
from settlement.tables import tables_in
from settlement.tables.overrides import overridden
from settlement.tables.reference import COLUMN_NAMES
from settlement.tables.schema import Section, Table
from settlement.tables.snapshot import Snapshot
from settlement.tariff.eras import era_of
from settlement.tariff.rules import HOW_TO_CHOOSE, Rules


def read_period(
    market: MarketTables, period: Period, overrides: Mapping[str, str], as_of: AsOf, contracts: bool
) -> PeriodInput:
    """It raises nothing for bad input. With `contracts`, it reads the tables outside the ISO's bill too."""
    # It changes how files are read, not what they say, so it is no part of a snapshot.
    names, folder = market.reference(COLUMN_NAMES.name), market.folder_of(period)
    problems = [*market.strays(period, folder), *_namesakes(market, period), *names.problems]
    reference, own = _read_tables(market, period, folder, as_of, contracts)

    in_period = {name: in_force(parsed, period) for name, parsed in reference.items()}
    if reference["parties"].file is None:
        problems.append(missing_table(reference["parties"].table, f"{Section.REFERENCE}/"))
        in_period["parties"] = replace(in_period["parties"], whole=False)
    parameters = in_period["parameters"]
    try:
        in_period["parameters"] = parameters = replace(
            parameters, frame=overridden(parameters.frame, period, overrides)
        )
    except InputError as error:
        problems += error.problems
    values = Snapshot(period, {"parameters": parameters.frame}).parameters
    # While the scope is in doubt, only what is wrong in both scopes is reported.
    whole_market = values.whole_market and parameters.whole and "scope" in parameters.frame["name"].to_list()

    given, used = [parsed for parsed in own if not parsed.is_blank], {}
    for parsed in (*in_period.values(), *given):
        if unused := _why_unused(parsed, period, values.rules, whole_market):
            # The errors of such a table do not count.
            problems += [unused] * (not parsed.is_blank)
        else:
            used[parsed.table.name] = parsed
            problems += parsed.problems
    # A template's header is not worth a warning, but what else a file with no rows says is.
    problems += [
        w for parsed in own if parsed.is_blank for w in parsed.warnings if w.code != "unknown_column"
    ]

    has_rows = any(parsed.frame.height or parsed.errors for parsed in given)
    if not (has_rows or period.is_month or _needs_only_prices(market, used)):
        cause = f"{period} has no input: {market.why_empty(period.first, folder)}"
        problems.append(Problem("missing_day", cause, folder.folder, effect=Effect.REFUSED))
    return PeriodInput(period, whole_market, used, reference, problems)


def _namesakes(market: MarketTables, period: Period) -> list[Problem]:
    """A problem for each other folder or zip that is named for the period, such as `days/2026-07-15 (1)/`."""
    section, first = Section.MONTH if period.is_month else Section.DAY, period.first
    numbers = [first.month] if period.is_month else [first.month, first.day]
    apart, joined = "".join(rf"\D0?{each}" for each in numbers), "".join(f"{each:02}" for each in numbers)
    spelling = re.compile(rf"{first.year}({apart}|{joined})(?!\d)")
    others = TableFolder(market.location, f"{section}/")
    others.names = [name for name in others.names if spelling.match(name) and name != f"{period}/"]
    cause = f"it is not read: the tables of {period} go in {section}/{period}/"
    return [
        unread(str(stray.file), cause, may_hold_money=stray.effect is Effect.DROPPED)
        for stray in others.strays([])
    ]


def _read_tables(
    market: MarketTables, period: Period, folder: TableFolder, as_of: AsOf, contracts: bool
) -> tuple[dict[str, ParsedTable], Sequence[ParsedTable]]:
    """The reference tables for all dates, and the period's own tables, which are read meanwhile."""

    def wanted(section: Section) -> list[Table]:
        tables = (table for table in tables_in(section) if table is not COLUMN_NAMES)
        return [table for table in tables if table.in_bill or contracts]

    read_own = partial(market.of_day, period.first, wanted(Section.DAY), folder, as_of)
    if period.is_month:
        read_own = partial(market.of_month, period, wanted(Section.MONTH), folder)
    with ThreadPoolExecutor(1) as reader:
        # The context says where progress is shown.
        own = reader.submit(copy_context().run, read_own)
        return {table.name: market.reference(table.name) for table in wanted(Section.REFERENCE)}, own.result()


def _why_unused(parsed: ParsedTable, period: Period, rules: Rules, whole_market: bool) -> Problem | None:
    """None if the period's era, scope and rules take the table."""
    table, era = parsed.table, era_of(period.first)
    is_own = Section.REFERENCE not in table.sections
    if is_own and era not in table.eras:
        eras = " and ".join(map(str, table.eras))
        cause = f"{table.stem} is a table of {eras}, and {period} is in the {era} era"
        return Problem("wrong_era", cause, parsed.file, effect=Effect.REFUSED)
    if is_own and table.participant_only and whole_market:
        cause = f"{table.stem} is used only when the parameter scope is participant"
    elif not table.is_used_by(rules):
        cause = f"{table.stem} gives no line under "
        cause += "the current rules" if rules is Rules.CURRENT else f"the rules of 2010; {HOW_TO_CHOOSE}"
    else:
        return None
    return Problem("table_not_used", cause, parsed.file)


def _needs_only_prices(market: MarketTables, used: Mapping[str, ParsedTable]) -> bool:
    """A holder of CRRs or hedges and nothing else needs only price files, so its days have no tables."""
    has_positions = any(name in used and not used[name].is_blank for name in ("crrs", "contracts"))
    if not (has_positions and used["resources"].is_blank):
        return False
    return not (market.location.children(f"{Section.DAY}/") or market.feeds.tables)
