"""Whom a document is from, and whom it is for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Issuer:
    """Who issues a document. Its name, address and contact are the letterhead."""

    name: str
    # What a sentence calls it: "due to the ISO".
    short_name: str
    address: str | None = None
    contact: str | None = None

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> "Issuer":
        """A coordinator, from its row of `issuer`."""
        return cls(row["name"], row["name"], row["address"], row["contact"])

    def cites(self, section: str) -> str:
        """Words to end a sentence with. The ISO's protocol does not bind a coordinator's customers."""
        return f" ({section})" if self == ISO else ""

    @property
    def signs(self) -> str:
        return (
            f"Amounts are in US dollars. A positive amount is due to {self.short_name}, "
            "and a negative one to the customer."
        )


ISO = Issuer("Independent System Operator", "the ISO")


@dataclass(frozen=True)
class Customer:
    """A row of `parties`."""

    party: str
    name: str
    customer_number: str | None = None
    address: str | None = None
