"""The lines of a market's contracts, over some days and months."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial

import polars as pl

from settlement.charges.contracts import settle_contracts
from settlement.core.errors import Effect, InputError, Problem, each_of
from settlement.core.period import Period, ranges_of
from settlement.desk.ours import OurPeriod
from settlement.engine.options import A_LOOK, Options
from settlement.engine.settling import gated, judged
from settlement.market.contracts import WithContracts, names_contract
from settlement.market.folder import MarketFiles
from settlement.market.source import MarketInput
from settlement.tables import TABLES
from settlement.tables.result import MONEY, QUANTITY, Result
from settlement.tables.schema import FILE, ROW
from settlement.tables.snapshot import Snapshot

_TERMS = ("contract", "party", "counterparty", "side", "kind", "resource")
# `mwh` has no sign, and is empty for capacity, as `hour` is. A positive `amount` is one that the user pays.
CONTRACT_LINES = pl.Schema(
    {
        "day": pl.Date(),
        **dict.fromkeys(_TERMS, pl.String()),
        "hour": pl.Int32(),
        "mwh": QUANTITY,
        "amount": MONEY,
    }
)


class ContractLines:
    """Takes each period's snapshot, from `WithContracts`, and its result. Call `check` after the last."""

    def __init__(self) -> None:
        self.warnings: list[Problem] = []
        self.invoices = TABLES["contract_invoices"].empty()
        self._lines = [CONTRACT_LINES.to_frame()]
        self._terms = [CONTRACT_LINES.to_frame().select(_TERMS)]
        # The contracts that had deliveries, and the days without any of each row that has no other quantity.
        self._delivered: set[str] = set()
        self._undelivered: dict[tuple[str, str, int], list[date]] = defaultdict(list)

    @property
    def lines(self) -> pl.DataFrame:
        return pl.concat(self._lines)

    @property
    def terms(self) -> pl.DataFrame:
        """The latest terms of each contract that was in force, whether or not it has a line."""
        return pl.concat(self._terms).unique("contract", keep="last").sort("contract")

    def add(self, snapshot: Snapshot, result: Result) -> None:
        rows = snapshot.table("contracts").sort("valid_from").cast({pl.Categorical: pl.String})
        lines = result.lines.select("day", "hour", "amount", contract="location", mwh="quantity")
        lines = lines.join(
            rows, left_on=["contract", "day"], right_on=["contract", "valid_from"], validate="m:1"
        )
        self._lines.append(lines.select(CONTRACT_LINES.names()).sort("contract", "day", "hour"))
        self._terms.append(rows.select(_TERMS))
        self.warnings += result.warnings
        if snapshot.period.is_month:
            self.invoices = snapshot.table("contract_invoices")
            return
        delivered = set(snapshot.table("deliveries")["contract"])
        self._delivered |= delivered
        bare = rows.filter(pl.col("kind") != "capacity", pl.col("resource").is_null(), pl.col("mw").is_null())
        for contract, file, row in bare.select("contract", FILE, ROW).rows():
            if contract not in delivered:
                self._undelivered[contract, file, row].append(snapshot.period.first)

    def check(self) -> None:
        """Refuses a contract with no source of quantity, and warns of the days that its deliveries lack."""
        errors = []
        for (contract, file, row), days in self._undelivered.items():
            when = ", ".join(map(str, ranges_of(days)))
            if contract in self._delivered:
                cause = f"{contract} has no rows in `deliveries` for {when}, so its quantity is taken as 0"
                self.warnings.append(Problem("missing_deliveries", cause, file, row, effect=Effect.STAND_IN))
            else:
                cause = (
                    f"{contract} has no quantity in {when}: give it a resource, mw, or rows in `deliveries`"
                )
                errors.append(Problem("contract_without_quantity", cause, file, row))
        self.warnings = list(dict.fromkeys(self.warnings))
        if errors:
            raise InputError(errors)


def sharing_input(market: MarketInput, days: Sequence[date]) -> MarketInput:
    """The market, with each of these days read once for the ISO's bill and the contracts, if it can be.

    Contracts take the latest input, so a day that has versions of it is read for them anew.
    """
    if not isinstance(market, MarketFiles) or any(
        market.reference(name).is_empty() for name in ("contracts", "resources")
    ):
        return market
    return market.with_contracts([day for day in days if not market.has_versions(day)])


def contract_lines(
    market: MarketInput,
    periods: Sequence[Period],
    options: Options = A_LOOK,
    *,
    so_far: bool = False,
    known: Iterable[OurPeriod] = (),
) -> ContractLines:
    """Settles the contracts alone, so a price that only the ISO's bill needs may be missing.

    A day gives the lines for energy, and a month those for capacity. InputError has every period's errors.
    With `so_far`, a day that has no input is left out with a warning, and so is a month that has none.
    Those of the `known` days that were settled from `sharing_input` are not read and gated again.
    """
    source, found = WithContracts(market), ContractLines()
    empty = list[date]()
    shared = {each.period: each.attempt.settled for each in known if "contracts" in each.snapshot.tables}

    def add(done: int) -> None:
        period = periods[done]
        options.progress(f"Settling the contracts of {period}", done, len(periods))
        try:
            if read := shared.get(period):
                snapshot = source.checked(read.snapshot, options.overrides)
            else:
                snapshot = source.snapshot(period, options.overrides)
        except InputError as error:
            codes = {each.code for each in error.problems}
            is_empty = codes == {"guarantee_without_availability"} and set(period.days) <= set(empty)
            if not (so_far and (is_empty or "missing_day" in codes)):
                raise
            empty.extend(period.days)
            return
        report = read.report if read else gated(snapshot, options)
        work = partial(settle_contracts, snapshot, estimate=options.estimate)
        found.warnings += [*snapshot.warnings, *report.warnings]
        found.add(snapshot, judged(snapshot, report, options, work).result)

    if source.ids() or any(map(names_contract, options.overrides)):
        each_of(range(len(periods)), add)
    elif periods and periods[-1].is_month and not so_far:
        # The month may have an invoice all the same, which is an error.
        add(len(periods) - 1)
    for days in ranges_of(empty):
        cause = f"the input of {days} has not come, so its contracts are left out"
        found.warnings.append(Problem("contracts_not_settled", cause, effect=Effect.STAND_IN))
    found.check()
    return found
