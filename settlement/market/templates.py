"""An empty market: for each table that an era and scope use, a file with its header alone."""

from dataclasses import dataclass
from datetime import date

from settlement.core.period import Period
from settlement.market.files import TableFolder
from settlement.market.price_files.library import PRICE_FILES
from settlement.market.reference import respelt
from settlement.storage.location import Location
from settlement.tables import TABLES, tables_in
from settlement.tables.schema import Column, Section, Table
from settlement.tariff.eras import BEEP, NODAL, PHASE_1B, Era
from settlement.tariff.rules import Rules

# Nothing reads a folder with such a name.
ANY_DAY, ANY_MONTH = "YYYY-MM-DD", "YYYY-MM"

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
_PRICE_FILES_NOTE = (
    "Put LMP downloads from OASIS or the EIA here, unchanged. They may cover any days, and may overlap.\n"
)


@dataclass(frozen=True)
class MarketKind:
    """What decides which tables and columns a market uses."""

    era: Era
    whole_market: bool
    # The parameter `rules`, if the market sets it.
    chosen_rules: Rules | None = None

    @property
    def rules(self) -> Rules:
        return self.chosen_rules or Rules.OF_2010


def write_templates(location: Location, kind: MarketKind, day: date | None = None) -> list[str]:
    """Gives the keys that it wrote. A table that is already there, in any format, is left alone."""
    folders = {
        Section.REFERENCE: f"{Section.REFERENCE}/",
        Section.DAY: f"{Section.DAY}/{day or ANY_DAY}/",
        Section.MONTH: f"{Section.MONTH}/{Period.of_month(day) if day else ANY_MONTH}/",
    }
    files = {f"{PRICE_FILES}README.txt": _PRICE_FILES_NOTE} if kind.era is NODAL else {}
    for section, name in folders.items():
        folder = TableFolder(location, name)
        for table in tables_in(section):
            if _is_used(table, kind) and not folder.files_of(table):
                files[f"{name}{table.stem}.csv"] = _template(table, kind)
    return [key for key, text in files.items() if location.create(key, text.encode())]


def given_parameters(location: Location) -> dict[str, str]:
    """The values that a market's `parameters` already give. Of a dated one, the latest."""
    parameters = respelt(TableFolder(location, f"{Section.REFERENCE}/").read(TABLES["parameters"])).frame
    return dict(parameters.sort("valid_from").select("name", "value").rows())


def _is_used(table: Table, kind: MarketKind) -> bool:
    if table.participant_only if kind.whole_market else table.name in _WHOLE_MARKET:
        return False
    return table.is_used_by(kind.rules) and kind.era in _ONLY_USED_IN.get(table.name, table.eras)


def _template(table: Table, kind: MarketKind) -> str:
    unused = _UNUSED_COLUMNS[kind.era] | (set() if kind.rules is Rules.CURRENT else _ONLY_CURRENT_COLUMNS)

    def is_unused(column: Column) -> bool:
        return column.optional and bool({column.name, f"{table.name}.{column.name}"} & unused)

    rows = [",".join(column.name for column in table.columns if not is_unused(column))]
    if table.name == "parameters":
        rows += [] if kind.whole_market else ["scope,participant,,"]
        rows += [f"rules,{kind.chosen_rules},,"] if kind.chosen_rules else []
    return "".join(f"{row}\n" for row in rows)
