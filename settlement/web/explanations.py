"""The explanation of a line, as a tree that folds."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from settlement.analysis.explain.explaining import explain
from settlement.analysis.explain.explanation import Explained
from settlement.analysis.explain.text import conclusion, heading, steps_of
from settlement.billing.books.environment import Environment
from settlement.billing.runs.listing import get_run
from settlement.billing.runs.markets import open_market
from settlement.engine.options import Options
from settlement.tables.result import LINE_KEY
from settlement.tables.selection import Selection
from settlement.web.background import in_background, progress
from settlement.web.rendering import page

_MOST_CHOICES = 200
_MOST_STEPS_UNFOLDED = 20

router = APIRouter()


def _selection(
    charge: str,
    party: str | None = None,
    resource: str | None = None,
    location: str | None = None,
    hour: int | None = None,
    interval: int | None = None,
    day: date | None = None,
) -> Selection:
    return Selection(charge, party, resource, location, hour, interval, day)


Selected = Annotated[Selection, Depends(_selection)]


@router.get("/runs/{run_id}/explain")
@in_background
def line_of_run(run_id: int, selection: Selected, unfold: bool | None = None) -> Response:
    """From the input that the run kept, so it holds after the market's files have changed."""
    environment = Environment.from_variables()
    run = get_run(environment, run_id)
    explained = explain(
        open_market(f"run:{run.id}", environment), run.period, selection, Options(progress=progress)
    )
    return explanation_page(explained, selection, unfold, ("runs", run.id, "explain"), {}, run=run)


def explanation_page(
    explained: Explained,
    selection: Selection,
    unfold: bool | None,
    path: Sequence[object],
    query: Mapping[str, object],
    **values: object,
) -> Response:
    values |= {"selection": selection, "path": path, "query": query}
    if explanation := explained.explanation:
        steps = steps_of(explanation)
        return page(
            "explanation",
            heading=heading(explanation),
            tree=_nested(steps.to_dicts()),
            conclusion=conclusion(explanation),
            unfold=steps.height <= _MOST_STEPS_UNFOLDED if unfold is None else unfold,
            **values,
        )
    largest = explained.lines.sort(explained.lines["amount"].abs(), descending=True, maintain_order=True)
    return page(
        "choice",
        lines=largest.head(_MOST_CHOICES).select(*LINE_KEY, "amount"),
        count=largest.height,
        alike=[name for name in LINE_KEY if largest[name].n_unique() == 1],
        key_of=lambda line: Selection.of(line).given,
        **values,
    )


def _nested(steps: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Gives each step, of a list from the top down, the steps `below` it. Returns the first."""
    above: list[dict[str, Any]] = []
    for step in steps:
        step["below"] = []
        del above[step["depth"] :]
        if above:
            above[-1]["below"].append(step)
        above.append(step)
    return steps[0]
