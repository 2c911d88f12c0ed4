"""A new market: the folders that its user needs, and for each table a file with its header alone."""

from collections.abc import Collection
from dataclasses import dataclass

from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.core.words import suggestion
from settlement.market.reference import respelt
from settlement.market.table_folder import TableFolder
from settlement.storage.location import Location
from settlement.tables import TABLES, tables_in
from settlement.tables.schema import Column, Section, Table
from settlement.tariff.eras import BEEP, EDAM_FROM, NODAL, PHASE_1B, Era
from settlement.tariff.gmc_rates import rates_seen
from settlement.tariff.rules import Rules

# Nothing reads a folder with such a name.
ANY_DAY, ANY_MONTH = "YYYY-MM-DD", "YYYY-MM"
EVERY_TABLE = "all"

# What settles a day's energy, in any era and scope.
_LEAST = {
    *("parties", "resources", "parameters"),
    *("schedules", "meter", "lmps", "prices", "published_prices", "instructions"),
}
# An operator also bills, and runs the markets beside energy.
_OPERATORS = {
    *("bank_accounts", "crrs", "trades", "virtual_awards"),
    *("as_awards", "as_prices", "as_obligations", "capacity_awards", "capacity_prices"),
}
_COORDINATORS = {"issuer", "pass_through", "fees", "bank_accounts"}
# Tables that the other eras accept, but have no use for.
_ONLY_USED_IN = {
    "interface_shares": (BEEP, PHASE_1B),
    **dict.fromkeys(("node_weights", "pir_exports", "pir_costs", "other_schedules"), (NODAL,)),
}
# These feed only lines that need the whole market.
_WHOLE_MARKET = ("area_losses", "area_flows", "pir_exports", "pir_costs")
_UNUSED_COLUMNS = {
    BEEP: {"node", "dispatch", "schedules.interval", "udp_group", "udp_exempt"},
    PHASE_1B: {"node", "schedules.interval"},
    NODAL: {"service_area", "point", "udp_group", "udp_exempt", "existing_mwh"},
}
_ONLY_CURRENT_COLUMNS = {"as_awards.interval", "as_prices.interval"}

_PRICE_FOLDER = {"price_files": "price downloads from OASIS or the EIA"}
# Where a participant drops the files that it is sent.
_DOWNLOAD_FOLDERS = {
    "feeds/awards": "your market awards, as CSV, Excel or the ISO's XML",
    "feeds/meter": "your meter data",
    "statements": "the ISO's settlement statements",
}


@dataclass(frozen=True)
class NewMarket:
    """What decides which folders, tables and columns a market needs."""

    era: Era
    scope: str
    rules: Rules
    period: Period | None = None
    # Whether its parameters name the rules. Before 2014-05-01 there is no choice of them.
    names_rules: bool = True

    @property
    def whole_market(self) -> bool:
        return self.scope == "market"

    @property
    def takes_downloads(self) -> bool:
        """Whether its days come as files that the ISO sent."""
        return self.era is NODAL and not self.whole_market

    @property
    def day(self) -> str:
        """The name of the folder for a day's templates."""
        return str(self.period) if self.period and not self.period.is_month else ANY_DAY


def write_templates(location: Location, setup: NewMarket, more: Collection[str] = ()) -> list[str]:
    """Writes what is not there yet, in any format, and returns the keys. `more` names further tables."""
    folders = {
        Section.REFERENCE: f"{Section.REFERENCE}/",
        Section.DAY: f"{Section.DAY}/{setup.day}/",
        Section.MONTH: f"{Section.MONTH}/{setup.period.month if setup.period else ANY_MONTH}/",
    }
    notes = (_PRICE_FOLDER if setup.era is NODAL else {}) | (
        _DOWNLOAD_FOLDERS if setup.takes_downloads else {}
    )
    files = {
        f"{folder}/README.txt": f"Put {what} here, unchanged. They may cover any days, and may overlap.\n"
        for folder, what in notes.items()
    }
    wanted = _wanted(setup, more)
    for section, name in folders.items():
        folder = TableFolder(location, name)
        for table in tables_in(section):
            if table.name in wanted and not folder.files_of(table):
                files[f"{name}{table.stem}.csv"] = _template(table, setup)
    return [key for key, text in files.items() if location.create(key, text.encode())]


def given_parameters(location: Location) -> dict[str, str]:
    """The values that a market's `parameters` already give. Of a dated one, the latest."""
    parameters = respelt(TableFolder(location, f"{Section.REFERENCE}/").read(TABLES["parameters"])).frame
    return dict(parameters.drop_nulls("_row").sort("valid_from").select("name", "value").rows())


def _wanted(setup: NewMarket, more: Collection[str]) -> set[str]:
    usable = {name: table for name, table in TABLES.items() if table.sections and _is_used(table, setup)}
    stems = sorted({table.stem for table in usable.values()})
    for name in more:
        if name not in (*stems, EVERY_TABLE):
            raise SettlementError(f"a market of this kind has no table {name}{suggestion(name, stems)}")
    usual = _LEAST | (_OPERATORS if setup.whole_market else set())
    usual |= _COORDINATORS if setup.scope == "coordinator" else set()
    if setup.takes_downloads and setup.day == ANY_DAY:
        usual = {name for name in usual if Section.REFERENCE in TABLES[name].sections}
    return {name for name, table in usable.items() if name in usual or {table.stem, EVERY_TABLE} & {*more}}


def _is_used(table: Table, setup: NewMarket) -> bool:
    if setup.whole_market:
        is_of_scope = table.in_bill and not table.participant_only
    else:
        is_of_scope = table.name not in _WHOLE_MARKET
    is_early = table.name.startswith("capacity_") and setup.period and setup.period.last < EDAM_FROM
    is_of_era = setup.era in _ONLY_USED_IN.get(table.name, table.eras) and not is_early
    is_of_scope &= table.name != "issuer" or setup.scope == "coordinator"
    return is_of_scope and is_of_era and table.is_used_by(setup.rules)


def _template(table: Table, setup: NewMarket) -> str:
    is_current = setup.rules is Rules.CURRENT
    unused = _UNUSED_COLUMNS[setup.era] | (set() if is_current else _ONLY_CURRENT_COLUMNS)

    def is_unused(column: Column) -> bool:
        return column.optional and bool({column.name, f"{table.name}.{column.name}"} & unused)

    rows = [",".join(column.name for column in table.columns if not is_unused(column))]
    if table.name == "parameters":
        rows += _parameters(setup)
    return "".join(f"{row}\n" for row in rows)


def _parameters(setup: NewMarket) -> list[str]:
    rows = [f"scope,{setup.scope},,", *([f"rules,{setup.rules},,"] if setup.names_rules else [])]
    if setup.rules is Rules.CURRENT:
        rates = rates_seen(setup.period.first if setup.period else None)
        rows += [f"{name},{rate},{first},{last or ''}" for name, rate, first, last in rates]
    return rows
