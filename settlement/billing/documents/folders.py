"""Each party's folder in the store."""

from collections.abc import Iterable

from settlement.storage.keys import segment
from settlement.storage.location import Location


def party_folder(party: str) -> str:
    return f"parties/{segment(party)}"


def check_store(store: Location, parties: Iterable[str | None] = ()) -> None:
    """Refuses a store that would overwrite a document, or cannot give each party a folder of its own.

    A step calls it before it books anything that has documents.
    """
    store.check_keys({party_folder(party) for party in parties if party is not None})
