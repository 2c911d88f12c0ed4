"""What the store holds, handed out as it was written: invoices, statements and reports."""

from collections.abc import Iterable
from pathlib import PurePosixPath

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from settlement.billing.books.database import LARGEST_NUMBER
from settlement.billing.books.environment import Environment
from settlement.billing.documents.records import (
    Document,
    documents_of_invoices,
    documents_of_run,
    other_documents,
)
from settlement.billing.invoices.records import get_invoice
from settlement.billing.notices.giving import list_notices
from settlement.billing.runs.archive import QUALITY_REPORT, read_object
from settlement.billing.runs.records import NotFoundError, get_run
from settlement.core.errors import SettlementError
from settlement.operations.reports import read_report
from settlement.storage.keys import sha256
from settlement.web.rendering import REPORT_POLICY, attachment

router = APIRouter()


@router.get("/invoices/{number}/{kind}")
def invoice(number: int, kind: str) -> Response:
    environment = Environment.from_variables()
    with environment.books.read() as connection:
        found = documents_of_invoices(connection, [get_invoice(connection, number).number])
    return _download(environment, found, kind, f"invoice {number}")


@router.get("/runs/{run_id}/statement/{kind}")
def statement(run_id: int, kind: str, party: str) -> Response:
    environment = Environment.from_variables()
    with environment.books.read() as connection:
        found = documents_of_run(connection, get_run(connection, run_id).id)
    return _download(environment, (each for each in found if each.party == party), kind, "that statement")


@router.get("/notices/{number}")
def notice(number: int) -> Response:
    environment = Environment.from_variables()
    keys = list_notices(environment).filter(number=min(number, LARGEST_NUMBER))["key"].to_list()
    with environment.books.read() as connection:
        found = [each for each in other_documents(connection) if each.key in keys]
    return _download(environment, found, "pdf", f"notice {number}")


@router.get("/runs/{run_id}/quality")
def quality_report(run_id: int) -> Response:
    environment = Environment.from_variables()
    with environment.books.read() as connection:
        run = get_run(connection, run_id)
    return _report(read_object(environment.store, run.objects[QUALITY_REPORT]))


@router.get("/reports/{name}")
def refusal_report(name: str) -> Response:
    return _report(read_report(Environment.from_variables().store, name))


def _report(html: bytes) -> Response:
    return HTMLResponse(html, headers={"Content-Security-Policy": REPORT_POLICY})


def _download(environment: Environment, documents: Iterable[Document], kind: str, what: str) -> Response:
    # A statement's side tables have longer names than the statement itself.
    matching = (each for each in documents if each.key.endswith(f".{kind}"))
    document = min(matching, key=lambda each: len(each.key), default=None)
    if document is None:
        raise NotFoundError(f"{what} has no {kind} file")
    data = environment.store.read(document.key)
    if sha256(data) != document.sha256:
        raise SettlementError(f"{document.key} was altered in the store: restore it from a backup")
    return attachment(f"{document.party or 'all'}-{PurePosixPath(document.key).name}", data)
