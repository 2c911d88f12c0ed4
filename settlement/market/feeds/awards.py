"""Energy and ancillary awards in one file, which `product` sends to `schedules` or to `as_awards`."""

from dataclasses import replace

from settlement.core.errors import Problem
from settlement.reading.formats.cells import Cells
from settlement.reading.values.converted import as_text
from settlement.reading.values.words import read_words
from settlement.tables import TABLES
from settlement.tables.day import SERVICES
from settlement.tables.schema import ROW, Column, Kind, Section, Table

_SCHEDULES, _ANCILLARY = TABLES["schedules"], TABLES["as_awards"]
# The tables that its rows go to.
FROM_AWARDS = (_SCHEDULES.name, _ANCILLARY.name)
_PRODUCT = Column("product", Kind.ID, "EN, SR, NR, RU or RD", key=True, choices=("energy", *SERVICES))

AWARDS = Table(
    "awards",
    "Energy and ancillary awards together.",
    (*_SCHEDULES.columns, _PRODUCT, _ANCILLARY.column("self_provided_mw")),
    sections=(Section.DAY,),
)


def by_product(cells: Cells, file: str) -> tuple[list[tuple[Table, Cells]], list[Problem]]:
    """The cells of each table that has rows, and a note for each other product, which is skipped."""
    frame, header, skipped = cells.frame, cells.header, []
    products, causes = read_words(frame["product"], _PRODUCT)
    is_energy = (products == "energy").fill_null(False)
    is_ancillary = ~is_energy
    if causes is not None:
        is_ancillary &= causes.is_null()
        others = frame.with_columns(as_text(frame["product"])).filter(causes.is_not_null())
        for row, product in others.unique("product", keep="first", maintain_order=True)[
            ROW, "product"
        ].rows()[:20]:
            cause = "only the products EN, SR, NR, RU and RD are settled, so this one's rows are skipped"
            skipped.append(Problem("row_not_used", cause, file, row, header.name_of("product"), product))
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
    return [(table, rows) for table, rows in found if rows.frame.height], skipped


def _only(table: Table, cells: Cells) -> Cells:
    """Without the columns that belong to the other table."""
    others = [name for name in AWARDS.names if name not in table.names]
    return replace(cells, frame=cells.frame.drop(others, strict=False))
