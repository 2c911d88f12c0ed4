"""Whom a document is from, and whom it is for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Issuer:
    """Who issues a document. Its name, address and contact are the letterhead."""

    name: str
    # What a sentence calls it: "due to the ISO".
    short_name: str
    address: str | None = None
    contact: str | None = None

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
