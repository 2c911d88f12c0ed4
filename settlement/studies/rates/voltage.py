"""Divides a Transmission Revenue Requirement between high and low voltage (Schedule 3, section 12)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from settlement.studies.rates import projects, voltage_tables
from settlement.studies.rates.factors import ACCESS
from settlement.studies.rates.owners import with_adjustment
from settlement.studies.workpapers.filing import FILED
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Row, Tables, Workpaper

_SECTION = "Schedule 3, 12.1"
_STATIONS = ("substation", "transformer")
_SHARED = ("line", "land")
_PARAGRAPHS = dict.fromkeys(_STATIONS, "(a)(i)") | dict.fromkeys(_SHARED, "(b)")


@dataclass(frozen=True)
class Divided:
    """Dollars by voltage, or the weights that divide them."""

    high: Decimal
    low: Decimal


_ALL_HIGH, _ALL_LOW = Divided(Decimal(1), Decimal(0)), Divided(Decimal(0), Decimal(1))
_SHARED_TOWER = Divided(Decimal(2), Decimal(1))


def divide_requirements(tables: Tables, year: int) -> JobResult:
    paper = Workpaper(f"High and low voltage revenue requirements for {year}")
    owners, costs, contracts, credits = (
        tables[name].to_dicts() for name in ("owners", "costs", "existing_contracts", "trba_credits")
    )
    given_projects = tables[projects.PROJECTS.name].to_dicts()
    projects.check_projects(paper, given_projects, owners)
    _check(paper, owners, costs, contracts, credits)
    books = {row["party"]: _OwnerCosts(paper, row["party"], costs) for row in owners}
    paper.stop_if_refused()

    paper.begin("Existing Contracts")
    for contract in contracts:
        _book_contract(paper, contract, books)
    dates = {"valid_from": date(year, 1, 1), "valid_to": date(year, 12, 31)}
    rows = [books[owner["party"]].close(owner | dates, credits) for owner in owners]
    costed = projects.with_requirements(paper, given_projects, rows, year)
    paper.stop_if_refused()
    projects.warn_of_unbilled(paper, rows, costed)
    return JobResult(projects.owner_tables(rows, costed), paper)


def _check(
    paper: Workpaper,
    owners: Sequence[Row],
    costs: Sequence[Row],
    contracts: Sequence[Row],
    credits: Sequence[Row],
) -> None:
    parties = {row["party"] for row in owners}
    references = [(row, "party") for row in (*costs, *credits)]
    references += [(row, side) for row in contracts for side in ("receiver", "payer") if row[side]]
    for row, column in references:
        if row[column] not in parties:
            paper.refuse("unknown_id", "not in owners", row, column)
    for row in owners:
        if not any(cost["party"] == row["party"] for cost in costs):
            paper.refuse("missing_cost", "it has no row in costs", row, "party")
    for row in (*costs, *credits):
        if not row["kv"] and (row["kind"] in (*_SHARED, "wheeling", "crr") or row.get("other_kv")):
            paper.refuse("missing_value", f"this {row['kind']} needs its voltage", row, "kv")
    for row in contracts:
        if not row["receiver"] and not (row["payer"] and _is_high(row["kv"])):
            cause = "it needs a receiver, whose ratio divides it; at high voltage a payer will do"
            paper.refuse("missing_value", cause, row, "receiver")
    paper.stop_if_refused()


def _is_high(kv: Decimal) -> bool:
    return bool(kv >= ACCESS["high_voltage_kv"])


def _bright_line(row: Row) -> Divided | None:
    """All high or all low, by the 200 kV line. None if the row has no voltage, or one on each side."""
    sides = {_is_high(row[name]) for name in ("kv", "other_kv") if row.get(name)}
    return None if len(sides) != 1 else _ALL_HIGH if sides.pop() else _ALL_LOW


def _divide(paper: Workpaper, row: Row, ratio: Divided, basis: str, section: str) -> Divided:
    name, amount = row.get("item") or row["contract"], row["amount"]
    if min(ratio.high, ratio.low) < 0 or not ratio.high + ratio.low:
        paper.refuse("nothing_to_divide_by", f"it is divided by {basis}, which the input does not give", row)
        return Divided(Decimal(0), Decimal(0))
    high = paper.step(
        f"{name}: high voltage, by {basis}",
        "c(amount * high / (high + low))",
        section,
        amount=amount,
        high=ratio.high,
        low=ratio.low,
    )
    return Divided(
        high, paper.step(f"{name}: low voltage", "amount - high", section, amount=amount, high=high)
    )


def _total(paper: Workpaper, name: str, parts: Sequence[Divided], section: str) -> Divided:
    return Divided(
        paper.step(f"{name}: high voltage", "sum(parts)", section, parts=[p.high for p in parts if p.high]),
        paper.step(f"{name}: low voltage", "sum(parts)", section, parts=[p.low for p in parts if p.low]),
    )


class _OwnerCosts:
    """One owner's costs by voltage, before contracts and credits."""

    def __init__(self, paper: Workpaper, party: str, costs: Sequence[Row]) -> None:
        paper.begin(f"{party}: costs")
        self._paper, self._party = paper, party
        self._costs = [row for row in costs if row["party"] == party]
        self.contracts: list[Divided] = []
        expenses = [row for row in self._costs if row["kind"] != "standby_revenue"]
        direct = {row["item"]: part for row in expenses if (part := self._divide_directly(row))}
        self._gross_plant = _total(paper, "gross plant ratio", list(direct.values()), f"{_SECTION}(a)(iii)")
        parts = [(row, direct.get(row["item"]) or self._divide_otherwise(row)) for row in self._costs]
        self._new = [part.high for row, part in parts if row["new"]]
        self.before_contracts = _total(paper, "requirement", [part for _, part in parts], "Schedule 3, 11.1")

    def _divide_directly(self, row: Row) -> Divided | None:
        kind = row["kind"]
        if ratio := _bright_line(row):
            return _divide(self._paper, row, ratio, "its voltage", _SECTION + _PARAGRAPHS.get(kind, "(c)"))
        if kind in _SHARED:
            return _divide(self._paper, row, _SHARED_TOWER, "the two-thirds rule", f"{_SECTION}(b)")
        if kind in _STATIONS and row["by_facility"]:
            basis = "gross substation investment"
            return _divide(self._paper, row, self._station_investment(), basis, f"{_SECTION}(a)(ii), (iv)")
        return None

    def _station_investment(self) -> Divided:
        parts = []
        for row in self._costs:
            if row["kind"] in _STATIONS and (side := _bright_line(row)):
                if row["gross_investment"] is None:
                    cause = "needed, because another substation is known only by facility"
                    self._paper.refuse("missing_value", cause, row, "gross_investment")
                investment = row["gross_investment"] or 0
                parts.append(Divided(investment * side.high, investment * side.low))
        return _total(self._paper, "gross substation investment", parts, f"{_SECTION}(a)(ii)")

    def _divide_otherwise(self, row: Row) -> Divided:
        if row["kind"] != "standby_revenue":
            section = _SECTION + ("(a)(iii), (iv)" if row["kind"] in _STATIONS else "(c)")
            return _divide(self._paper, row, self._gross_plant, "the gross plant ratio", section)
        side = _bright_line(row)
        basis = "its voltage" if side else "the gross plant ratio"
        deducted = {**row, "amount": -row["amount"]}
        return _divide(self._paper, deducted, side or self._gross_plant, basis, "Schedule 3, 6.1(a) (R)")

    def _divide_credit(self, row: Row) -> Divided:
        side, section = _bright_line(row), f"{_SECTION}(e)"
        if row["kind"] == "wheeling" and side is _ALL_LOW:
            for column in ("hv_rate", "lv_rate"):
                if row[column] is None:
                    self._paper.refuse(
                        "missing_value", "wheeling at low voltage needs both rates", row, column
                    )
            rates = Divided(row["hv_rate"] or Decimal(0), row["lv_rate"] or Decimal(0))
            return _divide(self._paper, row, rates, "the wheeling rates", f"{section}(ii)")
        if row["kind"] == "low_voltage_access":
            return _divide(self._paper, row, _ALL_LOW, "its kind", f"{section}(iii)")
        if row["kind"] == "other" or side is None:
            return _divide(self._paper, row, self._gross_plant, "the gross plant ratio", f"{section}(v)")
        return _divide(
            self._paper, row, side, "its voltage", section + ("(iv)" if row["kind"] == "crr" else "(i)")
        )

    def close(self, owner: Row, credits: Sequence[Row]) -> Row:
        """The owner's row of `transmission_owners`."""
        paper = self._paper
        paper.begin(f"{self._party}: revenue requirement")
        whole = _total(paper, "with contracts", [self.before_contracts, *self.contracts], f"{_SECTION}(d)")
        new = paper.step("new high voltage facilities", "sum(parts)", "Schedule 3, 5.2", parts=self._new)
        existing = paper.step(
            "existing high voltage facilities", "high - new", "Schedule 3, 5.2", high=whole.high, new=new
        )
        parts = [self._divide_credit(row) for row in credits if row["party"] == self._party]
        credit = _total(paper, "TRBA credits", parts, f"{_SECTION}(e)")
        row = {**owner, "existing_hv_trr": existing, "new_hv_trr": new, "lv_trr": whole.low}
        return with_adjustment(paper, row, -credit.high, -credit.low)


def _book_contract(paper: Workpaper, contract: Row, books: Mapping[str, _OwnerCosts]) -> None:
    receiver, payer = books.get(contract["receiver"]), books.get(contract["payer"])
    if receiver and not _is_high(contract["kv"]):
        part = _divide(paper, contract, receiver.before_contracts, "the receiver's ratio", f"{_SECTION}(d)")
    else:
        part = _divide(paper, contract, _ALL_HIGH, "its voltage", f"{_SECTION}(d)")
    if receiver:
        receiver.contracts.append(Divided(-part.high, -part.low))
    if payer:
        payer.contracts.append(part)


JOB = Job(
    "rates voltage",
    divide_requirements,
    voltage_tables.NEEDED,
    [*voltage_tables.OPTIONAL, projects.PROJECTS_TO_COST, FILED],
)
