"""Each party's folder in the store."""

from collections.abc import Iterable

from settlement.storage.keys import segment
from settlement.storage.location import Location


def party_folder(party: str) -> str:
    return f"parties/{segment(party)}"


def check_store(store: Location, parties: Iterable[str | None] = (), stems: Iterable[str] = ()) -> None:
    """Refuses a store that takes no write, would overwrite a document, or cannot keep the parties apart.

    A step calls it before it books anything that has documents. `stems` are those documents' keys, with
    or without their suffixes: a write is tried in each one's folder too.
    """
    folders = {party_folder(party) for party in parties if party is not None}
    store.check_keys(folders)
    store.try_write(folders | {stem.rpartition("/")[0] for stem in stems})
