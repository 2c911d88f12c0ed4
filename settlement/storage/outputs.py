"""Writes the files that a user asks for by name, and never over one that may be somebody's work."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from settlement.core.errors import InputError, Problem, SettlementError
from settlement.storage.folder import Folder
from settlement.storage.keys import sha256
from settlement.storage.location import Location, open_location
from settlement.storage.user_state import user_state

# The folders of a market in which every table is taken as input. A market is known by its `reference` folder.
_READ_WHOLE = ("days", "months", "feeds", "price_files", "statements", "payments")
_INPUT_FOLDERS = ("reference", "invoices", *_READ_WHOLE)


def write_outputs(files: Mapping[str, bytes], *, replace: bool = False, as_input: bool = False) -> None:
    """Writes each file at its path or s3:// address. If one is refused, none is written.

    A file that exists is written over only if we wrote it, it has not changed since, and it is no market's
    input. `replace` allows any file but a market's input that is not ours. A new file goes where a market
    would read it only `as_input`, since a report under statements/ would be taken for a statement.
    """
    places = {url: _place_of(url) for url in files}
    refusals = (_refusal(url, *places[url], data, replace, as_input) for url, data in files.items())
    if problems := [problem for problem in refusals if problem]:
        raise InputError(problems)
    for url, data in files.items():
        folder, name = places[url]
        folder.write(name, data)
        # With no record, the file is only refused the next time.
        with suppress(SettlementError):
            user_state().write(_record_key(folder.uri(name)), sha256(data).encode())


def _place_of(url: str) -> tuple[Location, str]:
    """The folder and name of the file that an address leads to, through any links."""
    if isinstance(place := open_location(url), Folder):
        path = place.root.resolve()
        return Folder(path.parent), path.name
    folder, _, name = url.rpartition("/")
    return open_location(folder), name


def _refusal(
    url: str, folder: Location, name: str, data: bytes, replace: bool, as_input: bool
) -> Problem | None:
    uri = folder.uri(name)
    if not folder.exists(name):
        if as_input or not _lies_in(uri, _READ_WHOLE):
            return None
        return Problem("output_is_input", "the market would read it as input: name another folder", url)
    if (present := folder.read(name)) == data:
        return None
    written = _hash_as_written(uri)
    is_ours = written == sha256(present)
    if _lies_in(uri, _INPUT_FOLDERS) and not (is_ours and replace):
        return Problem("output_is_input", "it is a market's input, so it is kept: name another file", url)
    if is_ours or replace:
        return None
    why = "it has changed since it was written" if written else "it is not one that settlement wrote"
    return Problem("output_exists", f"{why}, so it is kept: name another file, or remove it first", url)


def _lies_in(uri: str, folders: Sequence[str]) -> bool:
    """Whether it is under one of these folders of a market."""
    markets = (uri[: match.start()] for match in re.finditer(f"(?<=/)({'|'.join(folders)})/", uri))
    return any(open_location(market).children("reference") for market in markets if market != "s3://")


def _hash_as_written(uri: str) -> str | None:
    with suppress(SettlementError):
        return user_state().read(_record_key(uri)).decode(errors="replace")
    return None


def _record_key(uri: str) -> str:
    return f"outputs/{sha256(ascii(uri).encode())}"
