"""A market with its contracts: read, checked, and changed by `--set contract.ID.COLUMN=VALUE`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

import polars as pl

from settlement.core.errors import Effect, InputError, Problem, SettlementError
from settlement.core.period import Period
from settlement.core.words import suggestion
from settlement.market.folder import MarketFiles
from settlement.market.meter_rows import in_slots
from settlement.market.source import MarketInput
from settlement.reading.numbering import with_lengths
from settlement.tables import TABLES
from settlement.tables.problems import other_row, problems_in, raise_errors, refused
from settlement.tables.schema import FILE, ROW
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import CONTRACT
from settlement.tariff.parameters import Definition

_NUMBERS = {column.name: column for column in TABLES["contracts"].columns if column.is_number}
_KIND, _CONTRACT = pl.col("kind"), pl.col("contract")
_IS_CAPACITY = _KIND == "capacity"
_LENGTHS = (5, 10, 15, 60)


class WithContracts:
    """A market whose snapshots hold its contracts too. The ISO's lines from them are the same."""

    def __init__(self, market: MarketInput) -> None:
        self._market = files_of(market, "contracts")

    def ids(self) -> list[str]:
        """The contracts of any date."""
        return sorted(set(self._market.reference("contracts")["contract"]))

    def snapshot(self, period: Period, overrides: Mapping[str, str] | None = None) -> Snapshot:
        """Raises InputError with every error of the period's input, or else of its contracts."""
        overrides = overrides or {}
        parameters = {name: value for name, value in overrides.items() if not names_contract(name)}
        return self.checked(self._market.snapshot(period, parameters, contracts=True), overrides)

    def checked(self, snapshot: Snapshot, overrides: Mapping[str, str]) -> Snapshot:
        """Takes one that was read with its contracts, and changes and checks those."""
        tables, period = dict(snapshot.tables), snapshot.period
        for name in filter(names_contract, overrides):
            changed = self._overridden(
                tables.get("contracts", snapshot.table("contracts")), name, overrides[name]
            )
            tables |= {"contracts": changed} if changed.height else {}
        if "contracts" not in tables:
            return snapshot
        problems = list(_check_terms(tables["contracts"]))
        if period.is_month:
            problems += _check_availability(tables["contracts"], snapshot.table("availability"), period)
        else:
            problems += _check_shares(tables["contracts"])
        if "deliveries" in tables:
            problems += _check_deliveries(tables["deliveries"], snapshot)
            tables["deliveries"] = with_lengths(tables["deliveries"], snapshot.era)
        raise_errors(problems)
        return replace(snapshot, tables=tables, warnings=(*snapshot.warnings, *problems))

    def _overridden(self, contracts: pl.DataFrame, name: str, text: str) -> pl.DataFrame:
        contract, _, term = name.partition(".")[2].rpartition(".")
        try:
            if term not in _NUMBERS:
                raise ValueError(f"write {CONTRACT}.ID.COLUMN, where COLUMN is one of {', '.join(_NUMBERS)}")
            if contract not in self.ids():
                raise ValueError(f"there is no contract {contract}{suggestion(contract, self.ids())}")
            column = _NUMBERS[term]
            kind = Definition(term, column.kind.value, "", "", minimum=column.minimum, maximum=column.maximum)
            value = pl.lit(Decimal(str(kind.parse(text))), column.dtype)
        except ValueError as error:
            raise InputError([Problem("bad_value", str(error), "--set", column=name, value=text)]) from None
        is_it = contract == _CONTRACT
        marked = pl.col(FILE).cast(pl.String).str.strip_suffix(" with --set") + " with --set"
        return contracts.with_columns(
            pl.when(is_it).then(value).otherwise(term).alias(term),
            pl.when(is_it).then(marked.cast(pl.Categorical)).otherwise(FILE).alias(FILE),
        )


def files_of(market: MarketInput, table: str) -> MarketFiles:
    """The market's own files, for a table that a run does not keep."""
    if not isinstance(market, MarketFiles):
        raise SettlementError(f"`{table}` is no part of the ISO's bill, so no run keeps it: name the market")
    return market


def names_contract(text: str) -> bool:
    """Whether a setting or a charge's name is about contracts."""
    return text.strip().lower().partition(".")[0] in (CONTRACT, "contracts")


def with_contracts_if_named(market: MarketInput, names: Iterable[str]) -> MarketInput:
    """Only a question about contracts reads them, so that an error in one hides no line of the ISO's."""
    return WithContracts(market) if any(map(names_contract, names)) else market


def _given(name: str) -> pl.Expr:
    return pl.col(name).is_not_null()


def _check_terms(contracts: pl.DataFrame) -> Iterator[Problem]:
    needs_index = _KIND.is_in(["index", "swap"]) | (_given("no_pay_below") & ~_IS_CAPACITY)
    for column in ("index_node", "index_market"):
        cause = pl.format("{} is priced by an index, so it needs index_node and index_market", _CONTRACT)
        yield from refused(
            contracts.filter(needs_index, ~_given(column)), "contract_without_index", cause, column
        )
    cause = pl.format("{} is for capacity, so it needs its mw", _CONTRACT)
    yield from refused(
        contracts.filter(_IS_CAPACITY, ~_given("mw")), "contract_without_quantity", cause, "mw"
    )
    unused = {
        "share": (~_given("resource") | _IS_CAPACITY, "a contract for a resource's energy"),
        "period": (~_given("mw") | _IS_CAPACITY, "a contract for energy that has mw"),
        "index_floor": (_KIND != "swap", "a swap"),
        "no_pay_below": (_IS_CAPACITY, "a contract for energy"),
        "guaranteed_pct": (~_IS_CAPACITY, "a contract for capacity"),
    }
    for column, (is_unused, user) in unused.items():
        cause = pl.format(f"it changes nothing for {{}}: only {user} uses it", _CONTRACT)
        yield from problems_in(contracts.filter(_given(column), is_unused), "term_not_used", cause, column)


def _check_shares(contracts: pl.DataFrame) -> Iterator[Problem]:
    taking = contracts.filter(_given("resource"), ~_IS_CAPACITY).with_columns(
        _total=pl.col("share").fill_null(1).sum().over("resource")
    )
    cause = pl.format(
        "the contracts for {} have shares that add up to {}, and an empty one is 1", "resource", "_total"
    )
    yield from refused(taking.filter(pl.col("_total") > 1), "shares_above_one", cause, "share")


def _check_availability(
    contracts: pl.DataFrame, availability: pl.DataFrame, month: Period
) -> Iterator[Problem]:
    guaranteed = contracts.filter(_IS_CAPACITY, pl.col("guaranteed_pct") > 0)
    cause = pl.format(f"{{}} has a guarantee, so it needs a row in months/{month}/availability", _CONTRACT)
    lacking = guaranteed.join(availability, on="contract", how="anti", maintain_order="left")
    yield from refused(lacking, "guarantee_without_availability", cause, "guaranteed_pct")
    for rows, column in ((guaranteed, "guaranteed_pct"), (availability, "availability_pct")):
        fractions = rows.filter(pl.col(column).is_between(0, 1, closed="right"))
        advice = "it is in percent: write 95 for 95%"
        yield from problems_in(fractions, "fraction_for_percent", advice, column, Effect.SUSPECT)


def _check_deliveries(given: pl.DataFrame, snapshot: Snapshot) -> Iterator[Problem]:
    minutes, interval = pl.col("minutes"), pl.col("interval")
    cause = f"it must be one of {', '.join(map(str, _LENGTHS))}"
    yield from refused(given.filter(~minutes.is_in(_LENGTHS)), "bad_value", cause, "minutes")
    unplaced = given.filter(interval.is_null(), minutes < 60)
    yield from refused(
        unplaced, "missing_value", pl.format("a row of {} minutes needs one", minutes), "interval"
    )
    rows = with_lengths(given, snapshot.era).filter(minutes.is_in(_LENGTHS))
    outside = ~interval.is_between(1, 60 // minutes)
    counted = pl.format("an hour has {} rows of {} minutes, counted from 1", 60 // minutes, minutes)
    yield from refused(rows.filter(outside), "outside_the_day", counted, "interval")
    if rows["minutes"].n_unique() > 1:
        slot = ["contract", "hour", "deemed", "_slot"]
        slots = in_slots(rows.filter(~outside)).sort(-minutes, ROW)
        slots = slots.with_columns(
            _other_file=pl.col(FILE).first().over(slot), _other_row=pl.col(ROW).first().over(slot)
        )
        covered = slots.filter(~pl.struct(slot).is_first_distinct()).unique([FILE, ROW], maintain_order=True)
        yield from refused(
            covered, "overlapping_readings", pl.format("it overlaps {}", other_row()), "contract"
        )
    tolls = snapshot.table("contracts").filter(_IS_CAPACITY)
    unused = given.join(tolls, on="contract", how="semi").unique(
        "contract", keep="first", maintain_order=True
    )
    yield from problems_in(unused, "term_not_used", "a contract for capacity pays for no energy", "contract")
