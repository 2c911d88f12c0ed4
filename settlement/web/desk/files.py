"""The market's files: dropping downloads, fetching prices, and the first steps in an empty folder."""

import secrets
from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.datastructures import FormData, UploadFile

from settlement.core.errors import SettlementError
from settlement.core.variables import desk_market
from settlement.desk.invoice import check_invoice
from settlement.market.adding import add_row, next_to_set_up, reference_table, start_market
from settlement.market.fetching.downloading import fetch_prices
from settlement.market.files import INVOICES, InputFile, keys_under
from settlement.market.filing import file_away
from settlement.reading import limits
from settlement.storage.location import open_location
from settlement.tables import TABLES
from settlement.web.background import PAGE_SECONDS, Tasks, in_background, progress, progress_page
from settlement.web.desk.opening import Viewed, open_desk
from settlement.web.forms import typed_days
from settlement.web.rendering import page, see_other

_BY_FORM = ("parties", "resources")
_MOST_DAYS_FETCHED = 366

router, actions = APIRouter(), APIRouter()
# One at a time, since each is tried against what the one before left. Each gives values for the page.
_changes: Tasks[dict[str, Any]] = Tasks(at_once=1, kept_seconds=3600)


@router.get("/desk/files")
def files_page(view: Viewed, after: str = "") -> Response:
    """`after` names a change, whose progress and then outcome it shows."""
    task = _changes.get(after)
    if task and not task.is_done_within(PAGE_SECONDS):
        return progress_page(task)
    location, folders = open_location(desk_market()), dict[str, list[str]]()
    step = next_to_set_up(location)
    for key in keys_under(location, "") if step != "scope" or "reference/" in location.children() else ():
        folder = "/".join(key.split("/")[:-1][: 2 if key.startswith("feeds/") else 1])
        folders.setdefault(folder and f"{folder}/", []).append(key)
    return page(
        "desk/files",
        view=view,
        step=step,
        folders=folders,
        invoices=INVOICES,
        kinds=TABLES["resources"].column("kind").choices,
        **{name: reference_table(location, name) for name in _BY_FORM},
        **{"typed": {}, "filed": (), "fetched": (), **(task.future.result() if task else {})},
    )


@actions.post("/desk/files")
async def change(request: Request, view: Viewed) -> Response:
    form = await request.form()
    files = [
        (each.filename, await each.read(limits.FILE_BYTES + 1))
        for each in form.getlist("files")
        if isinstance(each, UploadFile) and each.filename
    ]
    typed = {name: value for name, value in form.items() if isinstance(value, str)}
    after = secrets.token_hex(8)
    _changes.start(after, partial(_outcome, partial(_change, form, typed, files), typed))
    return see_other("desk", "files", after=after, **view.query)


def _outcome(work: Callable[[], dict[str, Any]], typed: dict[str, str]) -> dict[str, Any]:
    try:
        return work()
    except SettlementError as error:
        return {"refusal": error, "typed": typed}


def _change(form: FormData, typed: dict[str, str], files: list[tuple[str, bytes]]) -> dict[str, Any]:
    url, action = desk_market(), typed.get("action")
    if action == "fetch":
        periods = [typed_days(str(each), _MOST_DAYS_FETCHED) for each in form.getlist("period")]
        return {"fetched": [(period, fetch_prices(url, period, progress)) for period in periods]}
    if action == "scope":
        start_market(open_location(url), typed.get("scope", ""))
        return {}
    if action in _BY_FORM:
        return {"added": (action, add_row(open_location(url), action, typed))}
    if not files:
        raise SettlementError("no file was chosen")
    return {"filed": file_away(url, files, typed.get("version", ""), progress)}


@router.get("/desk/invoice")
@in_background
def invoice_page(view: Viewed, file: str) -> Response:
    if file not in keys_under(location := open_location(desk_market()), INVOICES):
        raise SettlementError(f"there is no such file under {INVOICES}")
    found = open_desk(view).ask(check_invoice, InputFile.at(location, file), keep=False)
    return page("desk/invoice", view=view, file=file, found=found)
