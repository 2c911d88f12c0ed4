"""A run's lines, and the explanation of each."""

from datetime import date

import polars as pl
from fastapi import APIRouter, Response

from settlement.analysis.explain.inquiry import explain
from settlement.analysis.explain.text import as_text
from settlement.analysis.selection import Selection
from settlement.books.environment import Environment
from settlement.charges.result import LINE_KEY
from settlement.core.errors import SettlementError
from settlement.runs.archive import load_frame
from settlement.runs.listing import get_run
from settlement.runs.markets import open_market
from settlement_pages.rendering import page

_MOST_LINES = 200
_FILTERS = {
    "family": pl.col("charge").str.split(".").list.first(),
    "charge": pl.col("charge"),
    "party": pl.col("party"),
    "resource": pl.col("resource"),
}

router = APIRouter()


@router.get("/runs/{run_id}/lines")
def lines_page(
    run_id: int, family: str = "", charge: str = "", party: str = "", resource: str = ""
) -> Response:
    environment = Environment.from_variables()
    run = get_run(environment, run_id)
    chosen = {"family": family, "charge": charge, "party": party, "resource": resource}
    lines = load_frame(environment.store, run, "lines").with_columns(**_FILTERS)
    matching = lines.filter(True, *(pl.col(name) == value for name, value in chosen.items() if value))
    largest = matching.sort(-pl.col("amount").abs(), *LINE_KEY).head(_MOST_LINES)
    return page(
        "lines",
        run=run,
        filters={name: (value, lines[name].drop_nulls().unique().sort()) for name, value in chosen.items()},
        key=LINE_KEY,
        key_of=lambda line: Selection.of(line).given,
        lines=largest.to_dicts(),
        count=matching.height,
    )


@router.get("/runs/{run_id}/explain")
def explanation_page(
    run_id: int,
    charge: str,
    party: str,
    resource: str | None = None,
    location: str | None = None,
    hour: int | None = None,
    interval: int | None = None,
    day: date | None = None,
) -> Response:
    """From the input that the run kept, so it holds after the market's files have changed."""
    environment = Environment.from_variables()
    run = get_run(environment, run_id)
    selection = Selection(charge, party, resource, location, hour, interval, day)
    explained = explain(open_market(f"run:{run.id}", environment), run.period, selection)
    if explained.explanation is None:
        raise SettlementError(f"{explained.lines.height} lines match: choose one from the run's lines")
    return page("explanation", run=run, selection=selection, text=as_text(explained.explanation))
