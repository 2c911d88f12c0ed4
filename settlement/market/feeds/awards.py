"""All awards in one file, which `product` sends to `schedules`, `as_awards` or `capacity_awards`."""

from dataclasses import replace

import polars as pl

from settlement.core.errors import Problem
from settlement.reading.formats.cells import Cells
from settlement.reading.parsing import headings_of
from settlement.reading.values.columns import Spelling, convert
from settlement.reading.values.converted import as_text
from settlement.reading.values.words import read_words
from settlement.tables import TABLES
from settlement.tables.day import CAPACITY_PRODUCTS, SERVICES
from settlement.tables.headings import with_users_columns
from settlement.tables.problems import refused
from settlement.tables.schema import ROW, Column, Kind, Section, Table

_SCHEDULES, _ANCILLARY, _CAPACITY = TABLES["schedules"], TABLES["as_awards"], TABLES["capacity_awards"]
# The tables that its rows go to.
FROM_AWARDS = (_SCHEDULES.name, _ANCILLARY.name, _CAPACITY.name)
_SETTLED = "EN, SR, NR, RU, RD, IRU, IRD, RCU or RCD"
_PRODUCT = Column("product", Kind.ID, _SETTLED, key=True, choices=("energy", *SERVICES, *CAPACITY_PRODUCTS))
_SELF_PROVIDED = _ANCILLARY.column("self_provided_mw")
_CAPACITY_MARKET = replace(_SCHEDULES.column("market"), choices=("DA", "RUC", "FMM", "RT"))

AWARDS = Table(
    "awards",
    "Awards of energy, ancillary services and capacity together.",
    (*_SCHEDULES.columns, _PRODUCT, _SELF_PROVIDED),
    sections=(Section.DAY,),
)


def by_product(
    cells: Cells, file: str, spelling: Spelling | None
) -> tuple[list[tuple[Table, Cells]], list[Problem]]:
    """The cells of each table that has rows, and the problems of the rest. Other products are skipped."""
    frame, header, problems = cells.frame, cells.header, []
    products, causes = read_words(frame["product"], _PRODUCT)
    is_energy = (products == "energy").fill_null(False)
    is_capacity = products.is_in(CAPACITY_PRODUCTS).fill_null(False)
    is_ancillary = ~is_energy & ~is_capacity
    if causes is not None:
        is_ancillary &= causes.is_null()
        others = frame.with_columns(as_text(frame["product"])).filter(causes.is_not_null())
        for row, product in others.unique("product", keep="first", maintain_order=True)[
            ROW, "product"
        ].rows()[:20]:
            cause = f"a product is settled only if it is {_SETTLED}, so this one's rows are skipped"
            problems.append(Problem("row_not_used", cause, file, row, header.name_of("product"), product))
    found = [(_SCHEDULES, _only(_SCHEDULES, replace(cells, frame=frame.filter(is_energy))))]
    if is_ancillary.any():
        # Five-minute dispatch repeats the awards of the markets before it.
        is_ancillary &= read_words(frame["market"], AWARDS.column("market")).values.ne_missing("RT")
        services = replace(
            cells,
            header=replace(header, places={**header.places, "service": header.places["product"]}),
            frame=frame.filter(is_ancillary).rename({"product": "service"}),
        )
        found.append((_ANCILLARY, _only(_ANCILLARY, services)))
    if is_capacity.any():
        capacity, errors = _bought_a_day_ahead(
            replace(cells, frame=frame.filter(is_capacity)), file, spelling
        )
        found.append((_CAPACITY, _only(_CAPACITY, _in_megawatts(capacity))))
        problems += errors
    return [(table, rows) for table, rows in found if rows.frame.height], problems


def _bought_a_day_ahead(cells: Cells, file: str, spelling: Spelling | None) -> tuple[Cells, list[Problem]]:
    """Capacity awards less a later market's repeats, with the errors of the cells that their table lacks."""
    typed, _, errors = convert(cells, (_CAPACITY_MARKET, _SELF_PROVIDED), file, spelling)
    is_repeat = typed["market"].is_in(["FMM", "RT"]).fill_null(False)
    if _SELF_PROVIDED.name in typed:
        provided = typed.filter(~is_repeat, pl.col(_SELF_PROVIDED.name).to_physical() != 0)
        cause = (
            "only an ancillary service has self-provision: give the megawatts that are paid, and no others"
        )
        errors += refused(provided, "bad_value", cause, _SELF_PROVIDED.name)
    errors = with_users_columns(errors, {file: headings_of(AWARDS, cells)})
    return replace(cells, frame=cells.frame.filter(~is_repeat)), errors


def _in_megawatts(cells: Cells) -> Cells:
    """An hour's MWh are its MW, so a file with no column `mw` gives them as `mwh`."""
    header = cells.header
    if "mw" in cells.frame or "mwh" not in cells.frame:
        return cells
    places = {**header.places, "mw": header.places["mwh"]}
    return replace(cells, header=replace(header, places=places), frame=cells.frame.rename({"mwh": "mw"}))


def _only(table: Table, cells: Cells) -> Cells:
    """Without the columns that belong to the other tables."""
    others = [name for name in AWARDS.names if name not in table.names]
    return replace(cells, frame=cells.frame.drop(others, strict=False))
