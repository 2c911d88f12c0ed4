"""A run's lines: filtered, sorted and paged."""

from typing import Annotated, Literal

import polars as pl
from fastapi import APIRouter, Query, Response

from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import load_frame
from settlement.billing.runs.listing import get_run
from settlement.billing.runs.reference import catalogue_of
from settlement.tables.result import LINE_KEY
from settlement.tables.selection import Selection
from settlement.web.background import in_background
from settlement.web.rendering import page as render

_LINES_A_PAGE = 200
_COLUMNS = (*LINE_KEY, "quantity", "price", "amount")
_FILTERS = ("charge", "party", "resource", "hour")
# `size` is the amount without its sign.
Order = Literal[*_COLUMNS, "size"]  # type: ignore[valid-type]

router = APIRouter()


@router.get("/runs/{run_id}/lines")
@in_background
def lines_page(
    run_id: int,
    family: str = "",
    charge: str = "",
    party: str = "",
    resource: str = "",
    hour: Annotated[str, Query(pattern=r"^[0-9]{0,2}$")] = "",
    sort: Order = "size",
    descending: bool = True,
    page: Annotated[int, Query(ge=1)] = 1,
) -> Response:
    environment = Environment.from_variables()
    run = get_run(environment, run_id)
    lines = load_frame(environment.store, run, "lines")
    choices = {name: lines[name].drop_nulls().unique().sort().to_list() for name in _FILTERS}
    catalogue = catalogue_of(environment.store, run)
    families = {name: catalogue[name].family for name in choices["charge"]}
    chosen = {"charge": charge, "party": party, "resource": resource, "hour": hour and int(hour)}
    wanted = [pl.col(name) == pl.lit(value) for name, value in chosen.items() if value != ""]
    if family:
        wanted.append(pl.col("charge").is_in([name for name, own in families.items() if own == family]))
    matching = lines.filter(True, *wanted)
    pages = max(1, -(-matching.height // _LINES_A_PAGE))
    page = min(page, pages)
    # The stored order settles ties, so that no line is on two pages.
    order = pl.col("amount").abs() if sort == "size" else pl.col(sort)
    places = matching.select(
        pl.arg_sort_by(order, descending=descending, nulls_last=True, maintain_order=True)
    )
    return render(
        "lines",
        run=run,
        choices={"family": sorted(set(families.values()))} | choices,
        chosen={name: value for name, value in ({"family": family} | chosen).items() if value != ""},
        order={"sort": sort, "descending": descending},
        columns=_COLUMNS,
        key_of=lambda line: Selection.of(line).given,
        lines=matching[places.to_series().slice((page - 1) * _LINES_A_PAGE, _LINES_A_PAGE)].to_dicts(),
        count=matching.height,
        total=matching.select(pl.col("amount").filter("billed").sum()).item(),
        page=page,
        pages=pages,
    )
