"""A run's page: who ran it and why, what has changed since, its totals and its warnings."""

import json
from collections import defaultdict

import polars as pl
from fastapi import APIRouter, Response

from settlement.analysis.changes.inputs import parameter_changes, row_changes
from settlement.billing.books.environment import Environment
from settlement.billing.documents.records import documents_of_run
from settlement.billing.runs.archive import load_result, load_snapshot
from settlement.billing.runs.history import History
from settlement.billing.runs.markets import open_market
from settlement.billing.runs.outdated import as_it_is_now
from settlement.billing.runs.records import Run, find_runs, get_run, totals_of
from settlement.billing.runs.reference import catalogue_of, statement_name
from settlement.billing.runs.warnings import moves_money, warnings_of
from settlement.core.errors import SettlementError, report
from settlement.core.period import Stage
from settlement.core.rounding import cents
from settlement.web.background import in_background
from settlement.web.charts import bars
from settlement.web.freshness import compared_market, freshness_of
from settlement.web.rendering import page
from settlement.web.settling import corrections

_MOST_CHANGES = 50

router = APIRouter()


@router.get("/runs/{run_id}")
@in_background
def run_page(run_id: int) -> Response:
    environment = Environment.from_variables()
    with environment.books.read() as connection:
        run = get_run(connection, run_id)
        history = History(find_runs(connection, run.period.month))
        totals = totals_of(connection, [run.id])
        documents = documents_of_run(connection, run.id)
    result, warnings = load_result(environment.store, run, ["estimates"]), warnings_of(environment.store, run)
    is_furthest = run in history.furthest()
    freshness = freshness_of(run.period.month, history) if is_furthest else None
    outdated = freshness and freshness.outdated.get(run.id)
    dated = run.publication.date if run.publication else None
    catalogue, statements = catalogue_of(environment.store, run), defaultdict(set)
    for document in documents:
        statements[document.party].add(document.key.rpartition(".")[2])
    return page(
        "run",
        run=run,
        status=history.status(run),
        name=dated and statement_name(environment.store, run),
        freshness=freshness,
        outdated=outdated,
        changes=_input_changes(environment, run) if outdated else None,
        most_changes=_MOST_CHANGES,
        corrections=corrections(history, [run] if outdated else []),
        versions=[(each, history.status(each)) for each in history.versions(run.period, *Stage)],
        by_family=bars((catalogue[charge].family, net) for (_, charge), net in totals.items()),
        by_charge=bars((charge, net) for (_, charge), net in totals.items()),
        catalogue=catalogue,
        by_party=bars((party, net) for (party, _), net in totals.items()),
        residue=bars((family, cents(amount)) for family, amount in result.residue.items() if amount),
        statements=statements,
        doubts=report(filter(moves_money, warnings)),
        remarks=report(each for each in warnings if not moves_money(each)),
        estimates=result.estimates.group_by("kind").len().sort("kind").rows(),
        left_out=result.left_out,
    )


def _input_changes(environment: Environment, run: Run) -> pl.DataFrame | None:
    """The cells of the market that are not as the run kept them. None if the market is now refused."""
    try:
        now = as_it_is_now(open_market(compared_market() or run.market, environment), run).snapshot(
            run.period
        )
    except SettlementError:
        return None
    parameters = parameter_changes(json.loads(run.parameters), now.parameters.as_text(), now)
    changes = pl.concat([parameters, row_changes(load_snapshot(environment.store, run), now)])
    return changes.select("table", "key", "change", "column", "before", "after", "file", "row")
