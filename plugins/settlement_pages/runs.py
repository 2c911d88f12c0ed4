"""A run's page: who ran it and why, its totals, and what it warned of."""

from collections import defaultdict

from fastapi import APIRouter, Response

from settlement.books.environment import Environment
from settlement.core.errors import report
from settlement.core.rounding import cents
from settlement.documents.records import documents_of_run
from settlement.operations.reports import warnings_of
from settlement.runs.archive import load_result
from settlement.runs.history import History
from settlement.runs.records import get_run, history_of, totals_of
from settlement_pages.charts import bars
from settlement_pages.rendering import page

router = APIRouter()


@router.get("/runs/{run_id}")
def run_page(run_id: int) -> Response:
    environment = Environment.from_variables()
    with environment.books.read() as connection:
        run = get_run(connection, run_id)
        versions = history_of(connection, run.period)
        totals = totals_of(connection, [run.id])
        documents = documents_of_run(connection, run.id)
    result, history = load_result(environment.store, run, ["estimates"]), History(versions)
    statements = defaultdict(set)
    for document in documents:
        statements[document.party].add(document.key.rpartition(".")[2])
    return page(
        "run",
        run=run,
        status=history.status(run),
        versions=[(each, history.status(each)) for each in versions],
        by_family=bars((charge.partition(".")[0], net) for (_, charge), net in totals.items()),
        by_charge=bars((charge, net) for (_, charge), net in totals.items()),
        by_party=bars((party, net) for (party, _), net in totals.items()),
        residue=bars((family, cents(amount)) for family, amount in result.residue.items() if amount),
        statements=statements,
        warnings=report(warnings_of(environment.store, run)),
        estimates=result.estimates.group_by("kind").len().sort("kind").rows(),
        left_out=result.left_out,
    )
